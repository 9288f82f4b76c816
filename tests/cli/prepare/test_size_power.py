import json

import pandas as pd
import pvlib
import pytest

from station.scheduler.power.budget import months, panel_tilt


def sized(cli, *flags):
    return json.loads(cli("size-power", "--json", *flags).out)["modes"]


def test_the_published_supply_carries_only_waking_for_each_reading(cli):
    modes = sized(cli, "--lat", "-24,8")
    enough = [mode for mode, row in modes.items() if row["battery_is_enough"]]
    assert enough == ["wake_to_measure"] and modes["wake_to_measure"]["panel_is_enough"]


def test_measured_figures_give_the_sum_done_by_hand(cli):
    flags = ("--lat", 0, "--watts", 1, "--sun-hours", 4, "--dark-days", 2, "--mode", "always_on")
    (row,) = sized(cli, *flags).values()
    assert (row["daily_wh"], row["battery_wh"], row["panel_w"]) == (24, 60, 12)


def test_an_interval_too_short_to_sleep_in_saves_nothing(cli):
    modes = sized(cli, "--lat", 40, "--interval", 60)
    assert modes["wake_to_measure"] == modes["off_at_night"]


@pytest.mark.parametrize(("flags", "cause"), [((), "--lat"), (("--lat", 80), "winter sun")])
def test_a_site_that_cannot_be_sized_is_told_why(cli, folder, flags, cause):
    result = cli("size-power", "--data", folder.path, *flags)
    assert result.status == 2 and cause in result.err


@pytest.mark.parametrize(("latitude", "day"), [(40, "2026-12-10"), (-25, "2026-06-11")])
def test_the_winter_sun_on_the_panel_is_close_to_pvlibs(latitude, day):
    times = pd.date_range(day, periods=288, freq="5min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(times, latitude, 0).query("zenith < 90")
    cosine = pvlib.tools.cosd(sun.zenith)
    ghi = 0.6 * pvlib.irradiance.get_extra_radiation(sun.index) * cosine
    diffuse = 0.294 * ghi  # Liu and Jordan's fraction at that clearness
    plane = (panel_tilt(latitude), 180 if latitude > 0 else 0, sun.zenith, sun.azimuth)
    light = pvlib.irradiance.get_total_irradiance(
        *plane, (ghi - diffuse) / cosine, ghi, diffuse, albedo=0.2
    )
    ours = months(latitude, 0.6)[int(day[5:7]) - 1].sun_hours
    assert ours == pytest.approx(light.poa_global.sum() / 12_000, rel=0.03)
