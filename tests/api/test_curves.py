import json

import numpy as np
import pytest

import station

SHEET = {"isc": 3.0, "voc": 22.0, "imp": 2.78, "vmp": 18.0, "cells": 36}
SHEET |= {"alpha": "0.05 %/C", "beta": -0.33, "gamma": -0.42}


@pytest.fixture
def path(examples):
    return examples / "made-up-curve.csv"


def test_a_curve_gives_what_the_command_gives(cli, path):
    flags = [word for name, value in SHEET.items() for word in (f"--{name}", value)]
    [printed] = json.loads(cli("iv", path, "--json", *flags).out)
    [curve] = station.read_curves(path)
    light = {name: curve.attrs[name] for name in ("irradiance", "temp")}
    found = station.analyse_curve(curve.voltage, curve.current, **light, **SHEET)
    assert json.loads(json.dumps(found)) == printed | {"file": None}
    assert found["stc"]["p_mp"] == pytest.approx(50, rel=0.02)
    assert station.analyse_curves(path, **SHEET).to_dict("records") == [printed]


def test_gaps_in_the_points_and_the_conditions_are_missing_values(path):
    [curve] = station.read_curves(path)
    whole = station.analyse_curve(curve.voltage, curve.current)
    volts, amps = np.append(curve.voltage, np.nan), np.append(curve.current, 1.0)
    assert station.analyse_curve(volts, amps, temp=np.nan) == whole
    assert station.analyse_curve([], [])["warnings"]


def test_one_bad_file_among_several_costs_only_its_row(path, tmp_path):
    with pytest.warns(UserWarning, match="No such file"):
        table = station.analyse_curves([tmp_path / "none.csv", path])
    assert table.p_mp.notna().tolist() == [False, True]
    with pytest.raises(station.InputError, match="No such file"):
        station.analyse_curves(tmp_path / "none.csv")


@pytest.mark.parametrize(
    ("current", "options", "said"),
    [
        ([1.0], {}, "2 voltages and 1 currents"),
        (["a", "b"], {}, "current: could not convert"),
        ([[1.0, 0.0]], {}, "one curve's points"),
        ([1.0, 0.0], {"temp": 300}, "temp: 300 is not a number between -60 and 120"),
        ([1.0, 0.0], {"stc_method": "best"}, "iec2"),
        ([1.0, 0.0], {"isc": 3}, "also needs --voc, --imp, --vmp"),
        ([1.0, 0.0], {"cells": 36.5}, "not a whole number"),
        ([1.0, 0.0], {"module": "no such maker"}, "No module in the CEC table"),
    ],
)
def test_bad_input_names_its_cause(current, options, said):
    with pytest.raises(station.InputError, match=said):
        station.analyse_curve([0.0, 20.0], current, **options)
