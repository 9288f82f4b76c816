"""Hurried time for real threads: it moves on only when every thread of the daemon is waiting.

APScheduler's waits last exactly what it asks for. The loops that tick each second or so would
turn a hundred million times in a year, so they turn only when `tick` is called.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from types import SimpleNamespace
from unittest.mock import patch

from station.clock import VirtualClock

# Nothing wakes on the very microsecond.
_LATE_S = 0.001
_HUNG_S = 600


class Hurry:
    """While `stack` lasts, APScheduler and the keepers wait on `clock`."""

    def __init__(self, clock: VirtualClock, stack: ExitStack):
        self._clock = clock
        self._changed = threading.Condition()
        self._busy = 0
        # Each thread that waits: the lock that holds it, its event, and until when.
        self._waiting: dict[object, tuple[_Event, float]] = {}
        self._errors: list[BaseException] = []
        hurry = self

        class Now(datetime):
            @classmethod
            def now(cls, tz=None):
                return clock.now().astimezone(tz)

        class Lane(ThreadPoolExecutor):
            def submit(self, *call):
                hurry._count(1)
                future = super().submit(*call)
                super().submit(hurry._count, -1)  # its one thread gets here after the callbacks
                return future

        stand_ins = {
            "apscheduler.schedulers.base.datetime": Now,
            "apscheduler.schedulers.background.Event": lambda: _Event(self, ticks=False),
            "apscheduler.schedulers.background.Thread": self.thread,
            "apscheduler.executors.pool.concurrent": SimpleNamespace(
                futures=SimpleNamespace(ThreadPoolExecutor=Lane)
            ),
            "station.scheduler.care.keepers.threading": SimpleNamespace(
                Event=self.ticking_event, Thread=self.thread
            ),
        }
        for name, stand_in in stand_ins.items():
            stack.enter_context(patch(name, stand_in))

    def ticking_event(self) -> "_Event":
        return _Event(self, ticks=True)

    def thread(self, target, **options) -> threading.Thread:
        """One that counts as busy from now on: start it at once."""

        def run():
            try:
                target()
            except BaseException as error:
                self._errors.append(error)
            finally:
                self._count(-1)

        self._count(1)
        return threading.Thread(target=run, **options)

    def next_due(self) -> float:
        """When, by the clock's `monotonic`, the scheduler wants to wake."""
        return min((until for _, until in self._waiting.values()), default=math.inf)

    def run_due(self) -> None:
        self._wake(lambda _, until: until <= self._clock.monotonic() + _LATE_S / 2)
        self.settle()

    def tick(self) -> None:
        self._wake(lambda event, _: event.ticks)
        self.settle()

    def settle(self) -> None:
        """Return once every thread waits or has ended. Raise what ended one."""
        with self._changed:
            if not self._changed.wait_for(lambda: not self._busy, _HUNG_S):
                raise TimeoutError(f"The daemon hangs at {self._clock.now()}.")
        if self._errors:
            raise self._errors.pop()

    def _count(self, more: int) -> None:
        with self._changed:
            self._busy += more
            if not self._busy:
                self._changed.notify()

    def _wake(self, which) -> None:
        with self._changed:
            for gate in [gate for gate, wait in self._waiting.items() if which(*wait)]:
                del self._waiting[gate]
                self._busy += 1
                gate.release()

    def _wait(self, event: "_Event", seconds: float | None) -> None:
        timed = seconds is not None and not event.ticks
        gate = threading.Lock()
        gate.acquire()
        with self._changed:
            if event.is_set():
                return
            until = self._clock.monotonic() + seconds + _LATE_S if timed else math.inf
            self._waiting[gate] = (event, until)
            self._count(-1)
        gate.acquire()


class _Event(threading.Event):
    def __init__(self, hurry: Hurry, *, ticks: bool):
        super().__init__()
        self._hurry, self.ticks = hurry, ticks

    def set(self):
        super().set()
        self._hurry._wake(lambda event, _: event is self)

    def wait(self, timeout=None):
        self._hurry._wait(self, timeout)
        return self.is_set()
