"""The stretches between the reference's cleanings, and for how long dirt had lain on it.

Dirt that settles on both twins does not move their ratio. It shows only when the reference is
cleaned: the ratio then falls by all that the reference had gathered.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from station.soiling.history import History, between
from station.soiling.steps import Series, Step, cuts_of

_MORNING, _NIGHT = 0.2, 0.5  # days before noon, for a cleaning and a rain whose hour is unknown
_WASHING_RAIN_MM = 5.0
# A ratio that falls this fast from day to day shows that the reference is being kept clean.
_CLEAN_DECLINE = 0.0005
_DECLINE_REACH = 4
_STAIRS_REACH_DAYS = 45
# An unlogged cleaning is believed only as one of this many, evenly spaced and of like size.
_FEWEST_STAIRS, _SHORTEST_STAIR_DAYS, _UNLIKE_SIZE = 4, 3, 2.5
# A fall that a rise this close undoes is a passing fault.
_BLIP_DAYS = 4
_NEAR_CLEAN = 0.002
LONGEST_GUESS_DAYS = 14.0


@dataclass
class Interval:
    """`ages` has (point, days of dirt) for each day. A cleaning at its end measures the `fall`."""

    ages: list[tuple[int, float]] = field(default_factory=list)
    end_age: float = 0.0
    fall: float | None = None
    sigma: float = 0.0


class Timeline:
    """What the log, the ratio and the rain gauge say about the reference."""

    def __init__(
        self, history: History, series: Series, steps: Sequence[Step], infer: bool = True
    ) -> None:
        """`infer` allows for cleanings that nobody logged."""
        self._history, self._series, self._points = history, series, series.points
        logged = self._points_after(history.ref_cleanings)
        self._cuts = cuts_of(steps) | logged
        unexplained = [s for s in steps if s.size > 0 or not logged & {s.first, s.last}]
        self._washes = {s.first: share for s in unexplained if (share := self._washed_share(s))}
        falls = [s for s in unexplained if s.size < 0 and s.first not in self._washes]
        falls = [s for s in falls if s.first - 1 not in logged] if infer else []
        sure = self._staircase([s for s in falls if not self._is_blip(s, steps)])
        self.found = _with_missed_beats(sure, [self._points[s.first].day - _MORNING for s in falls])
        self.cleanings = sorted([*history.ref_cleanings, *self.found])
        self._cleaned = self._points_after(self.cleanings)
        self._disturbed = cuts_of(step for step in steps if step.size > 0)
        self._disturbed |= self._points_after(history.test_cleanings)
        self.last_clean = self.cleanings[-1] if self.cleanings else None

    def washed_at(self, index: int) -> bool:
        return index in self._washes

    def add_shower(self, index: int) -> None:
        """Count on a rain just before this point, though the ratio does not show it."""
        self._washes[index] = 1.0

    def hides_rain(self, index: int) -> bool:
        """Whether the twins were equally dirty before this point, so that a rain moves nothing."""
        _, level, sigma = self._points[index - 1]
        return abs(level) < 3 * sigma + _NEAR_CLEAN

    def intervals(self) -> list[Interval]:
        if not self._points:
            return []
        first = self._points[0].day
        earlier = between(self.cleanings, first - LONGEST_GUESS_DAYS, first)
        age = first - earlier[-1] if earlier else 0.0
        last_clean = first - age
        intervals = [Interval([(0, age)])]
        for index in range(1, len(self._points)):
            before, day = self._points[index - 1].day, self._points[index].day
            washed = self._washes.get(index) or self._gauged_wash(index)
            if index in self._cleaned:
                last_clean = between(self.cleanings, before, day)[-1]
                if index not in self._disturbed and not washed:
                    size, sigma, _ = self._series.jump(index, self._cuts, self._decline(index))
                    ended = intervals[-1]
                    ended.end_age, ended.fall, ended.sigma = age + last_clean - before, -size, sigma
                age = day - last_clean
                intervals.append(Interval())
            elif self._decline(index):
                if age:
                    intervals.append(Interval())
                age, last_clean = 0.0, day
            elif washed:
                age = (age + day - before - _NIGHT) * (1 - washed) + _NIGHT
                last_clean = max(last_clean, day - age)
                intervals.append(Interval())
            else:
                age += day - before
            intervals[-1].ages.append((index, age))
        self.last_clean = max([last_clean, *self.cleanings[-1:]])
        return intervals

    def _washed_share(self, step: Step) -> float:
        """Rain takes the same share off both twins, so it moves the ratio that far towards 1."""
        before = self._points[step.first - 1].day
        if between(self._history.test_cleanings, before, self._points[step.last].day):
            return 0.0
        overshoot = step.after if step.size > 0 else -step.after
        if overshoot > 3 * step.sigma + _NEAR_CLEAN or step.size * (step.after - step.size) >= 0:
            return 0.0  # only one of them was cleaned
        if step.size < 0 and not self._history.was_dark(before, self._points[step.last].day):
            return 0.0
        return abs(step.size) / (abs(step.size) + max(-overshoot, 0.0))

    def _gauged_wash(self, index: int) -> float:
        rain = self._history.rain_between(self._points[index - 1].day + 1, self._points[index].day)
        return float((rain or 0.0) >= _WASHING_RAIN_MM and self.hides_rain(index))

    def _decline(self, index: int) -> float:
        """The ratio's slope near a point, leaving out its jumps; 0 unless it is clearly falling."""
        points = self._points
        smooth = self._smooth(index - _DECLINE_REACH, index + _DECLINE_REACH + 1)
        if len(smooth) < 3:
            return 0.0
        changes = [points[i].level - points[i - 1].level for i in smooth]
        gaps = [points[i].day - points[i - 1].day for i in smooth]
        # Within a run of changes the errors cancel, all but those of its two ends.
        ends = [i - 1 for i in smooth if i - 1 not in smooth]
        ends += [i for i in smooth if i + 1 not in smooth]
        sigma = math.sqrt(sum(points[i].sigma ** 2 for i in ends))
        typical = median(change / gap for change, gap in zip(changes, gaps, strict=True))
        falling = sum(changes) < -2.5 * sigma and typical < -_CLEAN_DECLINE
        return sum(changes) / sum(gaps) if falling else 0.0

    def _is_blip(self, fall: Step, steps: Sequence[Step]) -> bool:
        day = self._points[fall.first].day
        return any(
            0 < day - self._points[step.last].day <= _BLIP_DAYS
            and abs(step.size + fall.size) < -fall.size / 3
            for step in steps
        )

    def _staircase(self, falls: Sequence[Step]) -> list[float]:
        """Falls in a ratio that is otherwise level. Storms make those too, but keep no rhythm."""
        logged = self._history.ref_cleanings
        sizes = {
            day - _MORNING: -step.size
            for step in falls
            for day in [self._points[step.first].day]
            # A reference that was cleaned just before had no dirt to lose.
            if self._is_level_around(step) and not between(logged, day - _SHORTEST_STAIR_DAYS, day)
        }
        known = sorted([*sizes, *logged])
        found = []
        for day in sizes:
            near = between(known, day - _STAIRS_REACH_DAYS, day + _STAIRS_REACH_DAYS)
            usual = median(sizes[other] for other in near if other in sizes)
            alike = [
                other
                for other in near
                if 1 / _UNLIKE_SIZE < sizes.get(other, usual) / usual < _UNLIKE_SIZE or other == day
            ]
            if _keeps_a_rhythm(day, alike):
                found.append(day)
        return found

    def _is_level_around(self, step: Step) -> bool:
        points = self._points
        smooth = self._smooth(step.first - 14, step.last + 14)
        changes = [points[i].level - points[i - 1].level for i in smooth]
        return len(changes) >= 7 and median(changes) > max(step.size / 20, -_CLEAN_DECLINE)

    def _smooth(self, start: int, end: int) -> list[int]:
        """The points from `start` to before `end` that no jump leads to."""
        return [i for i in range(max(start, 1), min(end, len(self._points))) if i not in self._cuts]

    def _points_after(self, times: Sequence[float]) -> set[int]:
        points = self._points
        return {
            i for i in range(1, len(points)) if between(times, points[i - 1].day, points[i].day)
        }


