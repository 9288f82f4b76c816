"""Dirt on the twins: it settles each day, comes in storms, and goes with rain and cleaning."""

import math
from bisect import bisect_right, insort
from dataclasses import dataclass, field
from typing import Literal

from station.bench.field.sun import DAY_S
from station.bench.field.weather import Weather
from station.bench.noise import Wander, stream
from station.records import TWINS, Twin


@dataclass(frozen=True)
class Upkeep:
    """What the operator does. By default the reference never gets dirty at all."""

    clean_days: int = 5
    test_every_days: int | None = None
    reference_every_days: int | None = None
    rate_per_day: float | None = None


@dataclass(frozen=True, order=True)
class Change:
    """A step in the dirt: the share `kept` of it stays, and `added` comes on top."""

    time: float
    kind: Literal["rain", "manual", "storm"] = field(compare=False)
    twins: tuple[Twin, ...] = field(compare=False)
    kept: float = field(default=0.0, compare=False)
    added: float = field(default=0.0, compare=False)


class Dirt:
    """Both twins stay clean for `upkeep.clean_days` from the solar day `first_day`."""

    def __init__(self, weather: Weather, first_day: int, upkeep: Upkeep | None = None) -> None:
        self.upkeep = upkeep or Upkeep()
        self._weather = weather
        self._first_day = first_day + self.upkeep.clean_days
        self._start = weather.sun.midnight(self._first_day)
        site_rate = stream(weather.seed, "site dust").uniform(0.0015, 0.0035)
        self._rate = site_rate if self.upkeep.rate_per_day is None else self.upkeep.rate_per_day
        self._season = Wander(weather.seed, "dusty spells", 30.0)
        # Dirt is an optical depth. `_settled[n]` is all that has come down before day n.
        self._settled = [0.0]
        self._changes: list[Change] = []
        # For each twin: the time of each step, and its depth then less all that had settled.
        self._steps: dict[Twin, tuple[list[float], list[float]]] = {}
        self._restart()

    def transmittance(self, twin: Twin, time: float) -> float:
        """The share of the light that gets through the dirt: the true soiling ratio."""
        if time <= self._start or (twin == "ref" and self.upkeep.reference_every_days is None):
            return 1.0
        settled = self._settled_by(time)
        times, offsets = self._steps[twin]
        return math.exp(-(settled + offsets[bisect_right(times, time) - 1]))

    def changes(self, until: float) -> list[Change]:
        """Every rain, storm and cleaning so far."""
        self._settled_by(max(until, self._start))
        return [change for change in self._changes if change.time <= until]

    def clean(self, twin: Twin, time: float) -> None:
        """Someone, or the washer, cleans a module outside the plan."""
        if time > self._start:
            self._settled_by(time)
            insort(self._changes, Change(time, "manual", (twin,)))
            self._restart()

    def _restart(self) -> None:
        self._steps = {twin: ([self._start], [0.0]) for twin in TWINS}
        for change in self._changes:
            self._apply(change)

    def _apply(self, change: Change) -> None:
        settled = self._settled_by(change.time)
        for twin in change.twins:
            times, offsets = self._steps[twin]
            depth = (settled + offsets[-1]) * change.kept + change.added
            times.append(change.time)
            offsets.append(depth - settled)

    def _settled_by(self, time: float) -> float:
        whole, part = divmod((time - self._start) / DAY_S, 1)
        index = int(whole)
        while len(self._settled) < index + 2:
            self._add_day(len(self._settled) - 1)
        return self._settled[index] + part * (self._settled[index + 1] - self._settled[index])

    def _add_day(self, index: int) -> None:
        day = self._first_day + index
        dice, weather = stream(self._weather.seed, "dirt", day), self._weather.on(day)
        today = self._rate * (1 + 0.4 * self._season(day)) * dice.uniform(0.7, 1.3)
        self._settled.append(self._settled[-1] + today)

        def at(hour: float) -> float:
            return self._start + index * DAY_S + hour * 3600

        changes = []
        if weather.rain_mm:
            # Drizzle does nothing, 5 mm takes about two thirds off, a downpour nearly all.
            kept = max(math.exp(-max(weather.rain_mm - 1, 0) / 3.5), 0.02)
            changes.append(Change(at(weather.rain_hour), "rain", TWINS, kept))
        if weather.storm_loss:
            changes.append(Change(at(weather.storm_hour), "storm", TWINS, 1.0, weather.storm_loss))
        periods = (self.upkeep.reference_every_days, self.upkeep.test_every_days)
        for twin, every in zip(TWINS, periods, strict=True):
            if every and (index + 1) % every == 0:
                changes.append(Change(at(dice.uniform(6.5, 9.5)), "manual", (twin,)))
        for change in sorted(changes):
            self._changes.append(change)
            self._apply(change)
