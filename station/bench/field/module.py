"""A PV module as a string of single-diode cells with bypass diodes.

Light and heat move the parameters as in De Soto, Klein and Beckman (2006).
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from station.settings.module import Module

_K_EV = 8.617333262e-5
_STC_K = 298.15
_BYPASS_DROP_V = 0.45


@dataclass(frozen=True)
class BenchModule:
    """One side of the station: `series` × `parallel` modules. Cell values are those at STC.

    Faults are made with `dataclasses.replace`: `shade` is the share of the light that reaches
    each cell from the first on, `wiring_ohm` a bad joint, `shorted_diodes` the bypass diodes
    that have failed short. Ageing raises `ideality` and `saturation_current`.
    """

    cells: int
    cells_per_diode: int
    photocurrent: float
    saturation_current: float
    ideality: float
    cell_series_ohm: float
    cell_shunt_ohm: float
    alpha_per_c: float
    band_gap_ev: float
    series_ohm_per_c: float = 0.0
    parallel: int = 1
    shade: tuple[float, ...] = ()
    wiring_ohm: float = 0.0
    shorted_diodes: int = 0

    @staticmethod
    def from_datasheet(sheet: Module) -> "BenchModule":
        """A healthy module that meets the datasheet's Isc, Voc, Vmp × Imp, α, β and γ."""
        return _from_datasheet(sheet)

    def lit(self, irradiance: float, temp: float) -> "LitModule":
        """The module in `irradiance` W/m² with its cells at `temp` °C."""
        return LitModule(self, max(irradiance, 1e-3) / 1000.0, temp)


class LitModule:
    """The I-V curve at one instant."""

    def __init__(self, module: BenchModule, suns: float, temp: float) -> None:
        kelvin = temp + 273.15
        self._module = module
        self._light = module.photocurrent * suns * (1 + module.alpha_per_c * (temp - 25))
        self._dark = (
            module.saturation_current
            * (kelvin / _STC_K) ** 3
            * math.exp(module.band_gap_ev / _K_EV * (1 / _STC_K - 1 / kelvin))
        )
        self._thermal = module.ideality * _K_EV * kelvin
        self._series = module.cell_series_ohm * (1 + module.series_ohm_per_c * (temp - 25))
        self._shunt = module.cell_shunt_ohm / suns

    @cached_property
    def v_oc(self) -> float:
        return self.voltage_at(0.0)

    @property
    def i_sc(self) -> float:
        return self.current_at(0.0)

    def voltage_at(self, current: float) -> float:
        each = current / self._module.parallel
        total = -current * self._module.wiring_ohm
        for repeats, cells in _substrings(self._module):
            volts = sum(count * self._cell_voltage(each, share) for share, count in cells)
            total += repeats * max(volts, -_BYPASS_DROP_V)
        return total

    def current_at(self, voltage: float, ohm: float = 0.0) -> float:
        """The current that flows through `ohm` into a source of `voltage`."""
        module = self._module
        if module.shade:
            most = self._light * module.parallel * max(1.0, *module.shade)
            return _root(lambda i: self.voltage_at(i) - voltage - i * ohm, -10 * most - 20, most)
        # Evenly lit cells are all alike, so one of them stands for the module.
        cells = module.cells - module.shorted_diodes * module.cells_per_diode
        series = self._series + (ohm + module.wiring_ohm) * module.parallel / cells
        junction = self._junction(self._light + voltage / cells / series, 1 / series)
        return (junction - voltage / cells) / series * module.parallel

    def max_power(self) -> tuple[float, float, float]:
        """Volts, amperes and watts at the highest peak."""
        low, high = 0.0, self.i_sc
        for steps in (120, 8, 8, 8, 8, 8, 8):
            step = (high - low) / steps
            grid = (low + place * step for place in range(steps + 1))
            best = max(grid, key=lambda current: current * self.voltage_at(current))
            low, high = best - step, best + step
        return self.voltage_at(best), best, best * self.voltage_at(best)

    def _cell_voltage(self, current: float, share: float) -> float:
        return self._junction(self._light * share - current, 0.0) - current * self._series

    def _junction(self, supplied: float, siemens: float) -> float:
        """The junction voltage at which the diode, the shunt and `siemens` take `supplied`."""
        siemens += 1 / self._shunt
        volts = supplied / siemens
        if supplied > 0:
            volts = min(volts, self._thermal * math.log1p(supplied / self._dark))
        # Newton's method, from above on a convex curve, cannot overshoot.
        for _ in range(100):
            diode = self._dark * math.exp(volts / self._thermal)
            step = (diode - self._dark + volts * siemens - supplied) / (
                diode / self._thermal + siemens
            )
            volts -= step
            if abs(step) < 1e-10:
                break
        return volts


