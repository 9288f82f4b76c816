"""A deadline on the buses. The Adafruit drivers poll without one, so a stuck chip hangs them."""

import errno
from collections.abc import Callable
from typing import Any

from station.clock import Clock


class Deadline:
    """When the turn at the hardware ends, and when the step within it should have."""

    def __init__(self, clock: Clock, seconds: float) -> None:
        self.clock = clock
        self._turn_ends = self._step_ends = clock.monotonic() + seconds

    def allow(self, seconds: float) -> None:
        """Begin a step, which may use the buses for this long."""
        self._step_ends = self.clock.monotonic() + seconds

    def cancel(self) -> None:
        self._turn_ends = -float("inf")

    @property
    def turn_is_over(self) -> bool:
        return self.clock.monotonic() > self._turn_ends

    def check(self) -> None:
        now = self.clock.monotonic()
        if now > self._step_ends or now > self._turn_ends:
            raise TimeoutError(errno.ETIMEDOUT, "no answer in time")


class GuardedBus:
    """An I2C or SPI bus whose every use fails once the deadline has passed."""

    def __init__(self, bus: Any, deadline: Deadline) -> None:
        self._bus, self._deadline = bus, deadline
        self.unlock = bus.unlock
        self.deinit = bus.deinit

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method, check = getattr(self._bus, name), self._deadline.check

        def guarded(*args: Any, **kwargs: Any) -> Any:
            check()
            try:
                return method(*args, **kwargs)
            except OSError as error:
                # PureIO closes its device only once nothing refers to it, a traceback included.
                error.__traceback__ = None
                raise

        setattr(self, name, guarded)
        return guarded

    def try_lock(self) -> bool:
        # The bus has one user, so a held lock is one that an error left behind: never wait.
        self._deadline.check()
        if not self._bus.try_lock():
            raise OSError(errno.EBUSY, "the bus is jammed")
        return True
