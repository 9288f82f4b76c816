"""Storing another logger's history beside the station's own. The daemon does not load this."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from station.files.logs.reader import Log
from station.files.logs.readings import reading_batches
from station.records import Twin
from station.scheduler.analysing.days import refresh_days
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.calibrations import first_reading_time
from station.storage.tables.cleanings import LoggedCleaning, add_cleaning, remove_cleaning
from station.storage.tables.days import newest_reading_id
from station.storage.tables.imported import add_imported, remove_imported
from station.storage.tables.state import get_state, set_state
from station.storage.times import from_seconds, to_seconds

# Rows in one transaction, which is as long as a running station may have to wait.
_BATCH = 10_000
_CLEANINGS: dict[Twin, str] = {"ref": "import.cleanings", "test": "import.test_cleanings"}


@dataclass(frozen=True)
class Imported:
    """What became of a log's rows. `overlapping` ones gave way to the station's own readings."""

    added: int
    already_stored: int
    overlapping: int
    removed: int


def store_log(
    db: Database,
    log: Log,
    settings: Settings,
    now: datetime,
    k_ref: float,
    progress: Callable[[int], object],
    *,
    replace: bool = False,
) -> Imported:
    """Store the log's readings under its own K, and the cleanings that it marks.

    What was stored before a stop stays, and the next run adds the rest. With `replace`, earlier
    imports of the log's period go, but only once all the new readings are in.
    """
    old_ids = newest_reading_id(db) if replace else 0
    added = overlapping = removed = 0
    for batch in reading_batches(log, settings.module, settings.gates, k_ref, _BATCH):
        new, gave_way = add_imported(db, batch, old_ids)
        added, overlapping = added + new, overlapping + gave_way
        progress(len(batch["time"]))
    if replace and added:
        first, last = _earlier_span(db, log)
        removed = remove_imported(db, first, last, old_ids)
        _forget_cleanings(db, first, last)
        if removed:
            refresh_days(db, settings, now)
    _add_cleanings(db, log)
    if added:
        set_state(db, _span_key(log), log.time[[0, -1]].tolist())
    return Imported(added, len(log) - added - overlapping, overlapping, removed)


def _span_key(log: Log) -> str:
    """Tells a file by its readings, which neither a new name nor a new --tz changes."""
    return f"import.span.{zlib.crc32(log.ref[:5000].tobytes()):08x}"


def _earlier_span(db: Database, log: Log) -> tuple[int, int]:
    """The log's period; wider if the same file was imported with its times shifted."""
    first, last = log.time[[0, -1]].tolist()
    before = get_state(db, _span_key(log), [first, last])
    if before[0] > last or before[1] < first:
        return first, last
    return min(first, before[0]), max(last, before[1])


def _add_cleanings(db: Database, log: Log) -> None:
    own = first_reading_time(db, imported=False)
    for twin, key in _CLEANINGS.items():
        # Once the station measures, the modules are its own, which that logger never saw.
        times = [time for time in log.cleanings(twin) if not own or time < to_seconds(own)]
        with db.transaction():
            if new := [t for t in times if add_cleaning(db, LoggedCleaning(from_seconds(t), twin))]:
                set_state(db, key, get_state(db, key, []) + new)


def _forget_cleanings(db: Database, first: int, last: int) -> None:
    """Remove those that an import logged, and none that the operator did."""
    for twin, key in _CLEANINGS.items():
        with db.transaction():
            times = get_state(db, key, [])
            for time in times:
                if first <= time <= last:
                    remove_cleaning(db, LoggedCleaning(from_seconds(time), twin))
            set_state(db, key, [time for time in times if not first <= time <= last])
