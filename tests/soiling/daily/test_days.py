import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.records import Reading
from station.settings.site import Gates
from station.soiling.daily.columns import TwinColumns
from station.soiling.daily.days import days_from_readings, weighted_ratio
from tests.twin_records import made_readings


def day_of(readings):
    (day,) = days_from_readings(readings, Gates(), 0.0)
    return day


@pytest.mark.parametrize(
    ("ratio", "flags"),
    [
        (lambda _, hour: 0.965 if hour < 13 else 0.99, ("changed_at_noon",)),
        (lambda _, hour: 0.9 if 12.95 < hour < 13.05 else 0.99, ()),
        (lambda _, hour: 0.9 + 0.005 * hour, ()),
    ],
)
def test_a_lasting_step_around_noon_is_flagged_and_a_bird_or_a_slope_is_not(ratio, flags):
    assert day_of(made_readings(1, ratio, step_s=600)).flags == flags


def test_only_the_hours_around_noon_count():
    day = day_of(made_readings(1, lambda _, hour: 0.97 if 9.9 < hour < 14.5 else 0.8))
    assert day.soiling_ratio == pytest.approx(0.97, abs=0.0003)
    assert (day.samples, day.flags) == (8, ())
    assert day.insolation == pytest.approx(7.64, rel=0.02)


@given(st.lists(st.tuples(st.floats(200, 1400), st.floats(0.5, 1.1)), min_size=1, max_size=40))
def test_the_ratio_is_that_of_the_sums_of_light(pairs):
    ratio, uncertainty = weighted_ratio(pairs)
    assert ratio == pytest.approx(sum(g * r for g, r in pairs) / sum(g for g, _ in pairs))
    assert uncertainty > 0


@pytest.mark.parametrize("count", [4, 24])
def test_the_uncertainty_holds_the_truth_on_about_95_days_in_100(count):
    dice = random.Random(1)
    days = [
        weighted_ratio([(dice.uniform(700, 1000), dice.gauss(0.95, 0.003)) for _ in range(count)])
        for _ in range(2000)
    ]
    assert 0.93 < np.mean([abs(ratio - 0.95) <= doubt for ratio, doubt in days]) < 0.975


def test_a_bird_on_the_module_is_rejected():
    day = day_of(made_readings(1, lambda _, hour: 0.6 if hour == 12 else 0.97))
    assert day.soiling_ratio == pytest.approx(0.97, abs=0.0003)
    assert day.samples == 7


def test_a_day_with_too_few_good_readings_says_so():
    readings = [
        r if r.time.hour == 12 else replace(r, soiling_ratio=None) for r in made_readings(1)
    ]
    day = day_of(readings)
    assert (day.soiling_ratio, day.uncertainty, day.samples) == (None, None, 2)
    assert day.flags == ("too_few_samples",)


def test_readings_on_an_untrusted_clock_and_nights_alone_make_no_day():
    untimed = [replace(r, flags=("clock_untrusted",)) for r in made_readings(1)]
    assert days_from_readings(untimed, Gates(), 0.0) == []
    assert days_from_readings(made_readings(1)[:8], Gates(), 0.0) == []


def test_a_stuck_sensor_gives_a_flagged_gap_and_no_ratio():
    stuck = [replace(r, isc_test=2.5) for r in made_readings(1)]
    assert day_of(stuck).soiling_ratio is None
    assert "stuck_sensor" in day_of(stuck).flags


def test_a_dead_test_channel_is_no_total_loss():
    day = day_of(made_readings(1, lambda day, hour: 0.0))
    assert (day.soiling_ratio, day.flags) == (None, ("too_few_samples", "stuck_sensor"))


def test_a_files_columns_give_the_same_days_as_the_stations_readings():
    readings = made_readings(3, lambda day, _: 1 - day / 100, noon=16.4)
    time = np.array([int(r.time.timestamp()) for r in readings])
    ref, test = (np.array([getattr(r, name) for r in readings]) for name in ("g_ref", "g_test"))
    days = TwinColumns(time, ref, test, ref, test).days(-66.0, Gates())
    assert len(days) == 3
    assert days == days_from_readings(readings, Gates(), -66.0)


@pytest.mark.parametrize(
    ("file", "suffix", "every", "noon", "months", "tolerance", "share"),
    [
        ("bumbuna-1min.csv", "", 10, ("10:30", "14:30"), (10, 11), 0.003, 1.0),
        ("bauchi-hourly.csv", "_MEAN", 1, ("10:00", "13:00"), (11, 12), 0.004, 0.95),
    ],
)
def test_real_days_match_their_files_own_sums(
    shared_data, file, suffix, every, noon, months, tolerance, share
):
    table = pd.read_csv(shared_data / "logs" / file, index_col=0, parse_dates=True)
    table = table.loc[table.index.month.isin(months), [f"ModA{suffix}", f"ModB{suffix}"]]
    readings = [
        Reading(time, g_ref=ref, soiling_ratio=test / ref if ref >= 200 else None)
        for time, ref, test in table.tz_localize("UTC")[::every].itertuples()
    ]
    sums = table.between_time(*noon).resample("D").sum()
    truth = sums.iloc[:, 1] / sums.iloc[:, 0]
    errors = [d.soiling_ratio - truth[str(d.date)] for d in days_from_readings(readings, Gates())]
    assert len(errors) >= 7
    assert np.mean(np.abs(errors) <= tolerance) >= share
