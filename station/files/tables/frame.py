"""A pandas DataFrame as a table, so that it meets the same checks as a file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from station.files.tables.table import HEAD_ROWS, Block, Wanted

_BLOCK_ROWS = 100_000


class FrameTable:
    """The labels are line 1. An index that is more than row numbers is the last column."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._columns = [frame.iloc[:, place] for place in range(frame.shape[1])]
        names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
        index = frame.index
        for level in range(index.nlevels):
            values = index.get_level_values(level)
            if isinstance(values, pd.PeriodIndex):
                values = values.to_timestamp()
            if values.name is not None or (len(values) and not is_numeric_dtype(values)):
                self._columns.append(pd.Series(values))
                names.append(str(values.name or "index"))
        self._rows, self._rows_read = len(frame), 0
        head = (_texts(column.iloc[:HEAD_ROWS]).tolist() for column in self._columns)
        self.head = [names, *map(list, zip(*head, strict=True))]

    def column(self, place: int) -> pd.Series:
        return self._columns[place]

    def share_read(self) -> float:
        return self._rows_read / max(self._rows, 1)

    def blocks(self, wanted: Wanted) -> Iterator[Block]:
        for start in range(max(wanted.first_row - 1, 0), self._rows, _BLOCK_ROWS):
            self._rows_read = min(start + _BLOCK_ROWS, self._rows)
            part = [column.iloc[start : self._rows_read] for column in self._columns]
            columns = {place: _texts(part[place]) for place in wanted.texts}
            columns |= {place: _numbers(part[place]) for place in wanted.numbers}
            yield Block(columns, np.arange(start, self._rows_read) + 2)


def zone_of(times: pd.Series) -> str | None:
    """The zone that a column's times carry, as `--tz` takes it."""
    if not isinstance(times.dtype, pd.DatetimeTZDtype):
        return None
    zone = times.dt.tz
    # zoneinfo has a key and pytz a zone. Any other gives its offset at the first time.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or next((f"UTC{time:%z}" for time in times.dropna()), None)


def _numbers(column: pd.Series) -> NDArray[Any]:
    if is_numeric_dtype(column):
        return column.astype("float64").to_numpy()
    return _texts(column)


def _texts(column: pd.Series) -> NDArray[Any]:
    if is_datetime64_any_dtype(column):
        aware = column.dt.tz is not None
        naive = column.dt.tz_convert(None) if aware else column
        stamps = np.datetime_as_string(naive.to_numpy(), "s", "UTC" if aware else "naive")
        return stamps.astype(object)
    return np.array(
        [_text(cell) for cell in column.astype(object).where(column.notna(), "")], object
    )


def _text(cell: object) -> str:
    # The exponent keeps 1.234 from being taken for a thousand.
    return f"{cell:.16e}" if isinstance(cell, float) else str(cell).strip()
