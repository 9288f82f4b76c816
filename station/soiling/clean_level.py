"""K_ref for a record whose twins were never calibrated: the ratio right after cleanings."""

import math
from collections.abc import Sequence
from datetime import date
from statistics import fmean, median, stdev
from typing import NamedTuple

from station.soiling.daily.calibration import LARGEST_MISMATCH
from station.soiling.daily.student import t95
from station.soiling.history import History
from station.soiling.steps import Series, Step

_LEAST_RISE = 0.01
_DOWNPOUR_MM = 10.0
# Cleanings that end this far below the best ones left some dirt.
_AGREEMENT = 0.01
# One cleaning alone must be large, and end nearer to 1: it may have been a partial one.
_LONE_RISE, _LONE_MISMATCH, _LONE_UNCERTAINTY = 0.02, 0.025, 0.01


class CleanLevel(NamedTuple):
    k_ref: float
    uncertainty: float
    cleanings: int
    dates: tuple[date, ...] = ()


def clean_level(history: History, series: Series, steps: Sequence[Step]) -> CleanLevel | None:
    """`None` unless the record shows a level that can be believed to be the clean one."""
    points = series.points
    rises = {step.last: step for step in steps if step.size >= _LEAST_RISE}
    # By the first noon after a cleaning, some hours of dirt have settled again.
    found = {index: step.after - series.slopes[index] / 4 for index, step in rises.items()}
    found |= {
        index: point.level
        for index, point in enumerate(points)
        if index not in rises
        and (history.rain_between(point.day - 1, point.day - 1) or 0.0) >= _DOWNPOUR_MM
    }
    # A log that says when both were cleaned is better than any guess.
    logged = {i: point.level for i, point in enumerate(points) if point.date in history.clean_days}
    found = logged if len(logged) > 1 else found | logged
    if not (levels := list(found.values())):
        return None
    best = sorted(levels)[len(levels) * 3 // 4]
    noise = median(point.sigma for point in points)
    least = best - max(_AGREEMENT / 4, 3 * noise)
    full = [level for level in levels if level >= least]
    level = median(full)
    if len(full) > 1:
        uncertainty = t95(len(full) - 1) * max(stdev(full), noise) / math.sqrt(len(full))
        largest = LARGEST_MISMATCH
    elif logged:
        uncertainty, largest = max(_AGREEMENT / 4, 2 * noise), LARGEST_MISMATCH
    elif any(
        step.size >= _LONE_RISE and step.after >= level - _AGREEMENT for step in rises.values()
    ):
        uncertainty, largest = _LONE_UNCERTAINTY, _LONE_MISMATCH
    else:
        return None
    # If the test module often read higher than this, it was not clean after those cleanings.
    high = fmean(sorted(point.level for point in points)[-max(len(points) // 10, 1) :])
    if abs(math.exp(level) - 1) > largest or high > level + _AGREEMENT + 2 * noise:
        return None
    dates = tuple(points[index].date for index, each in found.items() if each >= least)
    return CleanLevel(round(math.exp(level), 5), round(min(uncertainty, 0.02), 5), len(full), dates)
