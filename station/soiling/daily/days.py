"""From a day's readings to its soiling ratio."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from enum import StrEnum
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from station.records import Day, Flag, Reading
from station.settings.model import Settings
from station.settings.site import Gates
from station.soiling.daily.solar import longitude_from_light, solar_date, solar_noon
from station.soiling.daily.student import t95

# A reading is an outlier beyond this many robust standard deviations from the day's median,
# but never within _NEVER_AN_OUTLIER of it: four readings can agree closely by chance.
_OUTLIER_SIGMAS = 4.0
_NEVER_AN_OUTLIER = 0.01
MAD_TO_SIGMA = 1.4826
# No day is known better than this, however well its readings agree.
_LEAST_UNCERTAINTY = 0.0001
# What one reading alone is good for, where the settings let it make a day.
_LONE_UNCERTAINTY = 0.015
# Less than this is a broken wire or a cover, and not dirt.
_DEAD_RATIO = 0.03
LONGEST_GAP_S = 7200
_DIMMEST = 50.0
# Two Hall sensors bend differently, so K, found in full sun, fits dimmer days less well.
_HALL_BEND, _CALIBRATION_LIGHT = 0.007, 1000.0
# The twins' α differ by a few percent, so K moves a little between summer and winter.
_SEASONAL_DRIFT = 0.0003


class DayFlag(StrEnum):
    """What to know about a day's ratio."""

    TOO_FEW_SAMPLES = "too_few_samples"
    STUCK_SENSOR = "stuck_sensor"
    CHANGED_AT_NOON = "changed_at_noon"
    IN_PROGRESS = "in_progress"
    REFERENCE_OVERDUE = "reference_overdue"
    REFERENCE_INFERRED = "reference_inferred"


class Sample(NamedTuple):
    """What a day needs of a reading. `time` is in seconds since 1970, `g_ref` in W/m².

    `ref` and `test` are what the sensors gave, in any unit.
    """

    time: float
    g_ref: float | None
    ratio: float | None
    rain_mm: float | None = None
    ref: float | None = None
    test: float | None = None


class Correction(NamedTuple):
    """What the whole history adds to one day: the reference's own ratio, and more uncertainty."""

    factor: float = 1.0
    uncertainty: float = 0.0
    flags: tuple[str, ...] = ()


def days_from_readings(
    readings: Iterable[Reading], gates: Gates, longitude: float | None = None
) -> list[Day]:
    """The solar days of `readings`. With no longitude, solar noon comes from their light."""
    samples = [
        Sample(r.time.timestamp(), r.g_ref, r.soiling_ratio, r.rain_mm, r.isc_ref, r.isc_test)
        for r in sorted(readings, key=lambda reading: reading.time)
        if Flag.CLOCK_UNTRUSTED not in r.flags
    ]
    if longitude is None:
        longitude = longitude_from_light((s.time, s.g_ref) for s in samples if s.g_ref is not None)
    east = longitude or 0.0
    days = (
        summarise_day(day, list(group), east, gates)
        for day, group in groupby(samples, lambda sample: solar_date(sample.time, east))
    )
    return [day for day in days if day]


def summarise_day(
    day: date, samples: Sequence[Sample], longitude: float, gates: Gates
) -> Day | None:
    """One solar day from its samples, oldest first; `None` if they saw only its night."""
    noon, reach = solar_noon(day, longitude), gates.noon_window_h * 3600
    window = [sample for sample in samples if abs(sample.time - noon) <= reach]
    if not window and all(sample.ratio is None for sample in samples):
        return None
    good = [
        (sample.g_ref, sample.ratio)
        for sample in window
        if sample.ratio is not None and sample.g_ref and sample.g_ref >= gates.min_irradiance
    ]
    flags: tuple[str, ...] = ()
    dead = bool(good) and median(ratio for _, ratio in good) < _DEAD_RATIO
    if dead or _one_is_stuck([sample for sample in window if sample.ratio is not None]):
        good, flags = [], (DayFlag.STUCK_SENSOR.value,)
    if _has_a_step([ratio for _, ratio in good]):
        flags += (DayFlag.CHANGED_AT_NOON.value,)
    kept = without_outliers(good)
    enough = len(kept) >= gates.min_samples
    ratio, uncertainty = weighted_ratio(kept) if enough else (None, None)
    rain = [sample.rain_mm for sample in samples if sample.rain_mm is not None]
    return Day(
        date=day,
        soiling_ratio=_rounded(ratio, 5),
        uncertainty=_rounded(uncertainty, 5),
        samples=len(kept),
        flags=flags if enough else (DayFlag.TOO_FEW_SAMPLES.value, *flags),
        insolation=_rounded(_insolation(samples), 3),
        rain_mm=round(sum(rain), 2) if rain else None,
    )


