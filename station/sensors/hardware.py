"""One turn at the hardware: its buses and switches, made fresh and left safe."""

import threading
from contextlib import suppress
from functools import cached_property
from typing import Any

from station.buses import Board
from station.clock import Clock
from station.errors import HardwareError
from station.sensors.causes import failure
from station.sensors.chips.adc import Adc
from station.sensors.deadline import Deadline, GuardedBus
from station.settings.model import Settings
from station.text import Text

# Long enough for the sensors' bypass capacitors to drain, and for the chips to start again.
_SUPPLY_OFF_S, _SUPPLY_ON_S = 0.5, 0.01


class Switch:
    """An output pin. `rests_on` is how it is left at the end of every turn."""

    def __init__(self, hardware: "Hardware", pin: int, active_high: bool, rests_on: bool) -> None:
        self.pin, self.rests_on = pin, rests_on
        self._hardware, self._active_high = hardware, active_high

    def on(self) -> None:
        self._hardware.drive(self, True)

    def off(self) -> None:
        self._hardware.drive(self, False)

    def level(self, on: bool) -> bool:
        return on == self._active_high


class Hardware:
    """What `Rig.use` lends. Drivers made from it must not outlive the turn."""

    def __init__(self, board: Board, clock: Clock, settings: Settings, limit_s: float) -> None:
        self.board, self.clock, self.settings = board, clock, settings
        self.deadline = Deadline(clock, limit_s)
        self._switches: dict[int, Switch] = {}
        self._buses: dict[str, GuardedBus] = {}
        self._pwms: dict[int, Any] = {}
        self._pins_lock = threading.RLock()
        self._closed = False

    def claim(self) -> None:
        """Put the modules in open circuit, the capacitor on its discharge and the sensors on."""
        pins = self.settings.pins
        self.select = {"ref": self.switch(pins.select_ref), "test": self.switch(pins.select_test)}
        if self.settings.sensors.wiring == "shunt":
            self.short = self.switch(pins.short)
            self.charge = self.switch(pins.charge)
            self.discharge = self.switch(pins.discharge, rests_on=True)
        self.sensor_supply = None
        if pins.sensor_supply is not None:
            self.sensor_supply = self.switch(pins.sensor_supply, active_high=True, rests_on=True)
            self.clock.sleep(_SUPPLY_ON_S)

    def switch(
        self, pin: int, *, active_high: bool | None = None, rests_on: bool = False
    ) -> Switch:
        """Claim an output for this turn. It follows `pins.active_high` unless told otherwise."""
        if active_high is None:
            active_high = self.settings.pins.active_high
        with self._pins_lock:
            if self._closed:
                raise _too_long()
            if pin not in self._switches:
                switch, gpio = Switch(self, pin, active_high, rests_on), self.board.gpio
                try:
                    # One call: claimed first and set after, a relay would pulse.
                    gpio.setup(pin, gpio.OUT, initial=switch.level(rests_on))
                except Exception as error:
                    raise failure(
                        Text("GPIO {pin} cannot be used: {reason}", pin=pin, reason=str(error))
                    ) from None
                self._switches[pin] = switch
            return self._switches[pin]

    def drive(self, switch: Switch, on: bool) -> None:
        """Late work may still put a switch to rest; abandoned work may not touch it at all."""
        with self._pins_lock:
            if on != switch.rests_on and self.deadline.turn_is_over:
                raise _too_long()
            if not self._closed:
                self.board.gpio.output(switch.pin, switch.level(on))

    def pulse(self, switch: Switch, hz: float, duty_pct: float) -> None:
        """Give a switch PWM, until a duty of 0 or the end of the turn.

        No caller may hold rpi-lgpio's object: it bars the next one, and when at last it is
        collected it claims its pin again.
        """
        with self._pins_lock:
            if not duty_pct:
                if switch.pin in self._pwms:
                    self._pwms[switch.pin].ChangeDutyCycle(0.0)
            elif self.deadline.turn_is_over:
                raise _too_long()
            elif switch.pin in self._pwms:
                self._pwms[switch.pin].ChangeDutyCycle(duty_pct)
            else:
                self._pwms[switch.pin] = self.board.gpio.PWM(switch.pin, hz)
                self._pwms[switch.pin].start(duty_pct)

    def settle(self) -> None:
        self.clock.sleep(self.settings.sensors.settle_s)

    @property
    def i2c(self) -> GuardedBus:
        if "i2c" not in self._buses:
            self._buses["i2c"] = GuardedBus(self.board.open_i2c(), self.deadline)
        return self._buses["i2c"]

    def new_spi(self) -> GuardedBus:
        """The SPI bus anew, since an error can leave its lock held."""
        if old := self._buses.pop("spi", None):
            old.deinit()
        self._buses["spi"] = GuardedBus(self.board.open_spi(), self.deadline)
        return self._buses["spi"]

    @cached_property
    def adc(self) -> Adc:
        """The station's own ADS1115."""
        return Adc(self.i2c, self.settings.sensors.adc_address, self.deadline)

    def power_cycle(self) -> bool:
        """Cut the sensors' supply for a moment, which frees a stuck chip. False if it cannot."""
        if self.sensor_supply is None:
            return False
        self.sensor_supply.off()
        self.clock.sleep(_SUPPLY_OFF_S)
        self.sensor_supply.on()
        self.clock.sleep(_SUPPLY_ON_S)
        vars(self).pop("adc", None)
        return True

    def close(self) -> None:
        """Leave every switch at rest. Safe to call while the work is stuck in another thread."""
        self.deadline.cancel()
        with self._pins_lock:
            self._closed = True
            while self._pwms:
                with suppress(Exception):  # whatever the library says, the modules must open
                    self._pwms.popitem()[1].stop()
            # Open before closing, or the discharge resistor would briefly load a module.
            for switch in sorted(self._switches.values(), key=lambda switch: switch.rests_on):
                self.board.gpio.output(switch.pin, switch.level(switch.rests_on))
            if self._switches:
                self.board.release(self._switches)
        for bus in list(self._buses.values()):
            with suppress(OSError):
                bus.deinit()


def _too_long() -> HardwareError:
    return HardwareError(Text("The measurement took too long and was stopped."))
