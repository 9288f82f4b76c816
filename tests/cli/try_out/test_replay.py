import json

import pandas as pd
import pvlib
import pytest


def replayed_days(cli, tmp_path, *words):
    result = cli("replay", *words, "--unit", "W/m2", "--data", tmp_path / "s")
    assert result.status == 0, result.err
    days = json.loads(cli("export", "days", "--format", "json", "--data", tmp_path / "s").out)
    return pd.Series({day["date"]: day["soiling_ratio"] for day in days}, dtype=float)


def own_sums(log, middles, longitude, ref, test):
    """The file's own ratio within two hours of solar noon, which pvlib finds."""
    minutes = pvlib.solarposition.equation_of_time_spencer71(middles.day_of_year)
    near = abs(pvlib.solarposition.hour_angle(middles, longitude, minutes)) <= 30
    sums = log[near].groupby(middles[near].strftime("%Y-%m-%d"))[[ref, test]].sum()
    return sums[test] / sums[ref]


def test_a_cloudy_week_in_bumbuna(cli, tmp_path, shared_data):
    path = shared_data / "logs/bumbuna-1min.csv"
    log = pd.read_csv(path)
    times = pd.DatetimeIndex(pd.to_datetime(log.Timestamp, format="%m/%d/%Y %H:%M", utc=True))
    days = replayed_days(cli, tmp_path, path, "--ref", "ModA", "--test", "ModB")
    errors = (days - own_sums(log, times, -11.73, "ModA", "ModB")).abs()
    print(f"worst day: {errors.max():.4f}")
    assert (len(errors), (errors <= 0.003).all()) == (7, True)


@pytest.mark.long
def test_two_dusty_months_in_bauchi(cli, tmp_path, shared_data):
    path = shared_data / "logs/bauchi-hourly.csv"
    log = pd.read_csv(path)
    middles = pd.DatetimeIndex(log.Timestamp).tz_localize("Etc/GMT-1") + pd.Timedelta(minutes=30)
    columns = ("--ref", "ModA_MEAN", "--test", "ModB_MEAN")
    days = replayed_days(
        cli, tmp_path, path, *columns, "--from", "2021-11-01", "--to", "2021-12-31"
    )
    errors = (days - own_sums(log, middles, 9.8, "ModA_MEAN", "ModB_MEAN")).abs()
    errors = errors["2021-11-01":"2021-12-31"]
    print(f"within 0.004: {(errors <= 0.004).sum()} of 61; worst day: {errors.max():.4f}")
    assert (len(errors), (errors <= 0.004).mean() >= 0.95) == (61, True)


@pytest.fixture
def log(tmp_path):
    minutes = [*range(60), *range(120, 180)]
    rows = [
        f"2026-03-01 {11 + m // 60}:{m % 60:02},{800 + m},{0.9 * (800 + m)},0.1" for m in minutes
    ]
    rows[20] = "2026-03-01 11:20,820,NAN,0.1"
    (tmp_path / "log.csv").write_text("\n".join(["time,ref,test,rain", *rows]))
    return tmp_path / "log.csv"


def test_a_gap_in_the_log_is_a_gap_in_the_readings_and_twice_adds_nothing(cli, tmp_path, log):
    for _ in range(2):
        replayed_days(cli, tmp_path, log, "--lat", "0", "--lon", "0")
    readings = json.loads(cli("export", "readings", "--json", "--data", tmp_path / "s").out)
    expected = [f"{hour}:{tens}0" for hour in (11, 13) for tens in range(6)]
    expected.remove("11:20")
    assert [reading["time"][11:16] for reading in readings] == expected
    assert [r["soiling_ratio"] for r in readings] == pytest.approx([0.9] * 11, abs=0.001)


def test_a_missing_column_is_named(cli, log):
    result = cli("replay", log, "--ref", "ref", "--test", "ModZ")
    assert (result.status, "ModZ" in result.err, result.err.count("\n")) == (2, True, 1)
