"""How dirty the reference module itself was, day by day.

The ratio's fall at each of its cleanings is spread back over the days on which that dirt settled.
Where no cleaning has measured it, nearby ones give the rate.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

from station.records import Record
from station.soiling.daily.days import Correction, DayFlag
from station.soiling.daily.student import Z95
from station.soiling.history import History, between
from station.soiling.reference_intervals import LONGEST_GUESS_DAYS, Interval, Timeline
from station.soiling.steps import Series, Step

_NEIGHBOURS, _SEASON_NEIGHBOURS, _ODD_RATE = 6, 16, 1.8
# A fall that is this much over the usual one, and by most of it again, held a dust storm.
_STORM_EXCESS = 0.008
# One day's dirt differs from its interval's mean by about this share, and an interval's rate
# from its neighbours' by about that.
_DAILY_SPREAD, _RATE_SPREAD = 0.25, 0.25
# While overdue, the band allows for at least this much dirt a day, which is usual in a desert.
_ASSUMED_RATE = 0.002
_WIDEST = 0.1
# What inferred cleanings say of the reference's dirt holds for this many days around them.
_INFERRED_REACH_DAYS = 21


@dataclass(frozen=True, slots=True)
class Inferred(Record):
    """A cleaning or rain of the reference that nobody logged, and the dirt that it took off."""

    date: date
    kind: Literal["cleaning", "rain"]
    size_pct: float


@dataclass(frozen=True)
class ReferenceDirt:
    """`steady` leaves out storms of unknown date. `last_clean` is when it was last known clean."""

    corrections: dict[date, Correction]
    steady: dict[date, Correction]
    found: list[float]
    washed: set[date]
    last_clean: float | None
    inferred: tuple[Inferred, ...] = ()


class _Dirt(NamedTuple):
    steady: float
    whole: float
    uncertainty: float


def reference_dirt(
    history: History, series: Series, steps: Sequence[Step], every_days: int | None
) -> ReferenceDirt:
    """The correction for each day of `series`, and for the days after it up to tomorrow.

    With no `every_days`, only the cleanings that were logged count.
    """
    timeline = Timeline(history, series, steps, infer=every_days is not None)
    intervals = timeline.intervals()
    if showers := _hidden_showers(history, series, timeline, intervals) if every_days else {}:
        for index in showers:
            timeline.add_shower(index)
        intervals = timeline.intervals()
    rates = _usual_rates(intervals)
    inferred = _inferred(series, timeline, intervals, showers)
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
        reach = (day - _INFERRED_REACH_DAYS, day + _INFERRED_REACH_DAYS)
        guessed = bool(between(timeline.found, *reach))
        if timeline.found and not guessed and not between(history.ref_cleanings, *reach):
            usual = 0.0
        dirt = _dirt(age, interval, usual)
        doubt, late = dirt.uncertainty, every_days is not None and age > every_days + 1
        if overdue := late and interval.fall is None and day >= watched_from:
            doubt = max(doubt, max(usual, _ASSUMED_RATE) * age - dirt.whole)
        flags = (DayFlag.REFERENCE_OVERDUE.value,) * overdue
        if guessed and dirt.whole and _rests_on_a_guess(day, timeline):
            flags += (DayFlag.REFERENCE_INFERRED.value,)
        correction = Correction(
            round(math.exp(-dirt.whole), 5), round(min(doubt, _WIDEST), 5), flags
        )
        if correction != Correction():
            corrections[date.fromordinal(day)] = correction
            steady[date.fromordinal(day)] = Correction(math.exp(-dirt.steady))
    washed = {point.date for i, point in enumerate(series.points) if timeline.washed_at(i)}
    return ReferenceDirt(corrections, steady, timeline.found, washed, timeline.last_clean, inferred)


def _rests_on_a_guess(day: int, timeline: Timeline) -> bool:
    """Whether the cleaning before the day, or the one after, is one that nobody logged."""
    place = bisect_left(timeline.cleanings, day)
    return any(each in timeline.found for each in timeline.cleanings[max(place - 1, 0) : place + 1])


def _inferred(
    series: Series, timeline: Timeline, intervals: Sequence[Interval], showers: Mapping[int, float]
) -> tuple[Inferred, ...]:
    found = {math.ceil(day) for day in timeline.found}
    sizes = [(series.points[index].date, "rain", size) for index, size in showers.items()]
    sizes += [
        (point.date, "cleaning", ended.fall or 0.0)
        for ended, begun in pairwise(intervals)
        if (point := series.points[begun.ages[0][0]]).day in found
    ]
    return tuple(
        Inferred(day, kind, round(-100 * math.expm1(-size), 2))  # type: ignore[arg-type]
        for day, kind, size in sorted(sizes)
    )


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
    if odd := stormy or -surprise > expected / 3:
        scatter += surprise**2
    variance = scatter * share * (1 - share) + (share * interval.sigma) ** 2
    return _Dirt((expected if odd else fall) * share, fall * share, Z95 * math.sqrt(variance))


def _usual_rates(intervals: Sequence[Interval]) -> list[float]:
    """For each interval, the dirt a day that the nearest cleanings of the reference measured."""
    measured = {
        place: interval.fall / interval.end_age
        for place, interval in enumerate(intervals)
        if interval.fall is not None and interval.end_age > 0
    }
    # Storms add to a fall and showers take from it, in several weeks running too. A longer stretch
    # tells which falls had either.
    wide = _near(measured, len(intervals), _SEASON_NEIGHBOURS)
    plain = {
        place: rate
        for place, rate in measured.items()
        if rate / _ODD_RATE <= wide[place] <= rate * _ODD_RATE
    }
    return _near(plain if len(plain) > len(measured) / 2 else measured, len(intervals), _NEIGHBOURS)


def _near(measured: Mapping[int, float], count: int, neighbours: int) -> list[float]:
    """For each of `count` places, the median of the nearest rates."""
    places, rates = list(measured), list(measured.values())
    medians = []
    for place in range(count):
        start = min(bisect_left(places, place) - neighbours // 2, len(places) - neighbours)
        near = rates[max(start, 0) : max(start, 0) + neighbours]
        medians.append(max(median(near), 0.0) if near else 0.0)
    return medians


def _hidden_showers(
    history: History, series: Series, timeline: Timeline, intervals: Sequence[Interval]
) -> dict[int, float]:
    """Where a cleaning found too little dirt: the dull day when rain took it, and how much."""
    showers = {}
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
            showers[min(candidates)[1]] = usual * washed_days
    return showers
