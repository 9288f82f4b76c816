"""The table of the twins' calibrations."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from station.records import Record
from station.storage.database import Database
from station.storage.rescaling import begin_rescaling, finish_rescaling
from station.storage.slices import search_spans
from station.storage.tables.state import get_state, set_state
from station.storage.times import from_seconds, span, to_seconds

_COLUMNS = "time, applies_from, k_ref, uncertainty, days, samples, imported"
_DAYS = "calibration.days"


@dataclass(frozen=True, slots=True)
class Calibration(Record):
    """K_ref, ± at 95 %. `days` is 0 for a K that was typed in; no `applies_from` means always.

    Another logger has twins of its own, so a calibration is either of `imported` readings or not.
    """

    time: datetime
    applies_from: datetime | None
    k_ref: float
    uncertainty: float | None = None
    days: int = 0
    samples: int = 0
    imported: bool = False


def k_ref_at(db: Database, time: datetime) -> float:
    """The K in force at `time`; 1 where the twins have not been calibrated."""
    calibration = calibration_at(db, time)
    return calibration.k_ref if calibration else 1.0


def calibration_at(db: Database, time: datetime, *, imported: bool = False) -> Calibration | None:
    rows = db.rows(
        f"SELECT {_COLUMNS} FROM calibrations WHERE imported = ? "
        "AND (applies_from IS NULL OR applies_from <= ?) ORDER BY id DESC LIMIT 1",
        (imported, to_seconds(time)),
    )
    return _calibration(rows[0]) if rows else None


def all_calibrations(db: Database) -> list[Calibration]:
    """In the order in which they were made."""
    rows = db.rows(f"SELECT {_COLUMNS} FROM calibrations ORDER BY id")
    return [_calibration(row) for row in rows]


def add_calibration(db: Database, calibration: Calibration, *, rescale: bool = True) -> None:
    """Store it and rescale the readings that it applies to, or leave that to `finish_rescaling`."""
    since = calibration.applies_from
    row = calibration.as_dict() | {
        "time": to_seconds(calibration.time),
        "applies_from": since and to_seconds(since),
    }
    marks = ", ".join(f":{name}" for name in _COLUMNS.split(", "))
    with db.transaction() as connection:
        added = connection.execute(f"INSERT INTO calibrations ({_COLUMNS}) VALUES ({marks})", row)
        number = added.lastrowid or 0
        begin_rescaling(db, number, span(since, None)[0], imported=calibration.imported)
    if rescale:
        finish_rescaling(db)


def calibration_days(db: Database) -> set[date]:
    """The days on which both modules were kept clean for a calibration."""
    return {date.fromisoformat(day) for day in get_state(db, _DAYS, [])}


def add_calibration_days(db: Database, days: Iterable[str]) -> None:
    set_state(db, _DAYS, sorted({*get_state(db, _DAYS, []), *days}))


def first_reading_time(db: Database, *, imported: bool) -> datetime | None:
    """Of the station's own readings, or of the imported ones. An untrusted time does not count."""
    for part in search_spans(db, *span(None, None)):
        time = db.value(
            "SELECT time FROM readings WHERE time >= ? AND time < ? AND (source = 'import') = ? "
            "AND instr(flags, 'clock_untrusted') = 0 ORDER BY time LIMIT 1",
            (*part, imported),
        )
        if time is not None:
            return from_seconds(time)
    return None


def _calibration(row: tuple[Any, ...]) -> Calibration:
    time, since, k_ref, uncertainty, days, samples, imported = row
    start = None if since is None else from_seconds(since)
    return Calibration(from_seconds(time), start, k_ref, uncertainty, days, samples, bool(imported))
