import csv
import json
import random
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem

from station.files.curves.reader import read_curves
from station.iv.analysis import analyse_curve
from station.iv.datasheet import expected_curve
from station.iv.diode import Diode, thermal_voltage
from station.iv.fit import model_current
from station.iv.trace import traces
from station.settings.module import Module
from station.text import pack

TRUE = expected_curve(Module(), 900, 45)
KNOWN = {"module": Module(area_m2=0.35), "irradiance": 900, "temp": 45}
# The least RMS error in mA that least squares and differential evolution both reach.
BEST = {
    "curves/lab-poly.csv": 9.383,
    "curves/aged-3637-points.csv": 36.86,
    "curves/outdoor-smooth.csv": 6.363,
    "curves/unsorted.csv": 7.090,
    "curves/single-cell.csv": 1.002,
    "curves/stm6-40.txt": 1.722,
    "curves/negative-current-past-voc.csv": 27.21,
    "published/relay-bank-sweep-rsm060p.csv": 59.87,
}


def analyse_file(path):
    return [analyse_curve(c.voltage, c.current) for c in read_curves(path.read_bytes(), path.name)]


def true_diodes(path):
    with path.open() as file:
        rows = [list(map(float, row)) for row in list(csv.reader(file))[1:]]
    return [Diode(*row[1:5], row[5] * row[6] * thermal_voltage(25)) for row in rows]


def sampled(low=0.0, high=1.0, count=100):
    voltage = np.linspace(low, high, count) * TRUE.v_oc
    return voltage, model_current(TRUE, voltage)


@pytest.mark.parametrize("name", BEST)
def test_a_measured_curve_gets_the_best_fit_and_no_finding(shared_data, name):
    (result,) = analyse_file(shared_data / name)
    assert result["fit"]["rmse"] * 1000 == pytest.approx(BEST[name], rel=0.01)
    assert all(result["fit"][key] > 0 for key in Diode._fields)
    assert 10 < result["v_oc"] / result["fit"]["nNsVth"] < 35
    assert result["findings"] == []


def test_the_stepped_curve_has_both_its_steps_and_its_higher_peak(shared_data):
    (result,) = analyse_file(shared_data / "curves/outdoor-two-steps.csv")
    (finding,) = result["findings"]
    assert (finding["kind"], finding["message"].values["count"]) == ("steps", 2)
    assert result["p_mp"] == pytest.approx(33.068 * 1.294, rel=0.005)
    assert "do not rely on the fit" in result["warnings"][0]


def test_key_points_agree_with_the_tracers_own(shared_data):
    (result,) = analyse_file(shared_data / "curves/negative-current-past-voc.csv")
    found = [result[key] for key in ("i_sc", "v_oc", "p_mp")]
    assert found == pytest.approx([13.597, 45.495, 472.06], rel=0.005)


def test_exact_curves_give_back_their_five_parameters(shared_data):
    results = analyse_file(shared_data / "known/case1-curves.csv")
    truths = true_diodes(shared_data / "known/case1-parameters.csv")
    for result, truth in zip(results, truths, strict=True):
        assert [result["fit"][key] for key in Diode._fields] == pytest.approx(
            truth, rel=0.001, abs=0
        )


def test_noisy_curves_give_the_true_power_on_average(shared_data):
    (truth,) = true_diodes(shared_data / "known/case3a-parameters.csv")
    powers = [result["p_mp"] for result in analyse_file(shared_data / "known/case3a-curves.csv")]
    assert statistics.mean(powers) == pytest.approx(truth.p_mp, rel=0.001)
    # Each curve's current drifts as a whole, by about 0.1 %, which no analysis can see.
    assert powers == pytest.approx([truth.p_mp] * 50, rel=0.003)


@given(
    st.floats(0.2, 15),
    st.floats(0.5, 900),
    st.floats(0.005, 0.3),
    st.floats(5, 2000),
    st.floats(12, 32),
)
def test_the_fit_recovers_any_module_that_pvlib_draws(i_sc, v_oc, series, shunt, sharpness):
    truth = Diode.through(i_sc, v_oc, series * v_oc / i_sc, shunt * v_oc / i_sc, v_oc / sharpness)
    voltage = np.linspace(0, v_oc, 60)
    result = analyse_curve(voltage, pvsystem.i_from_v(voltage, *truth))
    assert [result["fit"][key] for key in Diode._fields] == pytest.approx(truth, rel=0.001, abs=0)
    assert result["p_mp"] == pytest.approx(truth.p_mp, rel=1e-4)


def test_a_sound_module_meets_its_datasheet_in_a_small_plain_record():
    result = analyse_curve(*sampled(), **KNOWN)
    assert result["share_of_expected"] == 1
    assert result["efficiency"] == pytest.approx(TRUE.p_mp / 900 / 0.35, abs=1e-5)
    assert result["stc"]["p_mp"] == pytest.approx(50, rel=0.002)
    assert result["findings"] == result["unchecked"] == result["warnings"] == []
    assert len(json.dumps(pack(result), allow_nan=False)) < 1100
    assert "np." not in repr(result)


