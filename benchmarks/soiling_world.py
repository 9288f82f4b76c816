"""Years of the bench's weather and dirt as a station would record them, with their truth.

Only the readings around noon are taken, and the light once an hour. By default they are sampled
from the world directly, with the noise that the drivers give; `DriverYear` takes them through the
drivers and the emulated chips, which is far slower.
"""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from statistics import fmean

from station.bench.field.dirt import Change, Upkeep
from station.bench.field.world import SeededWorld, sun_over
from station.bench.running.wiring import virtual_station
from station.cli.prepare.init import BENCH_SITE
from station.folder import DataFolder
from station.records import TWINS, Day, Flag, Reading, Twin
from station.scheduler.analysing.days import with_instrument_error
from station.scheduler.measuring.measure import run_test
from station.settings.model import Settings
from station.soiling.analysis import TwinMatch, analyse
from station.soiling.daily.calibration import clear_days, k_from_days
from station.soiling.daily.days import Sample, summarise_day
from station.soiling.daily.ratio import assess
from station.soiling.history import History, day_number
from station.storage.database import Database

DAY_S = 86400
_CALIBRATION_DAYS = 5
# In A, from the night readings of `station simulate`: each current's own noise, and that of the
# zero, which the shunt shares between the twins.
_NOISE = {"shunt": (0.00017, 0.00025), "acs712": (0.0019, 0.0)}
_TEMP_NOISE = 0.03
_HALL_BEND_PER_A = 0.015 / 5
# When each of reference, test, test, reference is read, in seconds.
_ORDER = (0.0, 0.17, 0.34, 0.51)


@dataclass(frozen=True)
class Scenario:
    """`reference_every_days` of `None` is a reference that never gets dirty."""

    reference_every_days: int | None = None
    logged: bool = True
    gauge: bool = False
    wiring: str = "shunt"
    test_every_days: int | None = 45


