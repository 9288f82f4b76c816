"""Sudden changes in a series of daily ratios, told apart from its noise and its slow decline."""

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from station.records import Day
from station.soiling.daily.days import MAD_TO_SIGMA

_SIGNIFICANT = 4.0  # standard deviations; at 3, noise alone would make a step each year
_LEAST_STEP = 0.0015
_SIDE_POINTS, _SIDE_DAYS = 3, 6
_SLOPE_REACH, _NOISE_REACH = 10, 20
_LEAST_NOISE = 0.0001
# From a day's 95 % uncertainty to a standard deviation: between Student's t for 4 and 24 readings.
_COVERAGE = 2.5


class Point(NamedTuple):
    """A day with a ratio. `level` is its logarithm, so that layers of dirt add up."""

    day: int
    level: float
    sigma: float

    @property
    def date(self) -> date:
        return date.fromordinal(self.day)


class Jump(NamedTuple):
    size: float
    sigma: float
    after: float


@dataclass(frozen=True)
class Step:
    """A change that shows at point `first` and is complete at `last`, the same or the next."""

    first: int
    last: int
    size: float
    sigma: float
    after: float


class Series:
    """The days that have a ratio, with the local slope and noise around each."""

    def __init__(self, days: Iterable[Day]) -> None:
        points = [
            Point(day.date.toordinal(), math.log(ratio), (day.uncertainty or 0.0) / _COVERAGE)
            for day in days
            if (ratio := day.soiling_ratio) is not None and ratio > 0
        ]
        # changes[i] leads from point i to point i + 1.
        gaps = [b.day - a.day for a, b in pairwise(points)]
        changes = [b.level - a.level for a, b in pairwise(points)]
        rates = [change / gap for change, gap in zip(changes, gaps, strict=True)]
        self.slopes = [min(_around(rates, i, _SLOPE_REACH), 0.0) for i in range(len(points))]
        misfits = [abs(c - s * g) for c, s, g in zip(changes, self.slopes, gaps, strict=False)]
        self.points = []
        for i, point in enumerate(points):
            noise = _around(misfits, i, _NOISE_REACH) * MAD_TO_SIGMA / math.sqrt(2)
            self.points.append(point._replace(sigma=max(point.sigma, noise, _LEAST_NOISE)))

    def jump(self, index: int, cuts: Container[int], slope: float | None = None) -> Jump:
        """The change between point `index` and the one before, beyond what `slope` explains.

        It compares a few points on each side, but looks past none of the `cuts`.
        """
        slope = self.slopes[index] if slope is None else slope
        before, variance_before = self._side(index - 1, -1, cuts, slope)
        after, variance_after = self._side(index, 1, cuts, slope)
        # What settled during a gap is a guess. It may excuse a fall, but must not make a rise.
        gap = self.points[index].day - self.points[index - 1].day
        settled = slope * (gap if after < before else min(gap, 2))
        doubt = 0.5 * (settled - slope)
        sigma = math.sqrt(variance_before + variance_after + doubt**2)
        return Jump(after - before - settled, sigma, after)

    def level(self, index: int, cuts: Container[int]) -> float:
        """The level at a point, steadied by the few before it, back to the last of the `cuts`."""
        return self._side(index, -1, cuts, self.slopes[index])[0]

    def steps(self) -> list[Step]:
        """Every significant step, up or down, in order."""
        cuts: set[int] = set()
        scores = [0.0] + [self._score(i, cuts) for i in range(1, len(self.points))]
        while (best := max(scores)) >= _SIGNIFICANT:
            index = scores.index(best)
            cuts.add(index)
            for near in range(max(index - _SIDE_POINTS, 1), index + _SIDE_POINTS + 1):
                if near < len(scores):
                    scores[near] = 0.0 if near in cuts else self._score(near, cuts)
        for index in sorted(cuts):  # a neighbour found later may explain it better
            if self._score(index, cuts) < _SIGNIFICANT - 1:
                cuts.remove(index)
        return self._joined(cuts)

    def _score(self, index: int, cuts: Container[int]) -> float:
        size, sigma, _ = self.jump(index, cuts)
        # A day on which nothing settles, or twice the usual, is no event.
        least = max(_LEAST_STEP, -1.2 * self.slopes[index])
        # Nor are a few level days in a falling series: a step must show from one day to the next.
        change = self.points[index].level - self.points[index - 1].level
        return abs(size) / sigma if abs(size) >= least and change / size > 0.2 else 0.0

    def _side(
        self, start: int, way: int, cuts: Container[int], slope: float
    ) -> tuple[float, float]:
        """The level at point `start` and its variance, from it and its neighbours one way."""
        total = weights = 0.0
        origin = self.points[start].day
        for index in range(start, start + way * _SIDE_POINTS, way):
            if not 0 <= index < len(self.points):
                break
            day, level, sigma = self.points[index]
            if abs(day - origin) > _SIDE_DAYS or (index != start and index + (way < 0) in cuts):
                break
            total += (level - slope * (day - origin)) / sigma**2
            weights += 1 / sigma**2
        return total / weights, 1 / weights

    def _joined(self, cuts: set[int]) -> list[Step]:
        """Make one step of two on successive days, and none of one odd day."""
        steps: list[Step] = []
        for index in sorted(cuts):
            step = self._begun_earlier(Step(index, index, *self.jump(index, cuts)), cuts)
            earlier = steps[-1] if steps else None
            if earlier is None or earlier.first != index - 1 or earlier.last != index - 1:
                steps.append(step)
                continue
            size, sigma = earlier.size + step.size, math.hypot(earlier.sigma, step.sigma)
            if earlier.size * step.size > 0 and self._successive(index):
                steps[-1] = Step(earlier.first, index, size, sigma, step.after)
            elif earlier.size * step.size < 0 and abs(size) < max(2 * sigma, 3 * _LEAST_STEP):
                steps.pop()
            else:
                steps.append(step)
        return steps

    def _begun_earlier(self, step: Step, cuts: set[int]) -> Step:
        """A change in the middle of a day leaves that day halfway, and very uncertain."""
        index = step.first
        if index >= 2 and index - 1 not in cuts and self._is_halfway(index - 1, step.size):
            return Step(index - 1, index, step.size, step.sigma, step.after)
        if index + 1 < len(self.points) and index + 1 not in cuts:
            return Step(
                index, index + self._is_halfway(index, step.size), step.size, step.sigma, step.after
            )
        return step

    def _is_halfway(self, index: int, size: float) -> bool:
        before, point, after = self.points[index - 1 : index + 2]
        shares = ((point.level - before.level) / size, (after.level - point.level) / size)
        return min(shares) > 0.15 and self._successive(index + 1) and point.sigma > abs(size) / 20

    def _successive(self, index: int) -> bool:
        return self.points[index].day - self.points[index - 1].day == 1


def cuts_of(steps: Iterable[Step]) -> set[int]:
    """The points at which the series has just jumped."""
    return {index for step in steps for index in (step.first, step.last)}


def _around(values: Sequence[float], index: int, reach: int) -> float:
    start = max(min(index - reach, len(values) - 2 * reach), 0)
    window = values[start : start + 2 * reach]
    return median(window) if len(window) >= 3 else 0.0
