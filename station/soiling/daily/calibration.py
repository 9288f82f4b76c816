"""K_ref, which makes the clean twins read alike (Gareis et al.: five clear days around noon)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from statistics import fmean, linear_regression, stdev

from station.records import Flag, Reading, Record
from station.soiling.daily.days import weighted_ratio, without_outliers
from station.soiling.daily.solar import solar_date, solar_noon
from station.soiling.daily.student import t95
from station.text import Text

CLEAR_DAYS_NEEDED = 5
# Twins differ by a percent or two. Much more is dirt, shade or a different module.
LARGEST_MISMATCH = 0.05
_LEAST_IRRADIANCE = 500.0
_NOON_WINDOW_S = 2 * 3600
_FEWEST_READINGS = 3
_CLEAR_SHARE = 1 / 3
_LARGEST_DRIFT = 0.002
_LARGEST_UNCERTAINTY = 0.005


@dataclass(frozen=True, slots=True)
class ClearDay(Record):
    date: date
    k_ref: float
    samples: int


def clear_days(readings: Iterable[Reading], longitude: float) -> Iterable[ClearDay]:
    """The days of `readings` (oldest first) that can calibrate, each with its own K."""
    timed = (reading for reading in readings if Flag.CLOCK_UNTRUSTED not in reading.flags)
    for day, group in groupby(timed, lambda r: solar_date(r.time.timestamp(), longitude)):
        noon = solar_noon(day, longitude)
        window = [r for r in group if abs(r.time.timestamp() - noon) <= _NOON_WINDOW_S]
        usable = without_outliers(
            [
                # Weighting the ratios by G² gives the slope of test against reference.
                ((r.g_ref / r.k_ref) ** 2, r.soiling_ratio * r.k_ref)
                for r in window
                if r.soiling_ratio is not None and r.g_ref and r.g_ref > _LEAST_IRRADIANCE
            ]
        )
        if len(usable) >= max(_FEWEST_READINGS, _CLEAR_SHARE * len(window)):
            yield ClearDay(day, weighted_ratio(usable)[0], len(usable))


def k_from_days(days: Sequence[ClearDay]) -> tuple[float, float]:
    """K_ref and its 95 % uncertainty, from how two or more days agree."""
    values = [day.k_ref for day in days]
    return fmean(values), t95(len(values) - 1) * stdev(values) / math.sqrt(len(values))


def reason_to_refuse(days: Sequence[ClearDay], largest_mismatch: float) -> Text | None:
    """Why these days (three or more) do not look like those of two clean modules."""
    k_ref, uncertainty = k_from_days(days)
    if abs(k_ref - 1) > largest_mismatch:
        return Text(
            "The twins differ by {percent:.1f} %, which looks like dirt or shade. Clean both and "
            "calibrate again. If they really differ so much, enter K = {k:.4f} yourself.",
            percent=abs(k_ref - 1) * 100,
            k=k_ref,
        )
    drift, doubt = _drift(days)
    if abs(drift) > max(_LARGEST_DRIFT, doubt):
        return Text(
            "The ratio moved by {percent:+.2f} % over these days, so one module was getting "
            "dirty. Clean both every morning while you calibrate.",
            percent=drift * 100,
        )
    if uncertainty > _LARGEST_UNCERTAINTY:
        return Text(
            "These days disagree: K would be good to only ±{percent:.1f} %, at 95 %. Look for "
            "shade and loose wires, and clean both modules every morning while you calibrate.",
            percent=uncertainty * 100,
        )
    return None


def _drift(days: Sequence[ClearDay]) -> tuple[float, float]:
    """The change of K from the first day to the last along a straight line, ± at 95 %."""
    ages = [float((day.date - days[0].date).days) for day in days]
    slope, intercept = linear_regression(ages, [day.k_ref for day in days])
    misfit = sum(
        (day.k_ref - intercept - slope * age) ** 2 for age, day in zip(ages, days, strict=True)
    )
    freedom = len(days) - 2
    error = math.sqrt(misfit / freedom / (len(days) - 1)) / stdev(ages)
    return slope * ages[-1], t95(freedom) * error * ages[-1]