def _keeps_a_rhythm(day: float, days: Sequence[float]) -> bool:
    """Whether nearly all of `days`, and `day` itself, fall on the beat of their usual spacing.

    Rain may hide a beat, and a crew may come a day early or late.
    """
    gaps = sorted(after - before for before, after in pairwise(days))
    if len(days) < _FEWEST_STAIRS or (period := gaps[(len(gaps) - 1) // 2]) < _SHORTEST_STAIR_DAYS:
        return False
    on_beat = [other for other in days if _is_on_beat(other - day, period)]
    in_a_row = sum(after - before < 1.5 * period for before, after in pairwise(on_beat))
    return len(on_beat) >= max(_FEWEST_STAIRS, 0.75 * len(days)) and in_a_row >= 2


def _with_missed_beats(sure: list[float], falls: Sequence[float]) -> list[float]:
    """Add the falls that weak evidence left out, where they fill a beat between two sure ones."""
    found = list(sure)
    gaps = [after - before for before, after in pairwise(sure)]
    for before, after in pairwise(sure):
        period = median(gaps)
        if after - before <= _FEWEST_STAIRS * period + 1:
            inside = between(falls, before + period / 2, after - period / 2)
            found += [day for day in inside if _is_on_beat(day - before, period)]
    return sorted(found)


def _is_on_beat(days: float, period: float) -> bool:
    return abs(math.remainder(days, period)) <= period / 7 + 0.01
