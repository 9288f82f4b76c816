"""The jobs in real time, on APScheduler."""

from collections.abc import Sequence
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from station.clock import boot_time
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.jobs import JobRunner, next_mark
from station.text import Text

_JUMP_S = 5.0


class _Marks(BaseTrigger):
    """Fires at wall-clock marks in UTC, and never looks back.

    APScheduler's own triggers list every missed time after the clock is set forward, and from
    the year 2000 to today that hangs the process.
    """

    def __init__(self, every_s: int, offset_s: int) -> None:
        self._every_s, self._offset_s = every_s, offset_s

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return datetime.fromtimestamp(
            next_mark(now.timestamp(), self._every_s, self._offset_s), UTC
        )


class Schedule:
    """Call `tend` every second or so: it follows the settings and the clock."""

    def __init__(self, station: Station, jobs: Sequence[Job]) -> None:
        self.runner = JobRunner(station)
        self._station, self._jobs = station, jobs
        self._periods: dict[str, int | None] = {}
        self._boot_time = boot_time(station.clock)
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={job.lane: ThreadPoolExecutor(1) for job in jobs},
            # By default a job that is a second late is dropped.
            job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
        )

    def start(self) -> None:
        self.tend()
        for job in self._jobs:
            if job.at_start and self._periods[job.name]:
                self._scheduler.modify_job(job.name, next_run_time=self._station.clock.now())
        self._scheduler.start()

    def tend(self) -> None:
        before, self._boot_time = self._boot_time, boot_time(self._station.clock)
        jump_s = self._boot_time - before
        # Set back an hour, APScheduler would wait for that hour in silence.
        jumped = abs(jump_s) > _JUMP_S
        settings = self._station.settings
        for job in self._jobs:
            period = job.every_s(settings)
            if jumped or job.name not in self._periods or period != self._periods[job.name]:
                self._plan(job, period)
        if jumped:
            message = Text("The clock jumped by {seconds:+.0f} s.", seconds=jump_s)
            self._station.note("warning", "clock_jump", message)

    def stop(self) -> None:
        """Start nothing more. Jobs that are under way go on in their threads."""
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)

    def _plan(self, job: Job, period: int | None) -> None:
        if self._periods.get(job.name):
            self._scheduler.remove_job(job.name)
        self._periods[job.name] = period
        if period:
            trigger = _Marks(period, job.offset_s)
            self._scheduler.add_job(self.runner.run, trigger, [job], id=job.name, executor=job.lane)
