"""How fast the ratio falls in each dry spell, in points a day. Dust storms are left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from station.records import Record
from station.soiling.daily.student import t95
from station.soiling.history import History, between
from station.soiling.steps import Point, Series, Step, cuts_of

_FEWEST_POINTS = 4
_WET_MM = 1.0

Run = Sequence[Point]


@dataclass(frozen=True, slots=True)
class Spell(Record):
    """The days between two cleanings. The rate is positive while it gets dirtier, ± at 95 %."""

    start: date
    end: date
    days: int
    rate_pct_per_day: float
    uncertainty: float


def dry_spells(
    history: History, series: Series, steps: Sequence[Step], cleaned: set[date]
) -> list[Spell]:
    """Each stretch between rains and `cleaned` dates that is long enough to have a rate."""
    groups: list[list[Run]] = [[]]
    wet = _wet(history, series)
    ends = cleaned | {series.points[index].date for index in wet}
    for run in _runs(series, cuts_of(steps) | wet):
        if run[0].date in ends:
            groups.append([])
        if len(run) > 1:
            groups[-1].append(run)
    return [_spell(runs) for runs in groups if sum(map(len, runs)) >= _FEWEST_POINTS]


def mean_rate(
    history: History, series: Series, steps: Sequence[Step]
) -> tuple[float, float] | None:
    """The rate over all dry days, short spells too, and its 95 % uncertainty."""
    runs = [run for run in _runs(series, cuts_of(steps) | _wet(history, series)) if len(run) > 1]
    if sum(map(len, runs)) < _FEWEST_POINTS:
        return None
    spell = _spell(runs)
    return spell.rate_pct_per_day, spell.uncertainty


def _wet(history: History, series: Series) -> set[int]:
    """The points that follow a wash: a logged one, a calibration's, or a rain on either day."""
    return {
        index
        for index, (before, point) in enumerate(pairwise(series.points), start=1)
        if (history.rain_between(before.day, point.day) or 0.0) >= _WET_MM
        or between(history.test_cleanings, before.day, point.day)
        or point.date in history.calibration_days
    }


def _runs(series: Series, cuts: set[int]) -> list[Run]:
    edges = [0, *sorted(cuts), len(series.points)]
    return [series.points[start:end] for start, end in pairwise(edges) if end > start]


def _spell(runs: Sequence[Run]) -> Spell:
    spans = [run[-1].day - run[0].day for run in runs]
    fits = [_fit(run) for run in runs]
    slope = sum(span * fit[0] for span, fit in zip(spans, fits, strict=True)) / sum(spans)
    error = math.hypot(*(span * fit[1] for span, fit in zip(spans, fits, strict=True))) / sum(spans)
    freedom = max(sum(len(run) - 2 for run in runs), 1)
    first, last = runs[0][0], runs[-1][-1]
    return Spell(
        start=first.date,
        end=last.date,
        days=last.day - first.day + 1,
        rate_pct_per_day=round(-100 * slope, 4) + 0.0,
        uncertainty=round(100 * t95(freedom) * error, 4),
    )


def _fit(run: Run) -> tuple[float, float]:
    """The slope of the ratio by weighted least squares, and its standard error."""
    ratios = [math.exp(point.level) for point in run]
    # An odd day counts for less, by how far it lies from both of its neighbours (Huber).
    sigmas = [point.sigma for point in run]
    for i in range(1, len(run) - 1):
        low, high = sorted((ratios[i - 1], ratios[i + 1]))
        sigmas[i] = max(sigmas[i], (low - ratios[i]) / 2, (ratios[i] - high) / 2)
    weights = [1 / sigma**2 for sigma in sigmas]
    centre = sum(w * (p.day - run[0].day) for w, p in zip(weights, run, strict=True)) / sum(weights)
    offsets = [point.day - run[0].day - centre for point in run]
    mean = sum(w * ratio for w, ratio in zip(weights, ratios, strict=True)) / sum(weights)
    rows = list(zip(weights, offsets, ratios, strict=True))
    spread = sum(w * x * x for w, x, _ in rows)
    slope = sum(w * x * ratio for w, x, ratio in rows) / spread
    if len(run) < _FEWEST_POINTS:
        return slope, 1 / math.sqrt(spread)
    misfits = [math.sqrt(w) * (ratio - mean - slope * x) for w, x, ratio in rows]
    squares = sum(misfit**2 for misfit in misfits)
    # Dusty days come together, so neighbouring misfits are alike and say less than they seem to.
    shared = sum(a * b for a, b in pairwise(misfits)) / squares if squares else 0.0
    shared = min(max(shared, 0.0), 0.9)
    scale = max(squares / (len(run) - 2), 1.0) * (1 + shared) / (1 - shared)
    return slope, math.sqrt(scale / spread)
