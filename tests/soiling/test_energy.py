"""Logs whose light and dirt are plain formulas, so that the true energy loss is a sum."""

import math

import numpy as np
import pandas as pd
import pytest

import station
from station.errors import InputError
from station.settings.model import Settings
from station.soiling.energy.plane import plane_of
from tests.twin_records import FIRST, analysed, made_days, morning, on


def twin_log(days=60, growth=0.6, west=0.0, north=0.0, first="2025-03-01", every=20):
    """Clear half hours on a plane tilted by its latitude, at Greenwich. `dirty` is the truth."""
    times = pd.date_range(first, periods=48 * days, freq="30min")
    number, hour = np.divmod(np.arange(len(times)), 48)
    year = 2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365
    late = 9.87 * np.sin(2 * year) - 7.53 * np.cos(year) - 1.5 * np.sin(year)
    spin, lean = np.radians(7.5 * hour - 180 + late / 4), np.radians(23.44) * np.sin(year)
    east, up, axial = -np.cos(lean) * np.sin(spin), np.cos(lean) * np.cos(spin), np.sin(lean)
    facing = np.maximum(up, 0)
    sky = 110 * np.sqrt(facing)
    beam = 950 * 0.85 ** (1 / np.maximum(facing, 0.02) - 1)
    depth = 0.003 * (number % every)

    def lit(cosine):
        slant = 1 / np.maximum(cosine, 0.1) - 1
        direct = beam * np.maximum(cosine, 0) * (1 - depth * (1 + growth * slant))
        return direct + sky * (1 - depth * (1 + growth * 0.9))

    askew = up - math.radians(west) * east + math.radians(north) * axial
    columns = {"g_ref": beam * facing + sky, "g_test": lit(askew) * (up > 0), "dirty": lit(up)}
    return pd.DataFrame(columns | {"hour": hour / 2, "number": number}, times)


def truth(log):
    sums = log.groupby("number").sum()
    return (100 * (1 - sums.dirty / sums.g_ref)).to_numpy()


def analyse(log, **options):
    given = log.drop(columns=["dirty", "hour", "number"])
    return station.analyse_soiling(given, **({"k_ref": 1, "lon": 0} | options))


def errors(result, log):
    return np.abs(result.days.energy_loss_pct.to_numpy() - truth(log))


@pytest.mark.parametrize("growth", [0.0, 0.4, 1.0])
def test_the_growth_with_the_angle_is_measured_and_not_assumed(growth):
    log = twin_log(growth=growth)
    result = analyse(log)
    assert errors(result, log).max() < 0.1
    at_60 = next(each for each in result["energy"]["growth"] if each["angle"] == 60)
    assert at_60["times"] == pytest.approx(1 + growth, rel=0.15)
    assert (result.total["energy_loss_pct"] > 1.1 * result.total["loss_pct"]) == bool(growth)


def test_money_and_the_headline_follow_the_energy_and_the_old_keys_stay_at_noon():
    log = twin_log(59)
    result = analyse(log, plant_kwp=5000, yield_=1826.25, tariff=0.04, cleaning_cost=900)
    advice, total = result.advice, result.total
    assert advice["energy_loss_pct"] == pytest.approx(truth(log)[-1], abs=0.1)
    assert advice["loss_pct"] == pytest.approx(100 * (1 - result.days.soiling_ratio.iloc[-1]), 0.01)
    assert f"takes {advice['energy_loss_pct']:.1f} %" in advice["message"]
    assert advice["cost_per_day"] == pytest.approx(10 * advice["energy_loss_pct"], abs=0.1)
    assert total["money_lost"] == pytest.approx(59 * 10 * total["energy_loss_pct"], rel=0.005)


@pytest.mark.parametrize("twin", ["g_ref", "g_test"])
def test_dew_and_a_daily_shadow_are_left_out(twin):
    log = twin_log()
    seen = log.copy()
    seen.loc[(log.hour <= 8) & (log.number % 3 == 0), twin] *= 0.9
    seen.loc[log.hour.between(16, 17), twin] *= 0.7
    result = analyse(seen)
    assert (errors(result, log) < 0.05 * truth(log) + 0.05).all()
    energy = result["energy"]
    assert abs(energy["all_day_sums_pct"] - truth(log).mean()) > 2
    explained = energy["all_day_sums_pct"] + energy["added_pct"]["dew_and_shadows"]
    assert explained == pytest.approx(result.total["energy_loss_pct"], abs=0.1)


def test_an_afternoon_rain_is_no_shadow():
    log = twin_log(40, every=99)
    washed = log.index >= "2025-03-31 15:00"
    log.loc[washed, "g_test"] = log.loc[washed, "dirty"] = log.g_ref[washed]
    assert errors(analyse(log), log)[30] < 0.2


@pytest.mark.parametrize(("west", "north"), [(0.5, -0.5), (-0.3, 0.4), (0.0, 2.0)])
def test_twins_out_of_plane_are_measured_and_corrected(west, north):
    log = twin_log(240, west=west, north=north)
    log["cleaning"] = np.where((log.number % 20 == 0) & (log.hour == 6), "both", "")
    result = analyse(log, k_ref=None)
    mount = result["mount"]
    assert (mount["west_deg"], mount["north_deg"]) == pytest.approx((west, north), 0.2, 0.1)
    at_noon = 100 * (1 - result.days.soiling_ratio[::20])
    # What K is off by stays; what moves with the seasons goes.
    assert np.ptp(result.days.energy_loss_pct[::20]) < np.ptp(at_noon) / 5
    assert (errors(result, log) <= result.days.energy_loss_uncertainty).all()
    assert any("further north" in warning for warning in result.warnings) == (north > 1)


