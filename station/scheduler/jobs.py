"""Every recurring job, and how one is run."""

import logging
import math
import threading
from collections.abc import Callable

from station.errors import CardFullError, CorruptDatabaseError, StationError
from station.scheduler.analysing.daily import ANALYSIS_JOB
from station.scheduler.analysing.fit import FIT_JOB
from station.scheduler.care.recovery import mend
from station.scheduler.care.upkeep import UPKEEP_JOB
from station.scheduler.clock.timekeeping import CLOCK_JOB, MODEM_TIME_JOB
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.measuring.sweep import SWEEP_JOB
from station.scheduler.measuring.washer import WASHER_JOB
from station.scheduler.reporting.alerts import ALERTS_JOB
from station.scheduler.reporting.modem_rest import MODEM_REST_JOB
from station.scheduler.reporting.outages import OUTAGE_JOB
from station.scheduler.reporting.upload import UPLOAD_JOB
from station.text import Text

log = logging.getLogger(__name__)

# Jobs that fall due together start in this order.
JOBS: tuple[Job, ...] = (
    CLOCK_JOB,
    MEASURE_JOB,
    UPKEEP_JOB,
    SWEEP_JOB,
    WASHER_JOB,
    FIT_JOB,
    ANALYSIS_JOB,
    MODEM_TIME_JOB,
    UPLOAD_JOB,
    OUTAGE_JOB,
    ALERTS_JOB,
    MODEM_REST_JOB,
)
_PAUSED_WHEN_FULL = (SWEEP_JOB, FIT_JOB)


def next_mark(after: float, every_s: int, offset_s: int = 0) -> int:
    """The first wall-clock mark later than `after`, in Unix seconds."""
    return (math.floor((after - offset_s) / every_s) + 1) * every_s + offset_s


class JobRunner:
    """Runs jobs so that no failure stops the next run, and a repeated one is noted once."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._failures: dict[str, str] = {}
        # The uptime at which each job last came to an end, well or badly.
        self.finished: dict[str, float] = {}
        self._turns: dict[str, threading.Lock] = {}
        self._holds: dict[str, Callable[[Job], bool]] = {}

    def hold(self, holder: str, which: Callable[[Job], bool]) -> None:
        """Have `run` pass over some jobs, until the same holder releases them."""
        self._holds[holder] = which

    def release(self, holder: str) -> None:
        self._holds.pop(holder, None)

    def run(self, job: Job) -> None:
        if not any(holds(job) for holds in list(self._holds.values())):
            self.run_now(job)

    def run_now(self, job: Job) -> None:
        """Run it even if it is held. If it is under way in another thread, that run ends first."""
        with self._turns.setdefault(job.name, threading.Lock()):
            self._run_guarded(job)

    def _run_guarded(self, job: Job) -> None:
        try:
            self._run(job)
        except StationError as error:
            self._failed(job, error.message)
        except Exception as error:
            log.exception("The job %s failed", job.name)
            reason = type(error).__name__
            self._failed(
                job, Text("The job “{job}” failed ({reason}).", job=job.name, reason=reason)
            )
        else:
            self._failures.pop(job.name, None)
        self.finished[job.name] = self._station.clock.monotonic()

    def _run(self, job: Job) -> None:
        station = self._station
        try:
            # On a full card, the room that is left is for readings.
            if job not in _PAUSED_WHEN_FULL or "card" not in station.faults():
                job.run(station)
        except (CorruptDatabaseError, CardFullError) as error:
            if not mend(station, error):
                raise

    def _failed(self, job: Job, message: str) -> None:
        if self._failures.get(job.name) != message:
            self._failures[job.name] = message
            self._station.note("error", "job_failed", message)
