"""What looks after the station itself between jobs: its power, its radio and its button."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from station.scheduler.care.panel import TICK_S, Panel
from station.scheduler.care.radio import Radio
from station.scheduler.care.watchdog import Watchdog
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.jobs import JobRunner
from station.scheduler.power.modes import Power


class Keepers:
    """Make it after `note_start` and before any job runs."""

    def __init__(self, station: Station, runner: JobRunner, jobs: Sequence[Job]) -> None:
        self._runner = runner
        self._radio = Radio(station, runner)
        self._power = Power(station, runner, jobs, self._radio)
        self._panel = Panel(station, self._power.woken_by)

    def tend(self) -> None:
        """One turn of each, for a station on a virtual clock."""
        chores = {"panel": self._panel.tend, "radio": self._radio.tend, "power": self._power.tend}
        for name, chore in chores.items():
            self._runner.run_now(_as_job(name, chore))

    @contextmanager
    def running(self, watchdog: Watchdog) -> Iterator[None]:
        """In real time, in threads: a last round of jobs must not deafen the button."""
        stop = threading.Event()
        panel = self._repeat(stop, TICK_S, panel=self._panel.tend)
        self._repeat(stop, 1.0, radio=self._radio.tend, power=self._power.tend)
        self._repeat(stop, 2.0, watchdog=watchdog.tend)
        try:
            yield
        finally:
            stop.set()
            panel.join(2)
            self._panel.close()

    def _repeat(
        self, stop: threading.Event, every_s: float, **chores: Callable[[], None]
    ) -> threading.Thread:
        jobs = [_as_job(name, chore) for name, chore in chores.items()]

        def repeat() -> None:
            while not stop.is_set():
                for job in jobs:
                    self._runner.run_now(job)
                stop.wait(every_s)

        thread = threading.Thread(target=repeat, name="+".join(chores), daemon=True)
        thread.start()
        return thread


def _as_job(name: str, chore: Callable[[], None]) -> Job:
    """So that the runner notes a failure once, and it ends no thread."""
    return Job(name, lambda _: chore(), lambda _: None, "hardware")
