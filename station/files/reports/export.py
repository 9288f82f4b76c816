"""Rows as CSV or JSON text, a piece at a time, so that any length takes constant memory."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

Row = Mapping[str, Any]

_ROWS_A_PIECE = 200
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """A missing value is an empty cell, and a list's items are separated by spaces."""
    yield ",".join(columns) + "\n"
    for piece in _pieces(rows):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([_cell(row.get(column)) for column in columns] for row in piece)
        yield text.getvalue()


def json_text(rows: Iterable[Row]) -> Iterator[str]:
    """One array, with a row on each line."""
    yield "["
    separator = "\n"
    for piece in _pieces(rows):
        yield separator + ",\n".join(json.dumps(row, allow_nan=False) for row in piece)
        separator = ",\n"
    yield "\n]\n"


def _pieces(rows: Iterable[Row]) -> Iterator[list[Row]]:
    remaining = iter(rows)
    while piece := list(islice(remaining, _ROWS_A_PIECE)):
        yield piece


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
