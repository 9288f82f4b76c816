from datetime import UTC, date, datetime

import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from station.soiling.daily.solar import (
    day_start,
    longitude_from_light,
    solar_date,
    solar_noon,
    sunrise,
)
from station.soiling.daily.student import t95
from tests.twin_records import made_readings


@pytest.mark.parametrize("day", [date(2026, 2, 11), date(2026, 6, 21), date(2026, 11, 3)])
def test_noon_and_sunrise_agree_with_pvlib(day):
    times = pd.DatetimeIndex([day], tz="Etc/GMT+4")
    sun = pvlib.solarposition.sun_rise_set_transit_spa(times, -24.7, -65.4).iloc[0]
    assert solar_noon(day, -65.4) == pytest.approx(sun.transit.timestamp(), abs=60)
    # pvlib's sunrise is that of the sun's upper edge, lifted by refraction: four minutes earlier.
    assert sunrise(day, -24.7, -65.4) == pytest.approx(sun.sunrise.timestamp() + 240, abs=120)


def test_the_polar_night_has_no_sunrise():
    assert sunrise(date(2026, 12, 21), 78, 15) is None


@given(st.dates(date(1990, 1, 1), date(2100, 1, 1)), st.floats(-180, 180))
def test_a_day_holds_its_own_start_and_noon(day, longitude):
    assert solar_date(day_start(day, longitude) + 1, longitude) == day
    assert solar_date(solar_noon(day, longitude), longitude) == day


@pytest.mark.parametrize("noon", [0.2, 5, 12, 16.5, 23.9])
@pytest.mark.parametrize("nights", [True, False])
def test_noon_is_found_from_the_light_anywhere_on_earth(noon, nights):
    readings = [r for r in made_readings(4, noon=noon, step_s=600) if nights or r.g_ref > 100]
    longitude = longitude_from_light((r.time.timestamp(), r.g_ref) for r in readings)
    found = datetime.fromtimestamp(solar_noon(date(2025, 3, 2), longitude), UTC)
    assert (found.hour + found.minute / 60 - noon + 12) % 24 == pytest.approx(12, abs=0.15)


def test_cloudy_afternoons_do_not_move_noon():
    light = [
        (r.time.timestamp(), r.g_ref * (0.4 if 13 <= r.time.hour < 17 else 1))
        for r in made_readings(4, step_s=600)
    ]
    clear = [(r.time.timestamp(), r.g_ref) for r in made_readings(4, step_s=600)]
    assert longitude_from_light(light) == pytest.approx(longitude_from_light(clear), abs=0.5)


def test_one_morning_or_a_lamp_gives_no_noon():
    assert (
        longitude_from_light((r.time.timestamp(), r.g_ref) for r in made_readings(1)[:22]) is None
    )
    assert longitude_from_light((600.0 * step, 950.0) for step in range(500)) is None


@pytest.mark.parametrize("freedom", [1, 2, 4, 5, 6, 23, 500])
def test_students_t_agrees_with_scipy(freedom):
    assert t95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.002)
