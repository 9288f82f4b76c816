"""Keeps the WiFi radio as the settings ask and on its network, and holds uploads while it rests."""

from contextlib import suppress

from station.errors import HardwareError
from station.scheduler.care.host import in_setup_mode, radio_turn
from station.scheduler.care.wifi_events import note_wifi_down, note_wifi_up
from station.scheduler.context import Station
from station.scheduler.jobs import JobRunner

_WINDOW_S = 300
# The window opens early, so that the network is up for the jobs at the full hour.
_EARLY_S = 60
# What the system gets to join by itself.
_JOIN_S = 30
# Each look starts the root helper, a new Python process.
_LOOK_S = 300
_FIRST_RETRY_S, _LONGEST_RETRY_S = 60, 900


class Radio:
    def __init__(self, station: Station, runner: JobRunner) -> None:
        self._station, self._runner = station, runner
        self._window_until = station.clock.monotonic() + _WINDOW_S
        # What is wanted, and whether the system has been told.
        self._on: bool | None = None
        self._switched = False
        self._look_at, self._failures = 0.0, 0
        self._mobile: tuple[str, str, str] | None = None
        self._mobile_at = 0.0

    def tend(self) -> None:
        with radio_turn:
            self._tend_wifi()
        if self._host_heals():
            self._tend_mobile()

    def _host_heals(self) -> bool:
        """A program's own `Host` may have been written before it had to."""
        return hasattr(self._station.rig.board.host, "rejoin_wifi")

    def bring_up(self) -> None:
        """Open a window now, wait a little for the network, and rejoin it if it does not come."""
        station = self._station
        self._window_until = station.clock.monotonic() + _WINDOW_S
        self.tend()
        with suppress(HardwareError):  # the look below notes it
            for _ in range(_JOIN_S // 3):
                if station.rig.board.host.network_state() != "searching":
                    break
                station.clock.sleep(3)
        self._look_at = 0.0
        self.tend()

    def _tend_wifi(self) -> None:
        station, clock = self._station, self._station.clock
        if in_setup_mode(station):
            # Whoever has just joined a network must get the time to find the station on it.
            self._on, self._window_until = None, clock.monotonic() + _WINDOW_S
            self._runner.release("radio")
            return
        choice = station.settings.wifi.radio
        in_window = (
            clock.monotonic() < self._window_until
            or (clock.now().timestamp() + _EARLY_S) % 3600 < _WINDOW_S
        )
        on = choice == "on" or (choice == "hourly" and in_window)
        if choice != "hourly":
            self._runner.release("radio")
        if on != self._on:
            self._on, self._switched, self._look_at, self._failures = on, False, 0.0, 0
        if clock.monotonic() < self._look_at:
            return
        self._look_at = clock.monotonic() + _LOOK_S
        try:
            if not self._switched:
                self._switch(on, choice)
            elif on:
                self._keep_joined()
        except HardwareError as error:
            wait_s = min(_FIRST_RETRY_S * 2**self._failures, _LONGEST_RETRY_S)
            self._look_at, self._failures = clock.monotonic() + wait_s, self._failures + 1
            self._runner.release("radio")  # the modem may get through
            note_wifi_down(station, error.message)

    def _switch(self, on: bool, choice: str) -> None:
        host = self._station.rig.board.host
        state = host.network_state()
        if state == "absent":  # for now: its driver may still be loading
            self._runner.release("radio")
            return
        if state == "hotspot":  # left open by a daemon that was killed
            host.close_hotspot()
        host.set_radio(on)
        self._switched = True
        if on:
            self._look_at = self._station.clock.monotonic() + _JOIN_S
            if choice == "hourly" and host.network_state() == "connected":
                self._runner.release("radio")
        elif choice == "hourly":
            # Until WiFi is back, or they would fail, raise alarms and spend the modem's data.
            self._runner.hold("radio", lambda job: job.lane == "network")

    def _keep_joined(self) -> None:
        host = self._station.rig.board.host
        state = host.wifi_state() if self._host_heals() else "absent"
        if state == "connected":
            note_wifi_up(self._station, rejoined=False)
        elif state in ("searching", "off"):
            if self._failures % 2:  # the chip's firmware may have hung
                host.set_radio(False)
                host.set_radio(True)
            if host.rejoin_wifi(self._failures):
                note_wifi_up(self._station, rejoined=True)
        self._failures = 0
        self._runner.release("radio")

    def _tend_mobile(self) -> None:
        """The system dials a modem that is only an interface, and must leave any other alone."""
        modem, uptime_s = self._station.settings.modem, self._station.clock.monotonic()
        dialled = modem.enabled and modem.model == "interface"
        login = (modem.apn, modem.username, modem.password) if dialled else ("", "", "")
        if login != self._mobile and uptime_s >= self._mobile_at:
            try:
                self._station.rig.board.host.set_mobile(*login)
            except HardwareError as error:
                if not self._mobile_at:
                    self._station.note("error", "modem_setup_failed", error.message)
                self._mobile_at = uptime_s + _LOOK_S
            else:
                self._mobile, self._mobile_at = login, 0.0
