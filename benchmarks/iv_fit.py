"""The single-diode fit beside SciPy's differential evolution and pvlib's `fit_sandia_simple`.

python -m benchmarks.iv_fit [FILE...]

With no file it takes the measured curves in ../shared/data, or else a curve from the bench.
"""

import random
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pvlib.ivtools.sde import fit_sandia_simple
from pvlib.pvsystem import i_from_v
from scipy.optimize import differential_evolution

from benchmarks.iv_modules import as_built, sweep
from station.files.curves.reader import read_curves
from station.iv.diode import Diode
from station.iv.fit import Array, fit_diode, model_current
from station.iv.peaks import find_steps
from station.iv.points import power_quadrant, tidy
from station.settings.module import Module

_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def evolve(voltage: Array, current: Array) -> Diode:
    """The method of Machado et al. (2025), with SciPy's defaults and our own quick model."""
    amps, volts = current.max(), voltage.max()

    def diode(x: Array) -> Diode:
        return Diode(x[0], 10 ** x[1], x[2], 10 ** x[3], x[4])

    def error(x: Array) -> float:
        return float(np.sqrt(np.mean((model_current(diode(x), voltage) - current) ** 2)))

    ohms = volts / amps
    bounds = [
        (0.9 * amps, 1.1 * amps),
        (-14, -4),
        (1e-7 * ohms, 0.3 * ohms),
        (np.log10(2 * ohms), np.log10(1e5 * ohms)),
        (volts / 40, volts / 10),
    ]
    return diode(differential_evolution(error, bounds, seed=1).x)


def _timed(
    fit: Callable[[], Diode], voltage: Array, current: Array, runs: int
) -> tuple[float, float]:
    """CPU time in ms; and the RMS error in mA by pvlib's model, or NaN where the fit fails."""
    start = time.process_time()
    try:
        for _ in range(runs):
            diode = fit()
    except RuntimeError:
        return np.nan, np.nan
    took = (time.process_time() - start) / runs * 1000
    if not all(value >= 0 for value in diode):
        return took, np.nan
    return took, float(np.sqrt(np.mean((i_from_v(voltage, *diode) - current) ** 2))) * 1000


def _compare(name: str, voltage: Array, current: Array) -> None:
    ours = _timed(lambda: fit_diode(voltage, current).diode, voltage, current, 20)
    evolved = _timed(lambda: evolve(voltage, current), voltage, current, 1)
    sandia = _timed(lambda: Diode(*fit_sandia_simple(voltage, current)), voltage, current, 20)
    cells = [
        "not physical" if np.isnan(error) else f"{error:.4g} mA, {took:.{int(took < 100)}f} ms"
        for took, error in (ours, evolved, sandia)
    ]
    print(f"| {name} | {len(voltage)} | {' | '.join(cells)} | {evolved[0] / ours[0]:.0f} |")


def main() -> None:
    warnings.simplefilter("ignore")
    shared = [*sorted(_DATA.glob("curves/*")), *_DATA.glob("published/*sweep*")]
    curves = {
        path.stem: (curve.voltage, curve.current)
        for path in list(map(Path, sys.argv[1:])) or shared
        for curve in read_curves(path.read_bytes(), path.name)[:1]
    }
    if not curves:
        dice = random.Random(1)
        curves["bench"] = sweep(as_built(Module(), dice).lit(900, 45), 200, dice)
    print("Target: 100 times faster than differential evolution, at no worse error. CPU time.")
    print("| Curve | Points | Ours | Differential evolution | pvlib | Times faster |")
    print("|---" + "|--:" * 5 + "|")
    for name, measured in curves.items():
        points = power_quadrant(tidy(*measured).points)
        if not find_steps(points):
            _compare(name, *np.array(points).T.copy())


if __name__ == "__main__":
    main()