def without_outliers(good: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The (irradiance, ratio) pairs that lie near the median ratio (Hampel's rule)."""
    if len(good) < 3:
        return list(good)
    middle = median(ratio for _, ratio in good)
    sigma = MAD_TO_SIGMA * median(abs(ratio - middle) for _, ratio in good)
    reach = max(_OUTLIER_SIGMAS * sigma, _NEVER_AN_OUTLIER)
    return [pair for pair in good if abs(pair[1] - middle) <= reach]


def weighted_ratio(good: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """ΣG_test / ΣG_ref (IEC 61724-1) of (irradiance, ratio) pairs in order of time, ± at 95 %."""
    light = sum(g for g, _ in good)
    mean = sum(g * ratio for g, ratio in good) / light
    count = len(good)
    if count == 1:
        return mean, _LONE_UNCERTAINTY
    errors = [g * (ratio - mean) / light for g, ratio in good]
    squares = sum(error * error for error in errors)
    # Neighbouring readings share their errors, so they are worth fewer independent ones.
    shared = sum(a * b for a, b in pairwise(errors)) / squares if squares else 0.0
    shared = min(max(shared, 0.0), 0.95)
    worth = max(count * (1 - shared) / (1 + shared), min(count, 4))
    variance = squares * count / (count - 1) * count / worth
    return mean, max(t95(count - 1) * math.sqrt(variance), _LEAST_UNCERTAINTY)


def corrected(day: Day, correction: Correction) -> Day:
    """`day` as against a clean reference, with its whole uncertainty."""
    if day.soiling_ratio is None or day.uncertainty is None:
        return day
    return replace(
        day,
        soiling_ratio=round(day.soiling_ratio * correction.factor, 5),
        uncertainty=round(math.hypot(day.uncertainty, correction.uncertainty), 5),
        flags=day.flags + correction.flags,
    )


def dimmest_light(settings: Settings) -> float:
    """The least W/m² in which a reading counts for the day's energy. Hall sensors need more."""
    gate = settings.gates.min_irradiance
    return gate if settings.sensors.wiring == "acs712" else min(gate, _DIMMEST)


def instrument_error(settings: Settings, light: float) -> float:
    """What a day's readings share, at 95 %. `light` is their mean in W/m², weighted by itself."""
    bend = _HALL_BEND * abs(light / _CALIBRATION_LIGHT - 1)
    return math.hypot(_SEASONAL_DRIFT, bend * (settings.sensors.wiring == "acs712"))


def _has_a_step(ratios: Sequence[float]) -> bool:
    """Whether the ratio jumps to a new level and stays there, as rain or a cleaning makes it."""
    if len(ratios) < 6:
        return False
    jumps = [abs(after - before) for before, after in pairwise(ratios)]
    least = max(_NEVER_AN_OUTLIER, 2 * _OUTLIER_SIGMAS * median(jumps))
    return any(
        jumps[split - 1] > least and abs(median(ratios[split:]) - median(ratios[:split])) > least
        for split in range(2, len(ratios) - 1)
    )


def _one_is_stuck(samples: Sequence[Sample]) -> bool:
    """Whether one sensor gave the very same value throughout while the other followed the sun."""
    pairs = [(s.ref, s.test) for s in samples if s.ref is not None and s.test is not None]
    if not pairs:
        return False
    still, moving = sorted(({ref for ref, _ in pairs}, {test for _, test in pairs}), key=len)
    return len(still) == 1 and len(moving) >= 3 and min(moving) < 0.98 * max(moving)


def _insolation(samples: Sequence[Sample]) -> float | None:
    light = [(s.time, max(s.g_ref, 0.0)) for s in samples if s.g_ref is not None]
    joules = [
        (end - start) * (g_start + g_end) / 2
        for (start, g_start), (end, g_end) in pairwise(light)
        if end - start <= LONGEST_GAP_S
    ]
    return sum(joules) / 3.6e6 if joules else None


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
