"""The harsh world's geometry and optics, against pvlib's."""

import math
from datetime import UTC, datetime

import pandas as pd
import pvlib
import pytest

from station.bench.field.dirt import Upkeep
from station.bench.field.optics import through_dust, through_glass
from station.bench.field.outdoors import Flaws, OutdoorWorld
from station.bench.field.racks import FixedRack, Tracker
from station.bench.field.sun import Sun
from station.settings.model import Settings

START = datetime(2025, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("latitude", [-33.0, 10.0, 48.0])
def test_the_sun_meets_racks_and_trackers_at_pvlibs_angles(latitude):
    times = pd.date_range(START, periods=60, freq="149h")
    sun = pvlib.solarposition.get_solarposition(times, latitude, 20.0).query("elevation > 3")
    fixed = pvlib.irradiance.aoi(25, 200, sun.zenith, sun.azimuth)
    turned = pvlib.tracking.singleaxis(sun.zenith, sun.azimuth, max_angle=60, gcr=0.4)["aoi"]
    for rack, angles in ((FixedRack(25, 200), fixed), (Tracker(0.4, 60), turned)):
        for time, angle in angles.items():
            towards = Sun(latitude, 20.0).direction(time.timestamp())
            facing = sum(a * b for a, b in zip(towards, rack.normal(towards), strict=True))
            assert math.degrees(math.acos(facing)) == pytest.approx(angle, abs=0.8)


@pytest.mark.parametrize("angle", [0, 30, 60, 80])
def test_glass_is_pvlibs_and_dust_takes_more_at_a_slant(angle):
    facing = math.cos(math.radians(angle))
    assert through_glass(facing, 1.5) == pytest.approx(pvlib.iam.physical(angle, n=1.5, K=0))
    assert through_dust(facing, 0.95, 0.0) == pytest.approx(0.95)
    assert (through_dust(facing, 0.95, 0.5) < 0.9499) == (angle > 0)


def world_with(**flaws):
    upkeep = Upkeep(clean_days=99)
    return OutdoorWorld(Settings(), 1, START, upkeep, FixedRack(25, 0), Flaws(**flaws))


@pytest.mark.parametrize(
    ("flaws", "hours"),
    [({}, []), ({"dew": 1.0}, [-5.5]), ({"bush_shade": 0.5, "bush_bearing": 255}, [5.5])],
)
def test_dew_and_a_bush_touch_one_twin_under_a_low_sun_and_not_the_plant(flaws, hours):
    world = world_with(**flaws)
    noon = world.sun.noon(world.sun.day(START.timestamp()) + 1)
    times = {hour: noon + 3600 * hour for hour in (-5.5, 0, 5.5)}
    odd = [h for h, t in times.items() if world.light_on("test", t) != world.light_on("ref", t)]
    assert odd == hours
    assert all(len(set(world.plant_light(time))) == 1 for time in times.values())


def test_a_band_along_the_edge_misleads_the_current_both_ways():
    current, power = world_with(layout="landscape").edge_shares(0.1)
    assert power < 0.97 < 0.995 < current
    current, power = world_with(layout="portrait").edge_shares(0.1)
    assert current < power - 0.01
