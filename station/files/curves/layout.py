"""Where the points are in a curve file: its headings, its columns, and the rows to pass over."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from station.errors import InputError
from station.files.curves.columns import (
    role_of,
    unit_of,
)
from station.files.tables.text_file import (
    to_number,
)
from station.text import Text

# "#N/A" and "#DIV/0!" are a spreadsheet's errors, and "#,V,I" has a column of row numbers.
_COMMENT = re.compile(r"\s*(#(?![,;]|N/[AD]|¡?[A-Z/0]+[!?])|[%!*]|//|```)")
_SUMMARY = re.compile(
    r"(sub)?total(es|s)?|sum|suma|mean|average|promedio|media|m[aá]x|m[ií]n", re.I
)
_WITH_UNIT = re.compile(r"(.*\d)\s*([mkuµ]?[VA])", re.I)
Row = list[str]


@dataclass(frozen=True)
class CurveOptions:
    """`voltage` and `current` name or number (from 1) their columns, where headings do not."""

    voltage: str | None = None
    current: str | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None


@dataclass(frozen=True)
class Layout:
    headings: Row
    first_row: int
    places: dict[str, int]
    warnings: Sequence[str] = ()


def find_layout(head: list[Row], lines: list[str], file: str, options: CurveOptions) -> Layout:
    given = {"voltage": options.voltage, "current": options.current}
    data = [n for n, row in enumerate(head) if count_numbers(row) > 1 and not is_comment(lines[n])]
    # A tracer's summary may have such headings too, so the longest table under them wins.
    tables: list[tuple[int, Layout]] = []
    for n, row in enumerate(head):
        repeated = tables and row == tables[-1][1].headings
        if count_numbers(row) < 2 and not repeated and (layout := _named_layout(row, n + 1, given)):
            tables.append((n, layout))
    if tables:
        ends = [n for n, _ in tables[1:]] + [len(head)]
        sizes = [
            sum(n < row < end for row in data) for (n, _), end in zip(tables, ends, strict=True)
        ]
        return tables[sizes.index(max(sizes))][1]
    if not data:
        raise no_points(file, head)
    first = head[data[0]]
    above = [row for row in head[: data[0]] if len(row) == len(first) and any(row[1:])]
    headings = above[-1] if above else []
    if layout := _named_layout(headings or [""] * len(first), data[0], given, numbered=True):
        return layout
    numeric = [n for n, cell in enumerate(first) if count_numbers([cell])]
    if not any(given.values()) and (len(numeric) == 2 or _third_is_power(head, data)):
        roles = [(role_of(cell_at(headings, place)) or ("",))[0] for place in numeric[:2]]
        swapped = roles[0] == "current" or roles[1] == "voltage"
        places = dict(zip(given, numeric[1::-1] if swapped else numeric, strict=False))
        guess = Text(
            "Column {voltage} was taken as the voltage, and column {current} as the current.",
            voltage=places["voltage"] + 1,
            current=places["current"] + 1,
        )
        return Layout(headings, data[0], places, [guess])
    raise InputError(
        Text(
            "Name or number the columns of {file} with --voltage and --current. "
            "They are: {columns}.",
            file=file,
            columns=", ".join(cell[:30] for cell in (headings or first)[:30]),
        )
    )


def _named_layout(
    row: Row, below: int, given: dict[str, str | None], *, numbered: bool = False
) -> Layout | None:
    """The layout, if `row` is one of headings that shows both the voltage and the current."""
    roles = [role_of(cell) for cell in row]
    places: dict[str, int] = {}
    for exact in (True, False):
        for place, role in enumerate(roles):
            # Beside the points, a small `t` is the time.
            if role and role[1] == exact and not (role[0] == "temp" and row[place] == "t"):
                places.setdefault(role[0], place)
    warnings = []
    names = [cell.casefold() for cell in row]
    numbered |= "voltage" in places and "current" in places
    for side, name in given.items():
        if name and name.casefold() in names:
            places[side] = names.index(name.casefold())
        elif name and numbered and name.isdecimal() and 1 <= float(name) <= len(row):
            places[side] = int(name) - 1
        elif name or side not in places:
            return None
        elif roles.count(roles[places[side]]) > 1:
            warnings.append(
                Text("Of several like columns, “{name}” was read.", name=row[places[side]])
            )
    return Layout(row, below, places, warnings) if places["voltage"] != places["current"] else None


def _third_is_power(head: list[Row], data: list[int]) -> bool:
    if any(len(head[n]) != 3 for n in data):
        return False
    points = [list(map(to_number, head[n])) for n in data]
    highest = max(abs(power) for _, _, power in points)
    return all(abs(v * i - power) <= 0.03 * highest for v, i, power in points)


def refuse_split_decimals(
    body: list[tuple[int, Row]], layout: Layout, delimiter: str, file: str
) -> None:
    width = len(layout.headings)
    wide = [n for n, row in body if any(row[width:]) and all("." not in cell for cell in row)]
    if delimiter == "," and width and len(wide) * 2 > len(body):
        raise InputError(
            Text(
                "Line {line} of {file} has more cells than headings. If its commas are decimal, "
                "save it with semicolons between the columns.",
                line=wide[0] + 1,
                file=file,
            )
        )


def no_points(file: str, rows: list[Row]) -> InputError:
    sample = next((row for row in rows[len(rows) // 2 :] + rows if any(row)), [])
    return InputError(
        Text(
            "{file} has no rows with both a voltage and a current. One of its rows reads: {row}",
            file=file,
            row=repr(" | ".join(sample)[:60]),
        )
    )


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(row[0].rstrip(":.")))


def split_unit(cell: str) -> tuple[str, str | None]:
    """`1.2 mA` as its number and its unit."""
    found = _WITH_UNIT.fullmatch(cell) if cell.endswith(("V", "A", "v", "a")) else None
    return (found[1], unit_of(found[2])) if found else (cell, None)


def cell_at(row: Row, place: int | None) -> str:
    return row[place] if place is not None and place < len(row) else ""


def count_numbers(row: Row) -> int:
    return sum(not math.isnan(to_number(split_unit(cell)[0])) for cell in row)
