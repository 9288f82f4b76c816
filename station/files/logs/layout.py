"""Where things are in a log: its row of headings, its columns and their units."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.errors import InputError
from station.files.logs.column_names import bare, plain, unit_in, unit_named, usual_role
from station.files.logs.headings import NAMED_ROLES, Headings, Row, count_numbers
from station.files.logs.options import LogOptions
from station.files.tables.stamps import is_stamp
from station.text import Text


@dataclass(frozen=True)
class Layout:
    """Places count from 0. `time` is one column, or a date and a time of day."""

    names: Row
    first_row: int
    time: tuple[int, ...]
    places: dict[str, int]
    units: dict[str, str | None]
    from_station: bool


def find_layout(head: Sequence[Row], options: LogOptions, file: str) -> Layout:
    """The layout of a table that begins with the rows `head`."""
    if not any(any(row) for row in head):
        raise InputError(Text("{file} is empty.", file=file))
    names, below = _headings(head, options)
    first_row = next((n for n in range(below, len(head)) if _is_data(head[n])), None)
    if first_row is None:
        if not any(count_numbers(row) for row in head[below:]):
            raise InputError(Text("{file} has no rows of readings.", file=file))
        first_row = below
    headings = Headings(names, file)
    places = {
        role: headings.named(given, role)
        for role in NAMED_ROLES
        if (given := getattr(options, role)) is not None and given.lower() != "none"
    }
    in_amperes = unit_named(options.unit or "") in ("A", "mA")
    preset = {} if in_amperes else headings.preset(places, head[first_row:])
    unwanted = {role for role in NAMED_ROLES if (getattr(options, role) or "").lower() == "none"}
    places = {role: place for role, place in preset.items() if role not in unwanted} | places
    headings.add_usual(places, unwanted, in_amperes)
    units = {
        role: unit_in(names[place]) or _unit_below(head[below:first_row], place)
        for role, place in places.items()
    }
    if preset:
        units |= {"ref": "W/m2", "test": "W/m2"}
    if "flags" in names and "soiling_ratio" in names:
        places["flags"] = names.index("flags")
    time = headings.time(options.time, head[first_row : first_row + 20])
    return Layout(names, first_row, time, places, units, bool(preset))


def _headings(head: Sequence[Row], options: LogOptions) -> tuple[Row, int]:
    """The names of the columns, and the number of the row below them."""
    given = {plain(name) for role in (*NAMED_ROLES, "time") if (name := getattr(options, role))}

    def merit(number: int) -> tuple[int, int]:
        row = head[number]
        known = sum(bool(usual_role(c)) or (bare(c) in given and not c.isdigit()) for c in row if c)
        return known, len({cell for cell in row if cell}) - count_numbers(row)

    # A title may hold a date and a number too, but two such rows together are data.
    pairs = (n for n in range(len(head) - 1) if _is_data(head[n]) and _is_data(head[n + 1]))
    data = next(pairs, len(head))
    width = len(head[min(data, len(head) - 1)])
    wordy = [n for n, row in enumerate(head) if not _is_data(row) and merit(n)[1] > 1]
    above = [n for n in wordy if n < data or merit(n)[0] > 2]
    best = max(above, key=merit, default=None)
    if best is None or (merit(best)[0] < 2 and len(head[best]) < width - 1):
        return [str(place + 1) for place in range(width)], 0
    return [cell.lstrip("#").strip() for cell in head[best]], best + 1


def _is_data(row: Row) -> bool:
    return len(row) > 2 and count_numbers(row) > 0 and any(map(is_stamp, row[:8]))


def _unit_below(rows: Sequence[Row], place: int) -> str | None:
    return next(filter(None, (unit_named(row[place]) for row in rows if place < len(row))), None)