class BenchYear:
    def __init__(self, seed: int, scenario: Scenario, prices: dict | None = None) -> None:
        self.scenario = scenario
        changes = BENCH_SITE | {"sensors.wiring": scenario.wiring} | (prices or {})
        self.settings = Settings().changed(changes)
        self.longitude = self.settings.site.longitude
        # Each seed begins in another season.
        self.first = date(2025, 1, 1) + timedelta(days=seed * 37 % 365)
        self._first_day = (self.first - date(1970, 1, 1)).days
        self.start = sun_over(self.settings).midnight(self._first_day) + 1
        upkeep = Upkeep(_CALIBRATION_DAYS, scenario.test_every_days, scenario.reference_every_days)
        self.world = SeededWorld(self.settings, seed, _moment(self.start), upkeep)
        self.days: list[Day] = []
        self.match = TwinMatch()
        self._dice = random.Random(seed)
        most = _HALL_BEND_PER_A if scenario.wiring == "acs712" else 0.0
        self._bends = {twin: self._dice.uniform(0, most) for twin in TWINS}

    def record(self, count: int) -> None:
        """Add `count` days. The first call takes K from its first five."""
        if not self.days:
            clean = [self._readings(number) for number in range(_CALIBRATION_DAYS)]
            found = clear_days((reading for day in clean for reading in day), self.longitude)
            self.match = TwinMatch(*k_from_days(list(found)), "calibrated")
            self.days = [self._day(number, readings) for number, readings in enumerate(clean)]
            count -= _CALIBRATION_DAYS
        for number in range(len(self.days), len(self.days) + count):
            self.days.append(self._day(number, self._readings(number)))

    def analysis(self) -> dict:
        def logged(twin: Twin) -> list[float]:
            times = (c.time for c in self.changes() if c.kind == "manual" and twin in c.twins)
            return [day_number(time, self.longitude) for time in times]

        # After the calibration, no cleaning of the test module is logged: they are to be found.
        both = [self.first.toordinal() + day - 0.2 for day in range(_CALIBRATION_DAYS)]
        cleanings = logged("ref") if self.scenario.logged else []
        days = [day if self.scenario.gauge else replace(day, rain_mm=None) for day in self.days]
        history = History(days, self.days[-1].date, both + cleanings, both, self.first)
        return analyse(history, self.settings, self.match).document

    def changes(self) -> list[Change]:
        return self.world.dirt.changes(self.start + len(self.days) * DAY_S)

    def true_cleanings(self) -> Iterator[tuple[date, float]]:
        """The first noon after each cleaning or rain of the test module, and what it gave back."""
        passed = self.world.dirt.transmittance
        for change in self.changes():
            if change.kind != "storm" and "test" in change.twins:
                gain = passed("test", change.time + 1) - passed("test", change.time - 1)
                day = date.fromordinal(math.ceil(day_number(change.time, self.longitude)))
                if gain > 1e-4 and day <= self.days[-1].date:
                    yield day, gain

    def count_cleanings(self, found: list[date]) -> dict[str, int]:
        """How many true ones over 1 % were found within a day, and how many found are false."""
        real = list(self.true_cleanings())
        large = [day for day, gain in real if gain > 0.01]
        return {
            "large": len(large),
            "hits": sum(any(abs((day - other).days) <= 1 for other in found) for day in large),
            "found": len(found),
            "false": sum(all(abs((day - other).days) > 1 for other, _ in real) for day in found),
        }

    def true_loss_pct(self) -> float:
        """Over every hour of daylight, weighted by the light."""
        times = [self.start + 1800 + 3600 * hour for hour in range(24 * len(self.days))]
        lights = [self.world.irradiance(time) for time in times]
        passed = self.world.dirt.transmittance
        lost = sum(g * (1 - passed("test", t)) for g, t in zip(lights, times, strict=True) if g)
        return 100 * lost / sum(lights)

    def true_rate_pct(self) -> float:
        """The mean daily fall of the test module's ratio, between rains, storms and cleanings."""
        passed = self.world.dirt.transmittance
        jumps = {int((change.time - self.start) // 3600) for change in self.changes()}
        noons = (24 * day + 12 for day in range(len(self.days)))
        hours = [self.start + 3600 * hour for hour in noons if hour not in jumps]
        return 2400 * fmean(passed("test", time) - passed("test", time + 3599) for time in hours)

    def _readings(self, number: int) -> list[Reading]:
        noon = self.world.sun.noon(self._first_day + number)
        marks = range(math.ceil((noon - 7200) / 600) * 600, int(noon + 7200), 600)
        return [self._read(time) for time in marks]

    def _read(self, time: float) -> Reading:
        world, dice, (own, shared) = self.world, self._dice, _NOISE[self.scenario.wiring]
        zero, values, change = dice.gauss(0, shared), {}, 0.0
        for twin, moments in (("ref", _ORDER[::3]), ("test", _ORDER[1:3])):
            lights = [world.light_on(twin, time + moment) for moment in moments]
            change = max(change, abs(lights[0] - lights[1]) / fmean(lights))
            i_sc = world.modules[twin].lit(fmean(lights), world.cell_temp(twin, time)).i_sc
            values[f"isc_{twin}"] = (
                i_sc * (1 - self._bends[twin] * i_sc) + zero + dice.gauss(0, own)
            )
            values[f"temp_{twin}"] = world.back_temp(twin, time) + dice.gauss(0, _TEMP_NOISE)
        unsteady = change * 100 > self.settings.gates.max_light_change_pct
        reading = Reading(_moment(time), **values, flags=(Flag.UNSTEADY_LIGHT,) * unsteady)
        return assess(reading, self.settings.module, self.settings.gates)

    def _day(self, number: int, readings: list[Reading]) -> Day:
        settings, midnight = self.settings, self.start + number * DAY_S
        scaled = (
            assess(replace(reading, k_ref=self.match.k_ref), settings.module, settings.gates)
            for reading in readings
        )
        samples = [Sample(r.time.timestamp(), r.g_ref, r.soiling_ratio) for r in scaled]
        when = self.first + timedelta(days=number)
        day = summarise_day(when, samples, self.longitude, settings.gates)
        assert day
        light = sum(self.world.irradiance(midnight + 3600 * hour) for hour in range(5, 20)) / 1000
        rain = self.world.weather.on(self._first_day + number).rain_mm
        day = replace(day, insolation=light, rain_mm=rain)
        return with_instrument_error(day, samples, self.longitude, settings, self.match.uncertainty)


class DriverYear(BenchYear):
    def __init__(self, seed: int, scenario: Scenario, folder: DataFolder, db: Database) -> None:
        super().__init__(seed, scenario)
        start = _moment(self.start)
        self._station = virtual_station(folder, db, self.settings, self.world, start, seed)

    def _read(self, time: float) -> Reading:
        clock = self._station.clock
        clock.sleep(time - clock.now().timestamp())
        return run_test(self._station).reading


def _moment(time: float) -> datetime:
    return datetime.fromtimestamp(time, UTC)
