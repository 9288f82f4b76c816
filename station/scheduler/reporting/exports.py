"""What `station export` and the page's downloads hold."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from station.clock import SystemClock
from station.errors import InputError
from station.files.reports.export import Row, csv_text, json_text
from station.records import Day, Flag, Reading, Sweep
from station.scheduler.analysing.power_ratio import power_ratio_by_day
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.curves import numbered_sweeps
from station.storage.tables.days import days_between
from station.storage.tables.readings import numbered_readings
from station.storage.tables.untimed import Table, time_bounds
from station.storage.times import from_seconds
from station.text import Text

KINDS = ("readings", "days", "curves")
FORMATS = ("csv", "json")

# Between which times a reading or curve was taken. In JSON, only those with a time in doubt.
_BOUNDS = ("not_before", "not_after")
# A column keeps its place, for those who read the file by number.
_OF_A_DAY, _POWER_COLUMN = [field.name for field in fields(Day)], 7
_COLUMNS = {
    "readings": [*(field.name for field in fields(Reading)), *_BOUNDS],
    "days": [*_OF_A_DAY[:_POWER_COLUMN], "power_ratio", *_OF_A_DAY[_POWER_COLUMN:]],
    "curves": ["curve", "time", "module", "irradiance", "temp", "voltage", "current", *_BOUNDS],
}


def export_text(
    db: Database,
    settings: Settings,
    kind: str,
    format: str = "csv",
    first: date | None = None,
    last: date | None = None,
) -> Iterator[str]:
    """The export in pieces. `first` and `last` are dates at the site, and both are included."""
    rows = export_rows(db, settings, kind, first, last)
    if format == "json":
        return json_text(rows)
    return csv_text(_COLUMNS[kind], _points(rows) if kind == "curves" else rows)


def export_rows(
    db: Database,
    settings: Settings,
    kind: str,
    first: date | None = None,
    last: date | None = None,
) -> Iterable[Row]:
    """The rows of the JSON export."""
    start, end = local_span(settings, first, last)
    if kind == "days":
        power = power_ratio_by_day(db, settings, SystemClock().now(), first, last)
        days = days_between(db, first, last)
        return (day.as_dict() | {"power_ratio": power.get(day.date)} for day in days)
    if kind == "readings":
        return _with_bounds(db, "readings", numbered_readings(db, start, end))
    return _with_bounds(db, "curves", numbered_sweeps(db, start, end))


def local_span(
    settings: Settings, first: date | None, last: date | None
) -> tuple[datetime | None, datetime | None]:
    """From the start of `first` to the end of `last`, in the site's time zone."""
    if first and last and first > last:
        raise InputError(
            Text(
                "The first date, {first}, is after the last, {last}.",
                first=str(first),
                last=str(last),
            )
        )
    midnight = time(tzinfo=ZoneInfo(settings.site.timezone))
    return (
        datetime.combine(first, midnight) if first else None,
        datetime.combine(last + timedelta(days=1), midnight) if last else None,
    )


def _with_bounds(
    db: Database, table: Table, numbered: Iterable[tuple[int, Reading | Sweep]]
) -> Iterator[Row]:
    for number, record in numbered:
        row = record.as_dict()
        if Flag.CLOCK_UNTRUSTED in record.flags:
            bounds = time_bounds(db, table, number)
            for key, side, outwards in zip(_BOUNDS, bounds, (math.floor, math.ceil), strict=True):
                row[key] = None if side is None else from_seconds(outwards(side)).isoformat()
        yield row


def _points(curves: Iterable[Row]) -> Iterator[Row]:
    for number, curve in enumerate(curves, start=1):
        about = {column: curve.get(column) for column in _COLUMNS["curves"]} | {"curve": number}
        for voltage, current in zip(curve["voltage"], curve["current"], strict=True):
            yield about | {"voltage": voltage, "current": current}
