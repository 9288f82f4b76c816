"""Where a log leaves something to guess, the band holds the truth or a warning says why not."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import station


def clear_days(latitude, start):
    """Twins tilted 30° to the south, whose dirt takes more from a slanting beam; the true loss."""
    times = pd.date_range(start, periods=40 * 48, freq="30min", tz="UTC")
    site = pvlib.location.Location(latitude, 0, altitude=0)
    sun = site.get_solarposition(times, method="ephemeris")
    sky = site.get_clearsky(times, solar_position=sun, linke_turbidity=3)
    place = (30, 180, sun.apparent_zenith, sun.azimuth)
    light = pvlib.irradiance.get_total_irradiance(*place, sky.dni, sky.ghi, sky.dhi)
    slant = 1 / np.cos(np.radians(pvlib.irradiance.aoi(*place).clip(0, 80)))
    dirt = 0.002 * (np.arange(len(times)) // 48)
    lost = dirt * (light.poa_direct * (0.4 + 0.6 * slant) + 1.4 * light.poa_diffuse)
    noise = 1 + 0.001 * np.random.default_rng(1).normal(size=len(times))
    frame = pd.DataFrame({"ref": light.poa_global, "test": (light.poa_global - lost) * noise})
    return frame, 100 * lost.sum() / light.poa_global.sum()


def holds(result, truth):
    return abs(result.total["energy_loss_pct"] - truth) <= result.total["energy_loss_uncertainty"]


def test_one_row_at_each_noon_is_not_passed_off_as_whole_days():
    frame, truth = clear_days(35, "2025-04-01")
    result = station.analyse_soiling(frame.at_time("12:00"), k_ref=1)
    assert holds(result, truth) and any("one row a day" in said for said in result.warnings)


@pytest.mark.parametrize(
    ("latitude", "start", "scale"), [(52, "2025-11-15", 1), (35, "2025-04-01", 0.4)]
)
def test_under_a_guessed_sun_what_is_taken_for_dew_widens_the_band(latitude, start, scale):
    frame, truth = clear_days(latitude, start)
    result = station.analyse_soiling(frame * scale, k_ref=1)
    assert holds(result, truth)
    assert scale == 1 or any("dew or shadows" in said for said in result.warnings)


def test_a_known_site_gets_no_such_warning():
    frame, truth = clear_days(35, "2025-04-01")
    result = station.analyse_soiling(frame, k_ref=1, lat=35, lon=0, tilt=30)
    assert holds(result, truth) and result.warnings == []
