"""Days of work on the bench, hurried."""

from collections.abc import Callable, Sequence
from datetime import timedelta

from station.bench.field.sun import DAY_S
from station.errors import InputError
from station.scheduler.analysing.days import refresh_days
from station.scheduler.analysing.watcher import UNWATCHED, Watcher
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.measuring.calibration import calibrate_twins
from station.scheduler.virtual import run_for

CLEAN_DAYS = 5


def simulate_days(
    station: Station,
    jobs: Sequence[Job],
    days: int,
    day_done: Callable[[], object],
    watcher: Watcher = UNWATCHED,
) -> None:
    """Run whole days. After the clean ones the station takes K from its own readings."""
    for day in range(1, days + 1):
        run_for(station, jobs, DAY_S)
        if day == CLEAN_DAYS:
            now = station.clock.now()
            try:
                calibrate_twins(
                    station.db, station.settings, now, start=now - timedelta(days=day), end=now
                )
            except InputError as error:
                watcher.remark(f"The twins could not be calibrated, so K stays 1. {error.message}")
        day_done()
    refresh_days(station.db, station.settings, station.clock.now())
