"""Has new curves analysed. The work itself, which needs SciPy, is in `fit_worker.py`."""

from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.measuring.sweep import OFFSET_S, tidy_up
from station.storage.tables.curves import unfitted_sweeps


def fit_now(station: Station) -> None:
    """Analyse every curve that waits for it. With none, no worker is started."""
    if unfitted_sweeps(station.db, 1):
        station.work("station.scheduler.analysing.fit_worker:fit_curves")


def _fit_on_schedule(station: Station) -> None:
    tidy_up(station)
    fit_now(station)


# It runs with the schedule off too, for sweeps that were made by hand.
FIT_JOB = Job(
    "fit",
    _fit_on_schedule,
    lambda settings: min(settings.sweep.interval_s, 600),
    "analysis",
    offset_s=OFFSET_S + 110,
    at_start=True,
)
