"""The board's own load: the module charges a capacitor (Sayyad and Nasikkar 2021)."""

import math
from bisect import bisect_left
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from station.sensors.bus import COLD_V_OC, Bus, Sample
from station.sensors.loads.load import Cost, Load, NotDischargedError, Point, Target
from station.text import Text

# What I2C adds to a conversion on an idle Pi Zero. A sweep measures it for itself.
_TRANSFERS_S = 0.002
# The voltage follows from the charge, so most conversions can go to the current.
_CURRENTS_A_VOLTAGE = 4
_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_WANTED_POINTS, _FEWEST_POINTS = 100, 20
# An electrolytic capacitor may be this much larger than its label.
_TOLERANCE = 1.2
# It counts as discharged under this share of Voc, and rests until it is under a fifth of that.
_DISCHARGED = 0.1
# The blocking diode's drop, and the current's across the capacitor's own resistance.
_DIODE_V, _SERIES_OHM = 0.8, 0.05


class _Conversion(NamedTuple):
    start: float
    value: float
    took: float
    is_volts: bool


class Capacitor(Load):
    usual_max_j = 250.0

    def cost(self) -> Cost:
        farads = self.parts.capacitor_f
        return Cost(
            seconds=1.1 * farads * self.v_oc / self.i_sc,
            joules=farads * (COLD_V_OC * self.v_oc) ** 2 / 2,
            rest_s=_TOLERANCE * self.parts.discharge_ohm * farads * math.log(5 / _DISCHARGED),
        )

    def objections(self) -> list[Text]:
        found = super().objections()
        if COLD_V_OC * self.v_oc > self.parts.capacitor_v:
            found.append(
                Text(
                    "On a cold day Voc reaches {volts:.0f} V, and the capacitor is rated "
                    "{most:g} V (load.capacitor_v).",
                    volts=COLD_V_OC * self.v_oc,
                    most=self.parts.capacitor_v,
                )
            )
        if self.cost().seconds < seconds_for(_FEWEST_POINTS):
            found.append(
                Text(
                    "The capacitor fills in {ms:.0f} ms, too fast to measure (load.capacitor_f).",
                    ms=self.cost().seconds * 1000,
                )
            )
        return found

    def trace(self, bus: Bus, target: Target) -> list[Sample]:
        hardware = bus.hardware
        fill_s = self.parts.capacitor_f * target.v_oc / target.i_sc
        with hardware.adc.unpolled(_RATES[-1]) as read_s:
            transfers_s = read_s - 1 / _RATES[-1]
        quick_enough = (r for r in _RATES if seconds_for(_WANTED_POINTS, r, transfers_s) < fill_s)
        rate = next(quick_enough, _RATES[-1])
        with hardware.adc.unpolled(rate):
            hardware.discharge.off()
            try:
                hardware.settle()
                began = hardware.clock.monotonic()
                hardware.charge.on()
                conversions = self._charge(bus, target, rate, began, began + 8 * fill_s + 0.2)
            finally:
                hardware.charge.off()
                hardware.discharge.on()
        return _paired(conversions)

    def _charge(
        self, bus: Bus, target: Target, rate: int, began: float, give_up: float
    ) -> list[_Conversion]:
        """A few currents after each voltage, with a voltage at both ends."""
        now, conversions = bus.hardware.clock.monotonic, []

        def convert(is_volts: bool) -> float:
            start = now()
            value = bus.volts(rate) if is_volts else bus.amps(rate)
            conversions.append(_Conversion(start, value, now() - start, is_volts))
            return value

        bus.hardware.clock.sleep(0.001)  # the switch's edge is slowed on purpose
        self._confirm_discharged(convert(True), now() - began, target)
        # Shade can hold the current to a fraction of Isc for most of the way.
        while now() < give_up:
            amps = [convert(False) for _ in range(_CURRENTS_A_VOLTAGE)]
            if convert(True) > 0.999 * target.v_oc or amps[-1] < 0.02 * target.i_sc:
                break
        return conversions

    def _confirm_discharged(self, volts: float, elapsed_s: float, target: Target) -> None:
        """The blocking diode hides the capacitor until a module drives current into it."""
        gained = target.i_sc * (elapsed_s * _TOLERANCE / self.parts.capacitor_f + _SERIES_OHM)
        if volts - gained - _DIODE_V > _DISCHARGED * target.v_oc:
            raise NotDischargedError(
                Text(
                    "The capacitor starts at {volts:.0f} V: it does not discharge, or is not "
                    "connected. Do not touch it. Check the capacitor at terminal J6 and its "
                    "resistor at J7.",
                    volts=volts,
                )
            )


def seconds_for(points: int, rate: int = _RATES[-1], transfers_s: float = _TRANSFERS_S) -> float:
    """How long the converter takes over so many currents, and the voltages among them."""
    return points * (1 + 1 / _CURRENTS_A_VOLTAGE) * (1 / rate + transfers_s)


def _paired(conversions: list[_Conversion]) -> list[Sample]:
    """Each current with the voltage at its own instant, from the charge that has flowed.

    Linux may hold a conversion up. Then its instant is unknown, and so is the charge that flowed
    meanwhile: it is left out, and what came before and after it are taken apart.
    """
    longest = 1.5 * median(conversion.took for conversion in conversions)
    runs: list[list[_Conversion]] = [[]]
    for conversion in conversions:
        if runs[-1] and conversion.start - runs[-1][-1].start > longest:
            runs.append([])
        if conversion.took <= longest:
            runs[-1].append(conversion)
    charged = [_charged(run) for run in runs]
    steps = [(b[0] - a[0], b[1] - a[1]) for _, marks in charged for a, b in pairwise(marks)]
    if (coulombs := sum(step[0] for step in steps)) <= 0:
        return []
    volts_a_coulomb = sum(step[1] for step in steps) / coulombs

    samples = []
    for currents, marks in charged:
        for current, charge in currents if marks else ():
            volts = _along(marks, charge, volts_a_coulomb) + _SERIES_OHM * current.value
            samples.append(Sample(current.start, volts, current.value))
    return samples


def _charged(run: list[_Conversion]) -> tuple[list[tuple[_Conversion, float]], list[Point]]:
    """Each current with the charge so far; and the charge and the capacitor's own voltage at
    each voltage that was read. Charges are in coulombs."""
    flow = [(conversion.start, conversion.value) for conversion in run if not conversion.is_volts]
    currents, marks, charge = [], [], 0.0
    before: Point | None = None
    for conversion in run if flow else ():
        # Noise may take the last currents below zero; the blocking diode lets nothing back.
        amps = max(_along(flow, conversion.start, 0.0), 0.0)
        if before:
            charge += (conversion.start - before[0]) * (amps + before[1]) / 2
        before = (conversion.start, amps)
        if conversion.is_volts:
            marks.append((charge, conversion.value - _SERIES_OHM * amps))
        else:
            currents.append((conversion, charge))
    return currents, marks


def _along(line: list[Point], x: float, slope_beyond: float) -> float:
    """The y at `x` of points that are sorted by x: straight between them, and beyond the ends."""
    place = bisect_left(line, (x, -math.inf))
    if 0 < place < len(line):
        (x0, y0), (x1, y1) = line[place - 1], line[place]
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    x0, y0 = line[-1 if place else 0]
    return y0 + slope_beyond * (x - x0)