def test_a_cleaning_column_may_name_the_module():
    log = twin_log(45)
    words = {0: "Both", 20: "test", 25: "ref", 30: "no", 35: "1", 40: "ambos", 41: "half"}
    log["cleaning"] = log.number.map(words).where(log.hour == 6, "").fillna("")
    result = analyse(log)
    assert result["reference"]["cleanings_logged"] == 4
    assert list(result.cleanings[result.cleanings.logged].date.dt.date) == [on(20), on(40)]
    assert "“half”" in result.warnings[0]


@pytest.mark.parametrize("position", [{}, {"lon": None}])
@pytest.mark.parametrize("hours", [(8, 12.5), (11, 16)])
def test_some_hours_of_each_day_keep_their_noon_and_get_a_wider_band(hours, position):
    log = twin_log()
    whole, some = analyse(log), analyse(log[log.hour.between(*hours)], **position)
    assert some.warnings == []
    assert some.days.samples.between(5, 7).all()
    assert (errors(some, log) <= some.days.energy_loss_uncertainty).all()
    assert some.total["energy_loss_uncertainty"] > whole.total["energy_loss_uncertainty"]
    assert some["energy"]["modelled_pct"] > 25 > whole["energy"]["modelled_pct"]


def test_some_hours_in_the_wrong_time_zone_are_still_told():
    log = twin_log(20)
    (warning,) = analyse(log[log.hour.between(8, 12.5)], lon=-75).warnings
    assert "time zone" in warning


def test_twins_that_were_never_matched_have_that_in_their_band():
    assert analyse(twin_log(10), k_ref=None).total["energy_loss_uncertainty"] >= 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "assumed to be fixed, tilted by the latitude and facing the equator"),
        ({"site.latitude": -24}, "assumed to be fixed, tilted 24° with an azimuth of 0°"),
        ({"mount.tilt": 20, "mount.azimuth": 10}, "azimuth of 10°, at latitude -20°"),
        ({"site.latitude": 9, "mount.tracker": True, "mount.bifacial": True}, "are bifacial, on"),
    ],
)
def test_what_is_assumed_of_the_mount_is_said(changes, words):
    assert words in plane_of(Settings().changed(changes)).message


@pytest.mark.parametrize(
    "options", [{"tilt": 91}, {"azimuth": -10}, {"tracker": True, "tilt": 0}, {"bifacial": "no"}]
)
def test_an_impossible_mount_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        analyse(twin_log(2), **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_mount_and_any_ragged_log_give_finite_figures(seed):
    dice = np.random.default_rng(seed)
    log = twin_log(int(dice.choice([1, 2, 9])))
    log["g_test"] *= dice.choice([1, 1, 1, 1, 0, 1.3, np.nan], len(log)) if seed % 2 else 1
    log = log[dice.random(len(log)) < dice.uniform(0.6, 1)]
    mount = {"tilt": dice.choice([0, 45, 90]), "azimuth": dice.choice([0, 90, 270])}
    mount = {"tracker": True} if seed % 3 == 0 else mount
    result = analyse(log, lat=dice.choice([-90, -40, 0, 75]), bifacial=seed > 5, **mount)
    rated = result.days.dropna(subset="soiling_ratio")
    assert np.isfinite(rated[["energy_loss_pct", "energy_loss_uncertainty"]]).all(axis=None)


def swept(band, clean_days):
    """Twins 1.5 % apart in power, with a band of dirt from day 15 until a cleaning on day 30."""
    dice = np.random.default_rng(1)
    pairs = [
        (on(day).toordinal() + hour / 24, 1.015 * (1 - band * (15 <= day < 30)) + noise)
        for day in range(40)
        for hour, noise in enumerate(dice.normal(0, 0.002, 4))
        if day != 22
    ]
    ratios = [1 - 0.001 * max(day - 4, 0) if day < 30 else 1.0 for day in range(40)]
    return lambda count: analysed(
        made_days(ratios[:count]),
        power_pairs=[pair for pair in pairs if pair[0] < FIRST.toordinal() + count - 0.5],
        calibration_days={on(day) for day in range(clean_days)},
        test_cleanings=[morning(30)] * (count > 30),
    )


@pytest.mark.parametrize("band", [0.03, -0.02, 0.0])
def test_the_energy_loss_follows_the_power_which_has_a_k_of_its_own(band):
    result = swept(band, clean_days=5)(29)
    assert result["energy"]["k_power"] == pytest.approx(1.015, abs=0.002)
    beyond = [d["energy_loss_pct"] - 100 * (1 - d["soiling_ratio"]) for d in result["days"]]
    assert beyond == pytest.approx([0] * 15 + [98 * band] * 14, abs=0.3)
    assert bool(result["energy"]["message"]) == bool(band)
    assert result["advice"]["energy_loss_pct"] == pytest.approx(2.4 + 98 * band, abs=0.3)


def test_with_no_clean_day_the_power_waits_for_a_cleaning_to_give_its_k():
    until = swept(0.03, clean_days=0)
    assert (until(29)["energy"]["k_power"], until(29)["energy"]["uneven_pct"]) == (None, 0)
    assert until(40)["days"][20]["energy_loss_pct"] == pytest.approx(1.6 + 2.95, abs=0.3)
