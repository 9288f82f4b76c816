"""A year of the bench's harsh world as a station would record it, with its true energy loss.

The light is sampled from the world every ten minutes, with the noise that the drivers give.
"""

import random
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cache
from statistics import fmean

from station.bench.field.dirt import Upkeep
from station.bench.field.outdoors import Flaws, OutdoorWorld
from station.bench.field.racks import FixedRack, Tracker
from station.bench.field.world import sun_over
from station.records import TWINS
from station.settings.model import Settings

MOUNTS = ("fixed", "tracker", "bifacial", "bifacial tracker")
CALIBRATION_DAYS = 5
# Salta, Bauchi, Merced and Santiago.
_SITES = ((-24.7, -65.4), (10.3, 9.8), (37.3, -120.5), (-33.4, -70.7))
_STEP_S = 600
_LIGHT_NOISE, _POWER_NOISE = 0.1, 0.003


@dataclass
class OutdoorYear:
    """`readings` are (time, W/m² by each twin, whether it was steady), with no K.

    `pairs` are (time, the sweeps' ratio of power over that of current). `energy` has what the
    plant would have made on each day if clean, and what it made. `mount` holds the settings that
    an operator would give.
    """

    site: dict[str, float]
    mount: dict[str, object]
    flaws: Flaws
    first: date
    readings: list[tuple[int, float, float, bool]] = field(default_factory=list)
    pairs: list[tuple[int, float]] = field(default_factory=list)
    ref_cleanings: list[float] = field(default_factory=list)
    energy: dict[date, tuple[float, float]] = field(default_factory=dict)

    def true_loss_pct(self, day: date | None = None) -> float:
        """Of one day, or of them all."""
        days = [self.energy[day]] if day else self.energy.values()
        return 100 * (1 - sum(made for _, made in days) / sum(clean for clean, _ in days))


def outdoor_year(
    seed: int, mount: str, reference_every_days: int = 1, days: int = 365
) -> OutdoorYear:
    """The test module is cleaned every 45 days, and nobody logs that."""
    dice = random.Random(f"{seed} {mount}")
    latitude, longitude = _SITES[seed % len(_SITES)]
    site = {"site.latitude": latitude, "site.longitude": longitude}
    settings = Settings().changed(site)
    rack, told = _rack(mount, latitude, dice)
    first = date(2025, 1, 1) + timedelta(days=seed * 37 % 365)
    start = int(sun_over(settings).midnight((first - date(1970, 1, 1)).days)) + 1
    world = OutdoorWorld(
        settings,
        seed,
        datetime.fromtimestamp(start, UTC),
        Upkeep(CALIBRATION_DAYS, 45, reference_every_days),
        rack,
        Flaws.drawn(seed),
        dice.uniform(0.65, 0.85) if "bifacial" in mount else 0.0,
    )
    year = OutdoorYear(site, told | {"mount.bifacial": "bifacial" in mount}, world.flaws, first)
    _record(year, world, range(start - start % _STEP_S, start + days * 86400, _STEP_S), dice)
    changes = world.dirt.changes(start + days * 86400)
    year.ref_cleanings = [c.time for c in changes if c.kind == "manual" and "ref" in c.twins]
    return year


def _rack(
    mount: str, latitude: float, dice: random.Random
) -> tuple[FixedRack | Tracker, dict[str, object]]:
    """The operator knows a rack's angles to a degree or two, and of a tracker only that it is."""
    if "tracker" in mount:
        return Tracker(dice.uniform(0.28, 0.48), dice.uniform(50, 60)), {"mount.tracker": True}
    tilt = max(abs(latitude) + dice.uniform(-12, 4), 8.0)
    azimuth = 180 * (latitude > 0) + dice.uniform(-15, 15)
    told = {
        "mount.tilt": round(tilt + dice.uniform(-1, 1)),
        "mount.azimuth": round(azimuth + dice.uniform(-2, 2)) % 360,
    }
    return FixedRack(tilt, azimuth), {**told}


def _record(year: OutdoorYear, world: OutdoorWorld, times: range, dice: random.Random) -> None:
    modules, shares = world.modules, cache(world.edge_shares)
    mean_current = fmean(module.photocurrent for module in modules.values())
    # The twins differ in Voc and fill factor too.
    mismatch = 1 + dice.uniform(-0.02, 0.02)
    current = power = 1.0
    for time in times:
        if time % 3600 == 0:
            current, power = shares(world.edge_band(time))
        if world.sun.direction(time)[2] <= 0.01:
            year.readings.append((time, 0.0, 0.0, True))
            continue
        clean, dirty = world.plant_light(time)
        so_far = year.energy.get(day := world.date_of(time), (0.0, 0.0))
        year.energy[day] = (so_far[0] + clean, so_far[1] + dirty * power)
        # What the station's one α leaves of each module's own, on a module that follows the light.
        warmth = world.weather.air_temp(time) + clean / 32 - 25
        ref, test = (
            world.light_on(twin, time)
            * modules[twin].photocurrent
            / mean_current
            * (1 + (modules[twin].alpha_per_c - 0.0005) * warmth)
            + dice.gauss(0, _LIGHT_NOISE)
            for twin in TWINS
        )
        # A cloud's edge moves the light within a test, and the twins see it a moment apart.
        change = world.irradiance(time + 0.5) / world.irradiance(time) - 1
        steady = abs(change) < 0.01
        year.readings.append((time, ref, test * current * (1 - change / 5), steady))
        if time % 3600 == 0 and ref >= 700 and steady:
            year.pairs.append((time, mismatch * power / current + dice.gauss(0, _POWER_NOISE)))
