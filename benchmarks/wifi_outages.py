"""After each way in which WiFi fails, how soon is the upload queue empty with nobody on site?

The daemon's jobs, the real `PiHost` and the real root helper run on a virtual clock, over a
stand-in for NetworkManager. The server can be reached only while that is connected.
"""

import logging
import math
import sys
import tempfile
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

from benchmarks.power_week import ON_BATTERY, START, PoweredSite
from station.bench.electrics.battery import BenchBattery
from station.folder import DataFolder
from station.scheduler.context import Station
from station.scheduler.jobs import JobRunner
from station.settings.power import MODES
from station.uplink.failures import LinkError
from station.uplink.links.link import NetworkLink
from station.uplink.status import uplink_status
from tests.deploy.system import emulated_system
from tests.servers.http_server import WebhookReceiver

HABITS = ("failed handshake", "access point off", "no DHCP", "hung radio", "NetworkManager down")
_WIFI_ACTS = ("network_state", "wifi_state", "set_radio", "scan_wifi", "rejoin_wifi")
_GIVE_UP_MIN = 90


class WifiSite(PoweredSite):
    """Its clock and power are the bench's, and its WiFi that of `system`."""

    system = None

    def switch_on(self):
        if self.system:
            self.system.network.boot()
        super().switch_on()

    def use(self, system):
        self.system, self._point = system, system.join()
        for act in _WIFI_ACTS:
            setattr(self.board.host, act, getattr(system.host, act))

    def suffer(self, habit, begins):
        network, point = self.system.network, self._point
        match habit:
            case "failed handshake":
                point.shakes_hands = not begins
            case "access point off":
                network.air = {} if begins else {"Park": point}
            case "no DHCP":
                point.gives_addresses = not begins
            case "hung radio":  # as an outage ends, when the tries are furthest apart
                self.suffer("access point off", begins)
                network.deaf = not begins
            case "NetworkManager down":
                network.running = not begins
                network.boot()

    def backlog(self):
        status = uplink_status(self.station.db, self.station.settings, self.clock.now())
        return status.destinations[0].backlog

    def minutes_to_empty(self):
        """Infinite if it is not empty in good time. It is looked at after each job."""
        began, emptied, run_job = self.clock.monotonic(), [], JobRunner.run_now

        def watched(runner, job):
            run_job(runner, job)
            if job.name == "upload" and not self.backlog():
                emptied.append((self.clock.monotonic() - began) / 60)

        with patch.object(JobRunner, "run_now", watched):
            while not emptied and self.clock.monotonic() - began < 60 * _GIVE_UP_MIN:
                self.run(300)
        return min(emptied, default=math.inf)


@contextmanager
def wifi_site(folder, radio, mode):
    """It starts at half past ten on a winter's morning."""
    with WebhookReceiver() as server, patch.object(Station, "work"):
        changes = {"webhook.enabled": True, "webhook.url": server.url, "sweep.enabled": False}
        changes |= ON_BATTERY | {"power.mode": mode, "wifi.radio": radio}
        site = WifiSite(folder, changes, BenchBattery(1000), START + timedelta(minutes=90))
        connect = NetworkLink._open

        def over_wifi(link, host, port):
            if not site.system.network.online:
                raise LinkError("The network is unreachable.")
            return connect(link, host, port)

        try:
            with (
                emulated_system(site.clock) as system,
                patch.object(NetworkLink, "_open", over_wifi),
            ):
                site.use(system)
                yield site
        finally:
            site.close()


def outage(site, habit, minutes):
    """From its end until the queue is empty, in minutes."""
    site.run(600)
    site.suffer(habit, True)
    site.run(60 * minutes)
    site.suffer(habit, False)
    return site.minutes_to_empty()


def main():
    logging.getLogger("station").setLevel(logging.CRITICAL)
    print("Minutes until the queue is empty: the worst of 8 outages. Target: 60.")
    failed = False
    # The first four end within an hourly radio's window, the others along the back-off.
    lengths = (19.6, 21.6, 22.8, 23.6, 33, 38, 43, 50)
    for radio in ("on", "hourly"):
        for mode in MODES:
            worst = {}
            for habit in HABITS:
                for minutes in lengths:
                    with (
                        tempfile.TemporaryDirectory() as path,
                        wifi_site(DataFolder(Path(path)), radio, mode) as site,
                    ):
                        took = outage(site, habit, minutes)
                    worst[habit] = max(worst.get(habit, 0), took)
            failed |= max(worst.values()) > 60
            figures = ", ".join(f"{habit} {minutes:.1f}" for habit, minutes in worst.items())
            print(f"radio {radio}, {mode}: {figures}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
