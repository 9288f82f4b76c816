"""What people ask of the computer itself: its WiFi, its set-up hotspot and its time.

Each raises a `StationError` where it cannot work.
"""

import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from station.buses import WifiNetwork
from station.errors import HardwareError, InputError, StationError
from station.scheduler.clock.timekeeping import AGREEMENT_S, YEARS, set_clock
from station.scheduler.context import Station
from station.settings.power import wifi_password
from station.text import Text

# Where the station answers on its own network: deploy/helper.py gives it this address.
HOTSPOT_ADDRESS = "10.42.0.1"
_SSID_BYTES = 32


@dataclass(frozen=True)
class _SetUp:
    opened: float
    # The networks that were in range just before: one radio cannot scan while it is the hotspot.
    heard: list[WifiNetwork]


# By folder and boot, and in memory: set-up must work on a card that is full.
_set_ups: dict[tuple[Path, str], _SetUp] = {}
# Held across each change of the radio, so that a timeout cannot fall in the middle of a join.
radio_turn = threading.RLock()


def hotspot_name(station: Station) -> str:
    return station.settings.site.id[:_SSID_BYTES]


def in_setup_mode(station: Station) -> bool:
    """Whether the hotspot is open. The station does not switch itself off meanwhile."""
    return _key(station) in _set_ups


def setup_seconds_left(station: Station) -> float | None:
    """Until the hotspot closes by itself; `None` if it is not open."""
    if set_up := _set_ups.get(_key(station)):
        open_s = station.clock.monotonic() - set_up.opened
        return max(station.settings.wifi.hotspot_minutes * 60 - open_s, 0.0)
    return None


def enter_setup_mode(station: Station) -> None:
    """Open the hotspot, or give an open one its full time again."""
    with radio_turn:
        if set_up := _set_ups.get(_key(station)):
            _set_ups[_key(station)] = _SetUp(station.clock.monotonic(), set_up.heard)
            return
        _open_hotspot(station)
    message = Text("Set-up mode: the hotspot “{name}” is open.", name=hotspot_name(station))
    station.note("info", "setup_started", message)


def leave_setup_mode(station: Station) -> None:
    """Close the hotspot, if it is open. The station returns to the networks that it knows."""
    with radio_turn:
        if _set_ups.pop(_key(station), None):
            station.note("info", "setup_ended", Text("Set-up mode has ended."))
            station.rig.board.host.close_hotspot()


def scan_wifi(station: Station) -> list[WifiNetwork]:
    """The networks in range, each once and the strongest first."""
    set_up = _set_ups.get(_key(station))
    heard = set_up.heard if set_up else station.rig.board.host.scan_wifi()
    best = {one.ssid: one for one in sorted(heard, key=lambda one: one.signal_pct) if one.ssid}
    return sorted(best.values(), key=lambda one: -one.signal_pct)


def join_wifi(station: Station, ssid: str, password: str) -> None:
    """Join a network and end set-up mode. It can take a minute, and drops the hotspot's visitors.

    If it fails, the error is raised once the station can be reached again: on the hotspot, or
    on the network that it was on.
    """
    if not (ssid.isprintable() and 1 <= len(ssid.encode()) <= _SSID_BYTES):
        raise InputError(Text("A network's name has 1 to 32 characters."))
    wifi_password(password)
    host = station.rig.board.host
    with radio_turn:
        try:
            host.join_wifi(ssid, password)
        except HardwareError as error:
            message = Text("“{name}” could not be joined. {why}", name=ssid, why=error.message)
            station.note("warning", "wifi_failed", message)
            with suppress(StationError):
                if in_setup_mode(station):
                    _open_hotspot(station)
                elif host.network_state() == "searching":
                    enter_setup_mode(station)
            raise HardwareError(message) from None
        station.note("info", "wifi_joined", Text("Joined the network “{name}”.", name=ssid))
        leave_setup_mode(station)


def set_time(station: Station, when: datetime) -> None:
    """Set the system clock and the RTC by hand. Marked readings are re-timed at the next test."""
    if when.tzinfo is None or when.year not in YEARS:
        raise InputError(Text("Give today's date and time, with its time zone."))
    if station.rig.board.clock_is_synchronised():
        if abs((when - station.clock.now()).total_seconds()) > AGREEMENT_S:
            raise StationError(
                Text("The network sets the station's clock. Check the time that you gave.")
            )
        return
    set_clock(station, when.astimezone(UTC), Text("the time that was entered"))


def _open_hotspot(station: Station) -> None:
    host, password = station.rig.board.host, station.settings.wifi.hotspot_password
    if not password:
        raise StationError(
            Text("The hotspot stays closed until it has a password. Set wifi.hotspot_password.")
        )
    heard = []
    with suppress(HardwareError):  # a name can still be typed
        host.set_radio(True)
        heard = host.scan_wifi()
    host.open_hotspot(hotspot_name(station), password)
    _set_ups[_key(station)] = _SetUp(station.clock.monotonic(), heard)


def _key(station: Station) -> tuple[Path, str]:
    return station.folder.path, station.boot_id
