"""How dirty the reference module itself was, day by day.

The ratio's fall at each of its cleanings is spread back over the days on which that dirt settled.
Where no cleaning has measured it, nearby ones give the rate.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import NamedTuple

from station.soiling.daily.days import Correction, DayFlag
from station.soiling.daily.student import Z95
from station.soiling.history import History, between
from station.soiling.reference_intervals import LONGEST_GUESS_DAYS, Interval, Timeline
from station.soiling.steps import Series, Step

_NEIGHBOURS = 6
# A fall that is this much over the usual one, and by most of it again, held a dust storm.
_STORM_EXCESS = 0.008
# One day's dirt differs from its interval's mean by about this share, and an interval's rate
# from its neighbours' by about that.
_DAILY_SPREAD, _RATE_SPREAD = 0.25, 0.25
# While overdue, the band allows for at least this much dirt a day, which is usual in a desert.
_ASSUMED_RATE = 0.002
_WIDEST = 0.1


@dataclass(frozen=True)
class ReferenceDirt:
    """`steady` leaves out storms of unknown date. `last_clean` is when it was last known clean."""

    corrections: dict[date, Correction]
    steady: dict[date, Correction]
    found: list[float]
    washed: set[date]
    last_clean: float | None


class _Dirt(NamedTuple):
    steady: float
    whole: float
    uncertainty: float


def reference_dirt(
    history: History, series: Series, steps: Sequence[Step], every_days: int | None
) -> ReferenceDirt:
    """The correction for each day of `series`, and for the days after it up to tomorrow."""
    timeline = Timeline(history, series, steps)
    intervals = timeline.intervals()
    if showers := _hidden_showers(history, series, timeline, intervals):
        for index in showers:
            timeline.add_shower(index)
        intervals = timeline.intervals()
    rates = _usual_rates(intervals)
    days = [
        (series.points[index].day, age, interval, usual)
        for interval, usual in zip(intervals, rates, strict=True)
        for index, age in interval.ages
    ]
    if days:
        last, age, _, usual = days[-1]
        tomorrow = history.today.toordinal() + 1
        for day in range(max(last + 1, tomorrow - 2), tomorrow + 1):
            since = between(timeline.cleanings, last, day)
            days.append(
                (day, day - since[-1] if since else age and age + day - last, Interval(), usual)
            )

    corrections, steady = {}, {}
    watched_from = (history.watched_from or date.max).toordinal()
    for day, age, interval, usual in days:
        dirt = _dirt(age, interval, usual)
        doubt, late = dirt.uncertainty, every_days is not None and age > every_days + 1
        if overdue := late and interval.fall is None and day >= watched_from:
            doubt = max(doubt, max(usual, _ASSUMED_RATE) * age - dirt.whole)
        flags = (DayFlag.REFERENCE_OVERDUE.value,) * overdue
        correction = Correction(
            round(math.exp(-dirt.whole), 5), round(min(doubt, _WIDEST), 5), flags
        )
        if correction != Correction():
            corrections[date.fromordinal(day)] = correction
            steady[date.fromordinal(day)] = Correction(math.exp(-dirt.steady))
    washed = {point.date for i, point in enumerate(series.points) if timeline.washed_at(i)}
    return ReferenceDirt(corrections, steady, timeline.found, washed, timeline.last_clean)


def _dirt(age: float, interval: Interval, usual: float) -> _Dirt:
    if interval.fall is None or len(interval.ages) < 2:
        dirt = usual * min(age, LONGEST_GUESS_DAYS)
        return _Dirt(dirt, dirt, Z95 * _RATE_SPREAD * dirt)
    share, expected = min(age / interval.end_age, 1.0), usual * interval.end_age
    fall = max(interval.fall, 0.0)
    surprise = fall - expected
    stormy = usual > 0 and surprise > max(_STORM_EXCESS, 0.7 * expected)
    # The dirt is known at both ends, and least sure in the middle. A storm, or a shower that the
    # ratio could not show, may have come on any day.
    scatter = (_DAILY_SPREAD * fall) ** 2 / interval.end_age
    if stormy or -surprise > expected / 3:
        scatter += surprise**2
    variance = scatter * share * (1 - share) + (share * interval.sigma) ** 2
    return _Dirt((expected if stormy else fall) * share, fall * share, Z95 * math.sqrt(variance))


def _usual_rates(intervals: Sequence[Interval]) -> list[float]:
    """For each interval, the dirt a day that the nearest cleanings of the reference measured."""
    measured = {
        place: interval.fall / interval.end_age
        for place, interval in enumerate(intervals)
        if interval.fall is not None and interval.end_age > 0
    }
    places, rates = list(measured), list(measured.values())
    usual = []
    for place in range(len(intervals)):
        start = min(bisect_left(places, place) - _NEIGHBOURS // 2, len(places) - _NEIGHBOURS)
        near = rates[max(start, 0) : max(start, 0) + _NEIGHBOURS]
        usual.append(max(median(near), 0.0) if near else 0.0)
    return usual


def _hidden_showers(
    history: History, series: Series, timeline: Timeline, intervals: Sequence[Interval]
) -> list[int]:
    """Where a cleaning found far less dirt than usual, the dull day on which rain had taken it."""
    showers = []
    for interval, usual in zip(intervals, _usual_rates(intervals), strict=True):
        if interval.fall is None or usual < 4 * interval.sigma / (interval.end_age or 1):
            continue
        washed_days = interval.end_age - max(interval.fall, 0.0) / usual
        candidates = [
            (abs(age - washed_days), index)
            for index, age in interval.ages[1:]
            if timeline.hides_rain(index)
            if history.rain_between(day := series.points[index].day, day) is None
            if history.was_dark(day, day)
        ]
        if candidates and washed_days > interval.end_age / 4:
            showers.append(min(candidates)[1])
    return showers
