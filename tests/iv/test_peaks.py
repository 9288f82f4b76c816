import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.iv_modules import sweep
from station.bench.field.module import BenchModule
from station.iv.datasheet import expected_curve
from station.iv.fit import model_current
from station.iv.peaks import find_steps, has_several_peaks
from station.iv.points import power_quadrant, tidy
from station.settings.module import Module


@pytest.mark.parametrize(("light", "peaks"), [(1.0, False), (0.7, True), (0.3, True)])
def test_a_shaded_substring_gives_several_peaks(light, peaks):
    module = replace(BenchModule.from_datasheet(Module()), shade=(light,) * 12)
    assert has_several_peaks(*sweep(module.lit(900, 45), 100, random.Random(1))) is peaks


@pytest.mark.parametrize("count", [30, 100, 1000])
@pytest.mark.parametrize(("noise", "digit"), [(0.002, 1e-6), (0.01, 1e-6), (0.002, 0.1)])
def test_noise_and_coarse_digits_are_neither_steps_nor_peaks(count, noise, digit):
    dice = np.random.default_rng(count)
    for light in np.linspace(800, 1100, 12):
        diode = expected_curve(Module(), light, 45)
        voltage = np.linspace(0, diode.v_oc, count)
        current = model_current(diode, voltage) + dice.normal(0, noise * diode.i_sc, count)
        current = np.round(current / digit) * digit
        assert not has_several_peaks(voltage, current)
        assert not find_steps(power_quadrant(tidy(voltage, current).points))


def test_no_points_have_no_peaks():
    assert not has_several_peaks([], [])
    assert not has_several_peaks([0.0] * 9, [0.01] * 9)
