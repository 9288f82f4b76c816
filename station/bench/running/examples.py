"""A made-up log and a made-up curve, for trying the commands with no data of one's own."""

import math
from datetime import UTC, datetime, timedelta

from station.bench.field.dirt import Upkeep
from station.bench.field.world import SeededWorld
from station.bench.noise import stream
from station.records import TWINS
from station.settings.model import Settings

_LABEL = "# Made-up data from the station's bench, not measurements."
_START = datetime(2025, 5, 1, 4, tzinfo=UTC)
_DAYS, _STEP_MIN = 150, 20
_SEED = 7
_CURVE_POINTS = 60


def _world() -> SeededWorld:
    return SeededWorld(Settings(), _SEED, _START, Upkeep(test_every_days=45, rate_per_day=0.002))


def example_log() -> str:
    """Five months of twin 50 Wp modules by daylight. The dirty one is washed every 45 days."""
    world, dice = _world(), stream(_SEED, "example log")
    lines = [_LABEL, "time,isc_ref (A),isc_test (A),temp_ref (C),temp_test (C)"]
    for minute in range(0, _DAYS * 1440, _STEP_MIN):
        moment = _START + timedelta(minutes=minute)
        time = moment.timestamp()
        if world.irradiance(time) > 5:
            amps = [f"{world.lit(twin, time).i_sc + dice.gauss(0, 0.002):.3f}" for twin in TWINS]
            temps = [f"{world.back_temp(twin, time):.1f}" for twin in TWINS]
            lines.append(",".join([f"{moment:%Y-%m-%dT%H:%MZ}", *amps, *temps]))
    return "\n".join(lines) + "\n"


def example_curve() -> str:
    """One sweep of the clean module, with its points closer together towards the knee."""
    irradiance, temp = 920, 48
    lit, dice = _world().modules["ref"].lit(irradiance, temp), stream(_SEED, "example curve")
    lines = [_LABEL, f"# Irradiance: {irradiance} W/m2", f"# Cell temperature: {temp} C"]
    lines.append("voltage (V),current (A)")
    for point in range(_CURVE_POINTS + 1):
        volts = lit.v_oc * math.sin(math.pi / 2 * point / _CURVE_POINTS)
        lines.append(f"{volts:.3f},{lit.current_at(volts) + dice.gauss(0, 0.002):.4f}")
    return "\n".join(lines) + "\n"
