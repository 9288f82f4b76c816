"""Uneven dirt: how much more of the power it takes than of the current, from pairs of sweeps."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

from station.soiling.daily.days import MAD_TO_SIGMA
from station.soiling.history import History, between

_FEWEST_PAIRS = 3
_MATCH_REACH_DAYS = 15
_SMOOTH_DAYS = 2
_STILL_EVEN_DAYS = 3
_LONGEST_HOLD_DAYS = 30
_LEAST_NOISE = 0.001
# Under this, a degree of error in one module's temperature would pass for a band of dirt.
_LEAST_EXCESS = 0.003
_MEDIAN_ERROR = 1.25  # of a mean's


class Excess(NamedTuple):
    """The share of the power lost beyond that of the current, and its standard error."""

    share: float = 0.0
    error: float = 0.0


class PowerPairs:
    """The sweeps' ratios of power over those of current, against what the clean twins gave."""

    def __init__(self, history: History, washed: Sequence[int] = ()) -> None:
        """`washed` has the days that first show a cleaning by hand, which takes a band away."""
        self._washed = washed
        pairs = defaultdict(list)
        for when, share in history.power_pairs:
            pairs[round(when)].append(share)
        self._pairs = dict(pairs)
        # A crew may leave the very band that is sought, so a calibration is the better match.
        self._clean = (
            self._swept(day.toordinal() for day in history.calibration_days)
            or self._swept(day.toordinal() for day in history.clean_days)
            or self._swept(day + later for day in washed for later in range(_STILL_EVEN_DAYS))
        )
        self._days = sorted(pairs) if self._clean else []
        levels = {day: median(pairs[day]) for day in self._days}
        scatter = [abs(s - levels[day]) for day in levels for s in pairs[day] if s != levels[day]]
        self._noise = max(MAD_TO_SIGMA * median(scatter or [0.0]), _LEAST_NOISE)
        self._levels = list(levels.values())
        self._measured = [self._on_sweep_day(place) for place in range(len(self._days))]

    def k_power(self, day: int) -> tuple[float, float] | None:
        """The clean twins' ratio of power over that of current, and its standard error."""
        if not self._clean:
            return None
        last = self._clean[max(bisect_right(self._clean, day) - 1, 0)]
        near = between(self._clean, last - _MATCH_REACH_DAYS, last + _MATCH_REACH_DAYS)
        shares = [share for each in near for share in self._pairs[int(each)]]
        return median(shares), _MEDIAN_ERROR * self._noise / math.sqrt(len(shares))

    def excess(self, day: int) -> Excess:
        place = bisect_left(self._days, day)
        if place < len(self._days) and self._days[place] == day:
            return self._measured[place]
        sides = [
            self._measured[near]
            for near in (place - 1, place)
            if 0 <= near < len(self._days) and abs(self._days[near] - day) <= _LONGEST_HOLD_DAYS
            if not between(self._washed, *sorted((self._days[near], day)))
        ]
        if not sides:
            return Excess()
        (first, one), (second, other) = sides[0], sides[-1]
        return Excess((first + second) / 2, math.hypot(max(one, other), (first - second) / 2))

    def _swept(self, days: Iterable[int]) -> list[int]:
        found = sorted(self._pairs.keys() & set(days))
        return found if sum(len(self._pairs[day]) for day in found) >= _FEWEST_PAIRS else []

    def _on_sweep_day(self, place: int) -> Excess:
        day, level = self._days[place], self._levels[place]
        k_power, of_k = self.k_power(day) or (1.0, 0.0)
        # A band comes with a rain and goes with a cleaning: days across such a step do not count.
        shares = [
            share
            for near in range(max(place - _SMOOTH_DAYS, 0), place + _SMOOTH_DAYS + 1)
            if near < len(self._days) and abs(self._levels[near] - level) < 2 * self._noise
            for share in self._pairs[self._days[near]]
        ]
        excess = 1 - median(shares) / k_power
        error = math.hypot(of_k, _MEDIAN_ERROR * self._noise / math.sqrt(len(shares)))
        if abs(excess) > max(_LEAST_EXCESS, 3 * error):
            return Excess(excess, error)
        return Excess(0.0, abs(excess) / 2)
