"""systemd's watchdog, fed only while soiling tests keep coming to an end."""

import os
import socket
from contextlib import suppress

from station.scheduler.context import Station
from station.scheduler.jobs import JobRunner
from station.scheduler.measuring.measure import MEASURE_JOB

# A test may wait minutes for the hardware, or for the database to be rebuilt.
_SLACK_S = 900.0


def notify_systemd(state: str) -> None:
    """As sd_notify(3). It does nothing where systemd did not start the daemon."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.setblocking(False)
            line.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


class Watchdog:
    """A test that fails still feeds it: no restart mends a broken sensor."""

    def __init__(self, station: Station, runner: JobRunner) -> None:
        self._station, self._runner = station, runner
        self._interval_s = station.settings.schedule.interval_s
        self._since = station.clock.monotonic()

    def tend(self) -> None:
        uptime_s = self._station.clock.monotonic()
        interval_s = self._station.settings.schedule.interval_s
        if interval_s != self._interval_s:  # or shortening it would make the last test look late
            self._interval_s, self._since = interval_s, uptime_s
        last = max(self._since, self._runner.finished.get(MEASURE_JOB.name, 0.0))
        # Two intervals, since a jump of the clock can put the next mark one further off.
        if uptime_s - last < 2 * interval_s + _SLACK_S:
            notify_systemd("WATCHDOG=1")