@pytest.mark.parametrize(("volts", "amps"), [(1, -1), (-1, 1), (-1, -1)])
def test_order_and_signs_change_nothing(volts, amps):
    points = list(zip(*sampled(-0.02, 1.1), strict=True))
    plain = analyse_curve(*zip(*points, strict=True))
    random.Random(1).shuffle(points)
    assert analyse_curve([v * volts for v, _ in points], [i * amps for _, i in points]) == plain


def test_zeros_past_voc_and_padding_do_not_move_voc():
    voltage, current = sampled(0, 1.3)
    result = analyse_curve([*voltage, 0, 0], [*np.maximum(current, 0), 0, 0])
    assert result["v_oc"] == pytest.approx(TRUE.v_oc, rel=1e-4)


@pytest.mark.parametrize(("place", "amps"), [(0, 0.001), (30, 0.0), (78, 4.0), (99, 60.0)])
def test_a_glitch_is_left_out_and_said_to_be(place, amps):
    voltage, current = sampled(0.01)
    current[place] = amps
    result = analyse_curve(voltage, current)
    assert result["p_mp"] == pytest.approx(TRUE.p_mp, rel=1e-4)
    assert (result["findings"], result["warnings"]) == ([], ["Stray points left out: 1."])


@pytest.mark.parametrize(
    ("low", "high", "missing", "says"),
    [
        (0.5, 1, [], "Isc is extrapolated"),
        (0, 0.98, [], "Voc is extrapolated"),
        (0.72, 1, ["i_sc", "fill_factor"], "too far from 0 V"),
        (0, 0.9, ["v_oc", "fill_factor"], "too far from 0 A"),
        (0.88, 1, ["i_sc", "p_mp", "fill_factor"], "maximum power point"),
    ],
)
def test_part_of_a_curve_gives_only_what_it_shows(low, high, missing, says):
    result = analyse_curve(*sampled(low, high), **KNOWN)
    for key in ("i_sc", "v_oc", "p_mp", "fill_factor"):
        true = pytest.approx(TRUE.key_points().as_dict()[key], rel=0.001)
        assert result[key] == (None if key in missing else true)
    assert says in " ".join(result["warnings"])


def nights():
    dice = np.random.default_rng(1)
    yield [], []
    yield [0, 17, 21], [3, 2.8, 0]
    yield [0.0] * 50, [0.0] * 50
    yield sampled(0, 0.5)
    yield np.linspace(0, 22, 50), -1e-9 * np.expm1(np.linspace(0, 22, 50))
    for count in (8, 12, 23, 50, 400) * 40:
        offset = dice.choice([0, 0.002, 0.02])
        yield dice.normal(0.02, 0.03, count), dice.normal(offset, 0.004, count)
        yield np.linspace(0, dice.choice([0.3, 20]), count), dice.normal(offset, 0.004, count)


def test_no_curve_gives_a_warning_and_no_number():
    for voltage, current in nights():
        result = analyse_curve(voltage, current, irradiance=900, temp=20)
        assert result["warnings"][0].startswith("No curve"), (voltage, current)
        assert {key for key, value in result.items() if value} == {"warnings", "unchecked"}


def test_a_failed_sensor_or_a_bad_datasheet_costs_only_what_depends_on_it():
    for known in ({"temp": -127}, {"irradiance": float("nan")}, {"module": Module(i_sc=1)}):
        result = analyse_curve(*sampled(), **KNOWN | known)
        assert result["p_mp"] == pytest.approx(TRUE.p_mp, rel=1e-4)
        assert result["expected"] is None and result["warnings"]


@given(
    st.lists(
        st.tuples(st.floats(0, 50), st.floats(0, 10)) | st.tuples(st.floats(), st.floats()),
        max_size=40,
    ),
    st.booleans(),
    st.sampled_from([None, Module()]),
    st.floats(0, 2000),
    st.floats(-60, 120),
    st.sampled_from(["iec1", "iec2", "simple"]),
)
def test_any_points_give_plain_json(points, falling, module, irradiance, temp, method):
    voltage, current = [v for v, _ in points], [i for _, i in points]
    if falling:
        voltage, current = sorted(voltage), sorted(current, reverse=True)
    result = analyse_curve(
        voltage, current, module=module, irradiance=irradiance, temp=temp, stc_method=method
    )
    assert traces(voltage, current, json.loads(json.dumps(result, allow_nan=False)))
    assert all(result[key] is None or result[key] > 0 for key in ("i_sc", "v_oc", "p_mp"))


def test_points_bunched_near_zero_volts_do_not_tilt_isc():
    far = [(volts, amps) for volts, amps in TRUE.points() if volts > 6]
    bunched = [(0.59, TRUE.i_sc - 0.004), (0.61, TRUE.i_sc), (0.64, TRUE.i_sc + 0.002)]
    result = analyse_curve(*zip(*bunched, *far, strict=True))
    assert result["i_sc"] == pytest.approx(TRUE.i_sc, rel=0.003)