@lru_cache(maxsize=32)
def _substrings(module: BenchModule) -> list[tuple[int, tuple[tuple[float, int], ...]]]:
    """Each kind of bypassed group that works: how many there are, and its cells by light."""
    light = (module.shade + (1.0,) * module.cells)[: module.cells]
    size = module.cells_per_diode
    groups = [light[first : first + size] for first in range(0, module.cells, size)]
    working = groups[: len(groups) - module.shorted_diodes]
    kinds = Counter(tuple(sorted(Counter(group).items())) for group in working)
    return [(repeats, cells) for cells, repeats in kinds.items()]


def _root(falling: Callable[[float], float], low: float, high: float) -> float:
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return (low + high) / 2


@lru_cache(maxsize=32)
def _from_datasheet(sheet: Module) -> BenchModule:
    v_oc = sheet.v_oc / sheet.cells
    # A datasheet that is only half typed in still gets a module of the right Isc and Voc.
    sensible = 0.8 < sheet.i_mp / sheet.i_sc < 0.985 and 0.65 < sheet.v_mp / sheet.v_oc < 0.9
    i_mp = sheet.i_mp if sensible else 0.93 * sheet.i_sc
    v_mp = sheet.v_mp / sheet.cells if sensible else 0.82 * v_oc
    shunt = max(120 * v_oc / sheet.i_sc, 4 * v_mp / (sheet.i_sc - i_mp))
    at_open = sheet.i_sc - v_oc / shunt
    at_knee = sheet.i_sc - i_mp - v_mp / shunt

    def series_for(thermal: float) -> float:
        return (v_oc - thermal * math.log(at_open / at_knee) - v_mp) / i_mp

    def past_peak(thermal: float) -> float:
        return v_mp / (series_for(thermal) + 1 / (at_knee / thermal + 1 / shunt)) - i_mp

    # The diode that puts the peak at Vmp, as far as real cells and a positive Rs allow.
    highest = min(v_oc / 17, (0.99 * v_oc - v_mp) / math.log(at_open / at_knee))
    thermal = _root(past_peak, min(v_oc / 26, highest), highest)
    series = series_for(thermal)
    ideality = thermal / (_K_EV * _STC_K)
    alpha, beta = sheet.alpha_per_c, sheet.beta / 100
    diodes = 3 if sheet.cells >= 48 and sheet.cells % 3 == 0 else 2 - sheet.cells % 2
    module = BenchModule(
        cells=sheet.cells * sheet.series,
        cells_per_diode=sheet.cells // diodes,
        photocurrent=sheet.i_sc * (1 + series / shunt),
        saturation_current=(at_open + sheet.i_sc * series / shunt) / math.expm1(v_oc / thermal),
        ideality=ideality,
        cell_series_ohm=series,
        cell_shunt_ohm=shunt,
        alpha_per_c=alpha,
        band_gap_ev=(v_oc * (1 - beta * _STC_K) + thermal * (alpha * _STC_K - 3)) / ideality,
        parallel=sheet.parallel,
    )
    hot_watts = module.lit(1000, 25).max_power()[2] * (1 + sheet.gamma / 100 * 25)

    def excess(per_c: float) -> float:
        return replace(module, series_ohm_per_c=per_c).lit(1000, 50).max_power()[2] - hot_watts

    return replace(module, series_ohm_per_c=_root(excess, -0.008, 0.012))
