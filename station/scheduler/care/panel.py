"""The SET-UP button and the status LED, and when the hotspot opens and closes by itself."""

from contextlib import suppress
from typing import Any

from station.errors import HardwareError, StorageError
from station.scheduler.care.host import (
    enter_setup_mode,
    in_setup_mode,
    leave_setup_mode,
    radio_turn,
    setup_seconds_left,
)
from station.scheduler.context import Station
from station.text import Text

TICK_S = 0.25
# Held this long, so that a spike on the wire opens nothing.
_PRESS_S = 1.0
_SEARCH_S = 120.0
_BLINK_TICKS = 20


class Panel:
    """Call `tend` every `TICK_S`. `woken_by` is "alarm", "button" or "power"."""

    def __init__(self, station: Station, woken_by: str) -> None:
        self._station = station
        self._asked = woken_by == "button"
        # Once for each start by hand: a hotspot at every wake would flatten the battery.
        self._look_at = station.clock.monotonic() + _SEARCH_S if woken_by == "power" else None
        self._down_since: float | None = None
        self._was_up = False
        self._claimed: tuple[Any, ...] = ()
        self._tick, self._flashes = 0, 1

    def tend(self) -> None:
        self._tend_hotspot()
        gpio, wifi = self._station.rig.board.gpio, self._station.settings.wifi
        if self._claimed != (claim := (gpio, wifi.button_pin, wifi.led_pin)):
            _claim(*claim)
            self._claimed = claim
        if wifi.button_pin is not None:
            self._follow_button(not gpio.input(wifi.button_pin))
        if wifi.led_pin is not None:
            gpio.output(wifi.led_pin, self._lit())

    def close(self) -> None:
        """Neither the hotspot nor the light may outlast the daemon."""
        with suppress(HardwareError):
            leave_setup_mode(self._station)
        if self._claimed and self._claimed[2] is not None:
            self._claimed[0].output(self._claimed[2], False)

    def _tend_hotspot(self) -> None:
        station = self._station
        if self._look_at is not None and station.clock.monotonic() >= self._look_at:
            self._look_at = None
            # A station that is meant to live on its modem has no network to miss.
            if station.settings.wifi.radio != "off":
                with radio_turn:
                    self._asked |= station.rig.board.host.network_state() == "searching"
        if self._asked:
            self._asked = False
            enter_setup_mode(station)
        if setup_seconds_left(station) == 0:
            with radio_turn:
                if setup_seconds_left(station) == 0:  # a failed join has not just renewed it
                    leave_setup_mode(station)

    def _follow_button(self, down: bool) -> None:
        uptime_s = self._station.clock.monotonic()
        if not down:
            self._was_up, self._down_since = True, None
        elif self._down_since is None:
            self._down_since = uptime_s
        elif self._was_up and uptime_s - self._down_since >= _PRESS_S:
            # It must come up again first: a stuck button must not keep the station awake.
            self._was_up, self._asked = False, True

    def _lit(self) -> bool:
        """Steady in set-up mode. Otherwise a flash every five seconds, or two for a fault."""
        phase, self._tick = self._tick % _BLINK_TICKS, self._tick + 1
        if phase == 0:
            self._flashes = 2
            with suppress(StorageError):
                self._flashes = 2 if self._station.faults() else 1
        return in_setup_mode(self._station) or phase in (0, 2)[: self._flashes]


def _claim(gpio: Any, button: int | None, led: int | None) -> None:
    pin = button
    try:
        if button is not None:
            gpio.setup(button, gpio.IN, pull_up_down=gpio.PUD_UP)
        if (pin := led) is not None:
            gpio.setup(led, gpio.OUT, initial=False)
    except Exception as error:  # each GPIO library raises classes of its own
        raise HardwareError(
            Text("GPIO {pin} cannot be used: {reason}", pin=pin, reason=str(error))
        ) from None
