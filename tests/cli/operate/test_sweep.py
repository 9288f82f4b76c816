import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.scheduler.measuring.sensor_calibration import fit_correction


@pytest.fixture
def station(cli, folder):
    return lambda *words: cli(*words, "--data", folder.path)


def test_sweep_prints_and_stores_both_curves_with_their_analysis(station):
    ref, test = json.loads(station("sweep", "--bench", "--json").out)
    assert (ref["module"], test["module"]) == ("ref", "test")
    assert ref["stc"]["p_mp"] == pytest.approx(50, rel=0.02)
    assert test["power_ratio"] == pytest.approx(test["current_ratio"], abs=0.01)
    assert "Power ratio" in station("sweep", "--bench").out
    assert len(json.loads(station("export", "curves", "--format", "json").out)) == 4


def test_sweep_in_too_little_light_says_so_and_prints_an_empty_list(station):
    station("config", "set", "sweep.min_irradiance", "1200")
    done = station("sweep", "--bench", "--json")
    assert (done.status, json.loads(done.out)) == (0, [])
    assert "Too little light" in done.err and "--force" in done.err


def test_sweep_refuses_a_string_beyond_the_load_and_size_load_names_what_would_do(station):
    station("config", "set", "module.series", "4")
    refused = station("sweep", "--bench")
    assert refused.status == 2 and "88.0 V" in refused.err
    sized = station("size-load", "--load", "capacitor").out
    assert "cannot sweep this" in sized
    for line in sized.splitlines():
        if line.startswith("  station config set"):
            assert station(*line.split()[1:]).status == 0
    assert len(json.loads(station("sweep", "--bench", "--json").out)) == 2


def test_size_load_needs_no_station_and_rates_the_capacitor_for_a_cold_day(cli):
    answer = json.loads(cli("size-load", "--voc", "45,1", "--isc", 5.48, "--json").out)
    assert answer["fitted"]["objections"] == []
    assert answer["loads"]["capacitor"]["settings"]["load.capacitor_v"] == 63
    assert cli("size-load", "--voc", 45).status == 2


@pytest.mark.parametrize(("volts", "amps", "series"), [(0.3, 0.01, 1), (0.6, 50, 1), (300, 50, 40)])
def test_size_load_answers_for_the_smallest_and_the_largest_modules(cli, volts, amps, series):
    done = cli("size-load", "--voc", volts, "--isc", amps, "--series", series)
    assert done.status == 0 and "capacitor:" in done.out


def test_a_sensor_is_calibrated_against_a_meter_and_later_sweeps_agree_with_it(station):
    def v_oc():
        return json.loads(station("sweep", "--bench", "--json").out)[0]["v_oc"]

    sensor = ("calibrate", "sensor", "voltage", "--bench", "--json")
    before, raw = v_oc(), json.loads(station(*sensor, "--read").out)["raw"]
    for _ in range(2):  # the second time must not correct twice
        made = json.loads(station(*sensor, "--meter", raw * 1.05).out)
        assert made["gain"] == pytest.approx(1.05, abs=0.005)
    assert v_oc() == pytest.approx(before * 1.05, rel=0.01)
    assert "voltage  board" in station("calibrate", "sensor").out
    station(*sensor, "--reset")
    assert json.loads(station("calibrate", "sensor", "--json").out) == []


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("current --point 1 1000 --point 3 3000", "unit"),
        ("current --point 1 1 --point 2 2.6 --point 3 3", "mistyped"),
        ("current --point 0 0", "zero"),
        ("current", "one thing to do"),
        ("--read", "Name a sensor"),
    ],
)
def test_a_calibration_that_cannot_be_right_is_refused_and_not_stored(station, words, said):
    done = station("calibrate", "sensor", *words.split())
    assert done.status == 2 and said in done.err
    assert json.loads(station("calibrate", "sensor", "--json").out) == []


@given(st.floats(0.85, 1.15), st.floats(-1, 1), st.lists(st.floats(5, 20), max_size=6))
def test_the_fit_finds_a_known_gain_and_offset(gain, offset, between):
    line, rmse = fit_correction("voltage", [(v, gain * v + offset) for v in [5, *between, 20]])
    assert (*line, rmse) == pytest.approx((gain, offset, 0), abs=1e-9)


def test_points_close_together_give_a_gain_or_for_a_thermometer_an_offset():
    assert fit_correction("voltage", [(20, 20.3), (20.02, 20.1)])[0] == (
        pytest.approx(1.0095, abs=1e-4),
        0,
    )
    assert fit_correction("temp_ref", [(0.5, 0.0)])[0] == (1, -0.5)
