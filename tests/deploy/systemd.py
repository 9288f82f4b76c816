"""Stands in for systemd: `systemctl`, the helper's socket, and a unit's notices and watchdog.

The rules are those of systemd.service(5) and sd_notify(3). `make first-boot` meets the real one.
"""

import json
import re
import socket
import socketserver
from contextlib import suppress

from deploy import helper
from tests.deploy.network_manager import ExitError
from tests.deploy.root import CHECKOUT

MODEM_MANAGER = "ModemManager.service"


class Systemctl:
    """`loaded` holds each unit's LoadState. With `fault`, every command fails with that line."""

    def __init__(self):
        self.loaded, self.active = {MODEM_MANAGER: "loaded"}, {MODEM_MANAGER}
        self.halting, self.fault = False, None

    def __call__(self, *words):
        if self.fault:
            raise ExitError(1, self.fault + "\n")
        match words:
            case ["poweroff", "--no-block"]:
                self.halting = True
            case ["show", "--property=LoadState", "--value", unit]:
                return self.loaded.get(unit, "not-found") + "\n"
            case ["mask", "--now", unit]:
                self.loaded[unit] = "masked"
                self.active.discard(unit)
            case ["unmask", unit]:
                self.loaded[unit] = "loaded"
            case ["start", "--no-block", unit]:
                if self.loaded[unit] == "masked":
                    raise ExitError(1, f"Failed to start {unit}: Unit {unit} is masked.\n")
                self.active.add(unit)
            case _:
                raise AssertionError(f"systemctl {words} is not emulated")
        return ""


class HelperSocket(socketserver.StreamRequestHandler):
    """`Accept=yes`: each connection gets a helper of its own."""

    def handle(self):
        self.wfile.write(json.dumps(helper.answer(self.rfile.readline(2048))).encode() + b"\n")


class NotifySocket:
    """What systemd makes of station.service's notices. Call `has_starved` at each turn."""

    def __init__(self, address, clock):
        unit = (CHECKOUT / "deploy/system/station.service").read_text()
        self._limit_s = int(re.search(r"^WatchdogSec=(\d+)$", unit, re.MULTILINE)[1])
        self._clock, self._fed = clock, None
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(re.sub("^@", "\0", address))

    def has_starved(self):
        with suppress(BlockingIOError):
            while notices := self.socket.recv(4096, socket.MSG_DONTWAIT).split(b"\n"):
                # The count begins once the unit has started.
                if b"READY=1" in notices or (b"WATCHDOG=1" in notices and self._fed is not None):
                    self._fed = self._clock.monotonic()
        return self._fed is not None and self._clock.monotonic() - self._fed > self._limit_s
