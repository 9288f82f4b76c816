import json
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import station

PRICES = {"plant_kwp": 5000, "yield_": 1900, "tariff": 0.06, "cleaning_cost": 2500}
FLAGS = ["--plant-kwp", 5000, "--yield", 1900, "--tariff", 0.06, "--cleaning-cost", 2500]


def nameless(analysis):
    return {key: value for key, value in analysis.items() if key != "site"}


def test_the_result_is_the_commands_json(cli, log_file):
    printed = json.loads(cli("soiling", log_file, "--json", "--k-ref", 0.98, *FLAGS).out)
    result = station.analyse_soiling(log_file, k_ref=0.98, **PRICES)
    assert dict(result) == printed
    assert list(result.days) == list(printed["days"][0])
    assert result.days.soiling_ratio["2025-06-01"] == printed["days"][31]["soiling_ratio"]
    assert result.months.money_lost["2025-05"] == printed["months"][0]["money_lost"]
    assert str(result).startswith(printed["advice"]["message"])


SHAPES = {
    "as read": lambda f: f,
    "times in a column": lambda f: f.reset_index(),
    "times as text": lambda f: f.reset_index().astype({"time": str}),
    "times as an unnamed index": lambda f: f.rename_axis(None),
    "times with no zone": lambda f: f.tz_localize(None),
    "a named zone": lambda f: f.tz_convert("America/Argentina/Salta"),
    "a fixed offset": lambda f: f.tz_convert(timezone(timedelta(hours=-3))),
    "shuffled": lambda f: f.sample(frac=1, random_state=1),
    "every row twice": lambda f: pd.concat([f, f]),
    "nullable numbers": lambda f: f.astype("Float64"),
    "numbers as objects": lambda f: f.astype(object),
    "other columns": lambda f: f.assign(note="ok", wind=3.0),
    "two levels of index": lambda f: f.assign(site="A").set_index("site", append=True),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_gives_what_its_file_gives(log_file, shape):
    frame = station.read_log(log_file)
    before = (given := SHAPES[shape](frame)).copy()
    assert nameless(station.analyse_soiling(given)) == nameless(station.analyse_soiling(log_file))
    pd.testing.assert_frame_equal(given, before)


def test_days_are_those_of_the_frames_own_zone():
    """East of the date line's twin meridian, UTC alone would put each day on the date before."""
    times = pd.date_range("2026-01-01", "2026-01-04", freq="10min", tz="Pacific/Tongatapu")
    light = 1000 * np.clip(np.cos((times.hour + times.minute / 60 - 12.7) / 3.82), 0, None)
    frame = pd.DataFrame({"ref": light, "test": 0.97 * light}, times)
    days = station.analyse_soiling(frame, k_ref=1).days.dropna(subset="soiling_ratio")
    assert days.soiling_ratio.to_dict() == {pd.Timestamp(f"2026-01-0{d}"): 0.97 for d in (1, 2, 3)}


def test_a_log_comes_in_its_zone_with_usual_names_and_says_what_it_lost(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "Fecha;Limpio (mA);Sucio (mA);Lluvia;Limpieza\n"
        "14/03/2026 12:10;3000;2900;0,2;1\n14/03/2026 12:00;2800;roto;0;0\n"
    )
    with pytest.warns(UserWarning, match="“roto” on line 3"):
        frame = station.read_log(path, tz="America/Santiago")
    assert [str(time) for time in frame.index] == [
        "2026-03-14 12:00:00-03:00",
        "2026-03-14 12:10:00-03:00",
    ]
    assert frame.iloc[1].to_dict() == pytest.approx(
        {"isc_ref": 3.0, "isc_test": 2.9, "rain_mm": 0.2, "ref_cleaning": True}
    )
    assert frame.attrs["columns"]["ref"] == "Limpio (mA)"


def test_a_real_year_gives_the_same_through_a_frame(shared_data):
    path = shared_data / "logs" / "bauchi-hourly.csv"
    frame = station.read_log(path, tz="UTC+1", stamp="start")
    direct = station.analyse_soiling(path, tz="UTC+1", stamp="start")
    assert nameless(station.analyse_soiling(frame)) == nameless(direct)


@pytest.mark.parametrize(
    ("options", "error", "said"),
    [
        ({"kref": 1}, TypeError, "Did you mean 'k_ref'"),
        ({"yield": 1900}, TypeError, "Did you mean 'yield_'"),
        ({"k_ref": 0}, station.InputError, "k_ref: 0 is not a number between"),
        ({"lon": "west"}, station.InputError, "lon: 'west' is not a number"),
        ({"lon": float("nan")}, station.InputError, "lon: nan is not a number"),
        ({"stamp": "late"}, station.InputError, "start, middle, end"),
        ({"tariff": -1}, station.InputError, "--tariff: .* too low"),
        ({"ref": "isc_rf"}, station.InputError, "Did you mean “isc_ref "),
        ({"data": "no-such-folder"}, station.InputError, "no-such-folder"),
    ],
)
def test_a_bad_option_is_named(log_file, options, error, said):
    with pytest.raises(error, match=said):
        station.analyse_soiling(log_file, **options)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (pd.DataFrame(), "The DataFrame is empty"),
        (pd.DataFrame({"ref": [1.0, 2.0], "test": [1.0, 2.0]}), "no column of times"),
        (pd.Series([1.0]), "not a Series"),
    ],
)
def test_what_is_no_log_is_refused_with_the_cause(given, said):
    with pytest.raises(station.InputError, match=said):
        station.analyse_soiling(given)
