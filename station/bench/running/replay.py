"""A recorded log sets the light on the emulated modules, and the whole station measures it."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from station.bench.field.recorded import RecordedWorld
from station.bench.field.sun import DAY_S
from station.bench.running.wiring import virtual_station
from station.clock import SystemClock
from station.errors import InputError
from station.files.logs.reader import Log
from station.folder import DataFolder
from station.scheduler.analysing.days import refresh_days
from station.scheduler.analysing.watcher import UNWATCHED, Watcher
from station.scheduler.context import Station
from station.scheduler.jobs import next_mark
from station.scheduler.measuring.calibration import set_k_ref
from station.scheduler.measuring.measure import run_test
from station.scheduler.reporting.exports import local_span
from station.settings.file import load_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.readings import add_new_readings, count_readings
from station.storage.times import from_seconds


def replay(
    log: Log,
    folder: DataFolder,
    db: Database,
    first: date | None = None,
    last: date | None = None,
    watcher: Watcher = UNWATCHED,
    *,
    name: str = "The log",
) -> int:
    """Store the readings and days from `first` to `last`, and return how many readings are new."""
    settings = load_settings(folder)
    world = _world(log, settings)
    marks = _marks(log, world, settings, (first, last), name)
    station = virtual_station(folder, db, settings, world, from_seconds(marks[0]), seed=0)
    if k_ref := log.options.k_ref:
        now = station.clock.now()
        set_k_ref(db, settings, now, k_ref, applies_from=now)
    added = _measure_at(station, marks, log, watcher)
    refresh_days(db, settings, SystemClock().now())
    return added


def _world(log: Log, settings: Settings) -> RecordedWorld:
    ref, test = log.irradiances(settings.module)
    whole = np.isfinite(ref) & np.isfinite(test)
    # The twins share a temperature where the log lacks one's, as they nearly do outdoors.
    either = (log.ref_temp if log.ref_temp is not None else log.test_temp, log.test_temp)
    temps = [either[0], either[1] if either[1] is not None else either[0]]
    ref_temp, test_temp = (None if column is None else column[whole].data for column in temps)
    return RecordedWorld(
        settings.module,
        log.time[whole].data,
        max(log.step_s, 1.0),
        {"ref": ref[whole].data, "test": test[whole].data},
        {"ref": ref_temp, "test": test_temp},
    )


def _marks(
    log: Log,
    world: RecordedWorld,
    settings: Settings,
    span: tuple[date | None, date | None],
    name: str,
) -> list[int]:
    """The schedule's marks that the log has light for."""
    start, end = local_span(settings, *span)
    first = max(int(log.time[0]), start.timestamp() if start else 0)
    last = min(int(log.time[-1]) + max(log.step_s, 1), end.timestamp() if end else np.inf)
    if not datetime(2000, 1, 1, tzinfo=UTC).timestamp() <= first < 4102444800 - DAY_S:
        raise InputError("The station's clock counts from 2000 to 2099. Use `station import`.")
    every = settings.schedule.interval_s
    marks = [t for t in range(next_mark(first - 1, every), int(last), every) if world.covers(t)]
    if not marks:
        raise InputError(f"{name} has no row for any of the schedule's times in those days.")
    return marks


def _measure_at(station: Station, marks: list[int], log: Log, watcher: Watcher) -> int:
    """Test the twins at each mark that has no reading yet; the log's rain comes along."""
    added = 0
    # The log is the authority on the time, and a DS3231 drifts over years of it.
    station.rig.board.ntp = True  # type: ignore[attr-defined]
    fallen = None if log.rain is None else np.concatenate(([0], np.nancumsum(log.rain)))
    rows = np.searchsorted(log.time, [marks[0] - 1, *marks], side="right")
    with watcher.stage("Replaying", len(marks), "reading") as advance:
        for place, mark in enumerate(marks):
            if not count_readings(station.db, from_seconds(mark), from_seconds(mark + 1)):
                station.clock.sleep(mark + 1e-6 - station.clock.now().timestamp())
                reading = run_test(station).reading
                if fallen is not None:
                    rain = float(fallen[rows[place + 1]] - fallen[rows[place]])
                    reading = replace(reading, rain_mm=round(rain, 2))
                added += add_new_readings(station.db, [reading])
            advance(1)
    return added
