"""Bench modules, sound and faulty, and their curves as a tracer would read them."""

import math
import random
from dataclasses import replace
from functools import cache

from station.bench.field.module import BenchModule, LitModule
from station.iv.catalogue import search_modules
from station.settings.module import Module

# Each fault, by the finding that should name it: what its size means, and the sizes drawn.
FAULTS = {
    "steps": ("of the light kept off 1 to 6 cells", 0.20, 0.90),
    "round_knee": ("more ideality", 0.50, 1.20),
    "low_current": ("less light", 0.12, 0.40),
    "low_voltage": ("less Voc (half the modules: a shorted diode)", 0.08, 0.20),
    "high_series": ("of the power lost in a joint", 0.06, 0.25),
    "low_shunt": ("of the power lost in a shunt", 0.06, 0.25),
}


@cache
def all_listed() -> list[Module]:
    """The CEC table's modules: nearly every name has an `a` or an `e`."""
    found = (module for letter in "ae" for module in search_modules(letter, 30_000))
    return list({module.name: module for module in found}.values())


@cache
def _datasheets() -> list[Module]:
    """The default 50 Wp module, and silicon modules of 36 to 96 cells from the CEC table."""
    usual = [
        module
        for module in all_listed()
        if module.cells in (36, 60, 72, 96)
        and 0.58 < module.v_oc / module.cells < 0.74
        and 0.72 < module.p_mp / module.v_oc / module.i_sc < 0.82
        and not module.problems()
    ]
    return [Module()] * (len(usual) // 10) + usual


def draw_datasheet(dice: random.Random) -> Module:
    """A datasheet that the bench can build. Some in the table ask for a γ that no such cell has."""
    while True:
        sheet = dice.choice(_datasheets())
        rated = BenchModule.from_datasheet(sheet)
        cool, warm = (rated.lit(1000, temp).max_power()[2] for temp in (25, 50))
        if abs(warm / cool - 1 - sheet.gamma / 4) < 0.0005:
            return sheet


def as_built(sheet: Module, dice: random.Random) -> BenchModule:
    """A sound module that, like any real one, is not quite its datasheet."""
    rated = BenchModule.from_datasheet(sheet)
    return replace(
        rated,
        photocurrent=rated.photocurrent * dice.uniform(0.98, 1.02),
        saturation_current=rated.saturation_current * dice.uniform(0.8, 1.25),
        cell_series_ohm=rated.cell_series_ohm * dice.uniform(0.85, 1.15),
        cell_shunt_ohm=rated.cell_shunt_ohm * 2 ** dice.uniform(-1, 1),
        wiring_ohm=dice.uniform(0, 0.01) * sheet.v_mp / sheet.i_mp,
        shade=tuple(1 + round(dice.gauss(0, 2)) / 400 for _ in range(rated.cells)),
    )


def with_fault(
    module: BenchModule, sheet: Module, kind: str, size: float, dice: random.Random
) -> BenchModule:
    ohms = sheet.v_mp / sheet.i_mp
    ratio = module.saturation_current / module.photocurrent
    if kind == "steps":
        shaded = dice.randint(1, 6)
        return replace(module, shade=(1 - size,) * shaded + module.shade[shaded:])
    if kind == "round_knee":
        # More recombination, at the same Voc and the same β.
        return replace(
            module,
            ideality=module.ideality * (1 + size),
            saturation_current=module.photocurrent * ratio ** (1 / (1 + size)),
            band_gap_ev=module.band_gap_ev / (1 + size),
        )
    if kind == "low_current":
        return replace(module, photocurrent=module.photocurrent * (1 - size))
    if kind == "shorted_diode":
        return replace(module, shorted_diodes=1)
    if kind == "low_voltage":
        return replace(module, saturation_current=module.photocurrent * ratio ** (1 - size))
    if kind == "high_series":
        return replace(module, wiring_ohm=module.wiring_ohm + size * ohms)
    leak = 1 / module.cell_shunt_ohm + size * module.cells / ohms
    return replace(module, cell_shunt_ohm=1 / leak)


def sweep(lit: LitModule, count: int, dice: random.Random) -> tuple[list[float], list[float]]:
    """`count` points along the curve, with noise of 0.15 % of Isc and 0.05 % of Voc."""
    i_sc, v_oc = lit.i_sc, lit.v_oc
    done, pending = [(0.0, i_sc)], [(v_oc, 0.0)]
    while pending:
        (v0, i0), (v1, i1) = done[-1], pending[-1]
        if math.hypot((v1 - v0) / v_oc, (i1 - i0) / i_sc) > 0.012 and i0 - i1 > 1e-9:
            pending.append((lit.voltage_at((i0 + i1) / 2), (i0 + i1) / 2))
        else:
            done.append(pending.pop())
    # No load reaches 0 V.
    done = [point for point in done if point[0] > 0.03 * v_oc]
    count = min(count, len(done))
    points = [done[n * (len(done) - 1) // (count - 1)] for n in range(count)]
    return (
        [v + dice.gauss(0, 0.0005 * v_oc) for v, _ in points],
        [i + dice.gauss(0, 0.0015 * i_sc) for _, i in points],
    )
