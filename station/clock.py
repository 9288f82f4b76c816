"""The one clock, passed to everything that needs the time or has to wait."""

import time
from datetime import UTC, datetime
from typing import Protocol


class Clock(Protocol):
    def now(self) -> datetime:
        """Wall time in UTC. It may be wrong, and it may jump."""

    def monotonic(self) -> float:
        """Seconds since the machine started. It never jumps."""

    def sleep(self, seconds: float) -> None: ...


def boot_time(clock: Clock) -> float:
    """When the machine started by the wall time, in Unix seconds. It moves when that is set."""
    return clock.now().timestamp() - clock.monotonic()


class SystemClock:
    """The machine's own time."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class VirtualClock:
    """A clock that moves only when something sleeps on it, so a year can pass in minutes."""

    def __init__(self, start: datetime) -> None:
        self._origin = start.timestamp()
        self._elapsed = 0.0

    def now(self) -> datetime:
        return datetime.fromtimestamp(self._origin + self._elapsed, UTC)

    def monotonic(self) -> float:
        return self._elapsed

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._elapsed += seconds

    def sleep_until(self, moment: datetime) -> None:
        """Let time pass up to `moment`, if that is still ahead."""
        self.sleep(moment.timestamp() - self._origin - self._elapsed)

    def jump(self, seconds: float) -> None:
        """Set the wall time forward or back. No time passes."""
        self._origin += seconds
