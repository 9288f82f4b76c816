"""What can hang on the bus in a sweep. Moments are those of the bench clock's `monotonic()`."""

import math
from collections.abc import Callable
from typing import Protocol

from station.bench.electrics import parts
from station.bench.faults import Faults
from station.bench.noise import Wander, stream
from station.bench.pi.gpio import BenchGpio
from station.clock import Clock
from station.settings.model import Settings

# The current that the bus drives, at a moment, through so many ohms into so many volts.
Supply = Callable[[float, float, float], float]
OperatingPoint = tuple[float, float]

# The Schottky diode before the capacitor; and its slope with the bank's, the switch and the shunt.
_DIODE_V, _CHARGE_OHM = 0.5, 0.04


class BenchLoad(Protocol):
    def draw(self, supply: Supply, moment: float) -> OperatingPoint | None:
        """Volts on the bus and amperes, or `None` while it draws nothing."""


def through_resistor(supply: Supply, ohm: float, moment: float) -> OperatingPoint:
    amps = max(supply(0.0, ohm, moment), 0.0)
    return amps * ohm, amps


def into_sink(supply: Supply, sink: Callable[[float], float], moment: float) -> OperatingPoint:
    """Where the module meets a load whose current, `sink(volts)`, never falls with the voltage."""
    low, high = 0.0, 8.0
    while supply(high, 0.0, moment) > 0:
        high *= 2
    for _ in range(22):
        volts = (low + high) / 2
        low, high = (volts, high) if supply(volts, 0.0, moment) > sink(volts) else (low, volts)
    return low, max(supply(low, 0.0, moment), 0.0)


class BenchCapacitor:
    """The bank behind its blocking diode, with its discharge resistor and bleeder."""

    def __init__(
        self, settings: Settings, closed: Callable[[str], bool], faults: Faults, seed: int
    ) -> None:
        self.volts = 0.0
        self._closed, self._faults = closed, faults
        self._farads = settings.load.capacitor_f * stream(seed, "capacitor").uniform(0.8, 1.2)
        self._discharge_ohm = settings.load.discharge_ohm
        self._step_s = self._farads * settings.module.string_v_oc / settings.module.string_i_sc / 60
        self._moment, self._amps = 0.0, 0.0
        self._supply: Supply | None = None
        self._leak_ohm = parts.BLEEDER_OHM

    def switch(self, supply: Supply | None, moment: float) -> None:
        """The switches have just moved. `supply` is the bus, if a module is on it unshorted."""
        self.advance(moment)
        self._supply = supply if self._closed("charge") and not self._faults.load_open else None
        self._amps = self._current(self.volts, 0.0)
        draining = self._closed("discharge") and not self._faults.discharge_open
        self._leak_ohm = 1 / (1 / parts.BLEEDER_OHM + draining / self._discharge_ohm)

    def draw(self, supply: Supply, moment: float) -> OperatingPoint | None:
        self.advance(moment)
        if not self._amps:
            return None
        return self.volts + _DIODE_V + self._amps * _CHARGE_OHM, self._amps

    def advance(self, moment: float) -> None:
        """The trapezoidal rule, which stays stable where the current dies away near Voc."""
        while self._moment < moment:
            left_s = moment - self._moment
            step_s = min(left_s, self._step_s) if self._amps else left_s
            self._moment = moment if step_s == left_s else self._moment + step_s
            self.volts *= math.exp(-step_s / (self._leak_ohm * self._farads))
            ohm = min(step_s, self._step_s) / self._farads / 2
            self.volts += self._amps * ohm
            self._amps = self._current(self.volts, ohm)
            self.volts += self._amps * ohm

    def _current(self, volts: float, ohm: float) -> float:
        if self._supply is None:
            return 0.0
        return max(self._supply(volts + _DIODE_V, ohm + _CHARGE_OHM, self._moment), 0.0)


class BenchMosfet:
    """A square-law MOSFET on a source resistor, behind a filter of two equal stages.

    The resistor is the one that `station size-load` names. The Pi's software PWM jitters.
    """

    _DRIVE_V, _STAGE_S = 10.0, 0.0047

    def __init__(
        self, settings: Settings, gpio: BenchGpio, clock: Clock, faults: Faults, seed: int
    ) -> None:
        dice = stream(seed, "mosfet")
        self._threshold_v, self._a_per_v2 = dice.uniform(2, 4), dice.uniform(4, 8)
        self._source_ohm = 3.0 / settings.module.string_i_sc
        self._jitter = Wander(seed, "PWM", 0.02)
        self._clock, self._faults = clock, faults
        self._since, self._from, self._duty = 0.0, 0.0, 0.0
        gpio.watch_duty(settings.load.mosfet_pin, self._duty_changed)

    def draw(self, supply: Supply, moment: float) -> OperatingPoint | None:
        gate_v = self._DRIVE_V * (self._filtered(moment) + 0.0005 * self._jitter(moment))
        over_v, gain, ohm = gate_v - self._threshold_v, self._a_per_v2, self._source_ohm
        if over_v <= 0 or self._faults.load_open:
            return None
        full_a = gain * ((math.sqrt(1 + 4 * gain * ohm * over_v) - 1) / (2 * gain * ohm)) ** 2
        knee_v = full_a * ohm + math.sqrt(full_a / gain)
        return into_sink(supply, lambda v: full_a * math.tanh(v / knee_v) * (1 + v / 2000), moment)

    def _filtered(self, moment: float) -> float:
        stages = max(moment - self._since, 0.0) / self._STAGE_S
        return self._duty + (self._from - self._duty) * (1 + stages) * math.exp(-stages)

    def _duty_changed(self, duty: float) -> None:
        now = self._clock.monotonic()
        self._since, self._from, self._duty = now, self._filtered(now), duty


class BenchRelayBank:
    """Resistors of 5 % on relays that take 10 ms, behind a PCF8574. A low output closes one."""

    def __init__(
        self,
        settings: Settings,
        powered: Callable[[], bool],
        clock: Clock,
        faults: Faults,
        seed: int,
    ) -> None:
        dice = stream(seed, "relay bank")
        self._ohms = [ohm * dice.uniform(0.95, 1.05) + 0.03 for ohm in settings.load.relay_ohms]
        self._powered, self._clock, self._faults = powered, clock, faults
        self.mask = self._mask_before = 0
        self._moved_at = 0.0

    def answers(self) -> bool:
        return self._powered() and "pcf8574" not in self._faults.missing

    def write(self, data: bytes) -> None:
        self._mask_before, self.mask = self.mask, ~data[-1] & 0xFF
        self._moved_at = self._clock.monotonic() + 0.01

    def read(self, count: int) -> bytes:
        return bytes([~self.mask & 0xFF]) * count

    def draw(self, supply: Supply, moment: float) -> OperatingPoint | None:
        mask = self.mask if moment >= self._moved_at else self._mask_before
        siemens = sum(1 / ohm for bit, ohm in enumerate(self._ohms) if mask >> bit & 1)
        if not siemens or self._faults.load_open:
            return None
        return through_resistor(supply, 1 / siemens, moment)
