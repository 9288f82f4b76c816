"""An emulated Pi's clock, power and WiFi. Nothing here touches the computer that runs it."""

from datetime import datetime

from station.bench.pi.board import BenchBoard
from station.buses import NetworkState, WifiNetwork
from station.clock import Clock, VirtualClock
from station.errors import HardwareError
from station.text import Text

_NEAR_S = 60.0


class BenchHost:
    """`in_range` holds each network's password and signal; `known` those that it has joined."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.in_range = {"Bench": ("bench-password", 82), "Bench guests": ("", 47)}
        self.known = {"Bench": "bench-password"}
        self.radio = True
        self.hotspot: tuple[str, str] | None = None
        # In real time nothing would start the daemon again, so there the power stays on.
        self.cuts_power = isinstance(clock, VirtualClock)
        self.halted = False
        # The APN and login that the system would dial with, and how often it was asked to.
        self.mobile: tuple[str, str, str] | None = None
        self.dialled = 0

    def set_clock(self, when: datetime) -> None:
        step_s = (when - self._clock.now()).total_seconds()
        if isinstance(self._clock, VirtualClock):
            self._clock.jump(step_s)
        elif abs(step_s) > _NEAR_S:
            raise HardwareError(
                Text("The emulated station follows this computer's clock, and does not set it.")
            )

    def can_cut_power(self) -> bool:
        return self.cuts_power

    def power_off(self) -> None:
        self.halted, self.hotspot = True, None

    def network_state(self) -> NetworkState:
        if self.hotspot:
            return "hotspot"
        if not self.radio:
            return "off"
        return "connected" if any(map(self._admits, self.known.items())) else "searching"

    def wifi_state(self) -> NetworkState:
        return self.network_state()

    def set_radio(self, on: bool) -> None:
        self.radio = on
        if not on:
            self.hotspot = None

    def scan_wifi(self) -> list[WifiNetwork]:
        """One radio cannot be counted on to scan while it is the hotspot."""
        heard = self.in_range if self.radio and not self.hotspot else {}
        return [WifiNetwork(ssid, signal, bool(key)) for ssid, (key, signal) in heard.items()]

    def join_wifi(self, ssid: str, password: str) -> None:
        self.radio, self.hotspot = True, None
        if not self._admits((ssid, password)):
            raise HardwareError(Text("The network is out of range, or the password is wrong."))
        self.known[ssid] = password

    def rejoin_wifi(self, attempt: int) -> bool:
        self.radio = True
        if self.known and self.network_state() == "searching":
            raise HardwareError(Text("The network is out of range, or the password is wrong."))
        return bool(self.known)

    def open_hotspot(self, ssid: str, password: str) -> None:
        self.radio, self.hotspot = True, (ssid, password)

    def close_hotspot(self) -> None:
        self.hotspot = None

    def set_mobile(self, apn: str, username: str, password: str) -> None:
        self.mobile = (apn, username, password) if apn else None

    def connect_mobile(self) -> None:
        self.dialled += 1

    def _admits(self, network: tuple[str, str]) -> bool:
        ssid, password = network
        return ssid in self.in_range and self.in_range[ssid][0] == password


class HostedBoard(BenchBoard):
    """The board with its host, which outlasts a change of the wiring."""

    host: BenchHost
