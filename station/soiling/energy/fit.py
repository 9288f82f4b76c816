"""How the ratio moves within a day, fitted over up to a year.

    ln ratio = mismatch · x − depth · (front + growth · slant)

Each day has a depth of dirt of its own. `growth` is how much more that takes from the beam at each
of `ANGLES`, and from the sky. `mismatch` is how the clean twins differ: in their planes, their
glass and the light on their backs. Days count for less the dirtier they are, so the mismatch comes
from the clean ones, and the growth from what dirt adds to that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from station.soiling.daily.days import MAD_TO_SIGMA
from station.soiling.daily.student import Z95
from station.soiling.energy.hours import Floats, Ints, Mask
from station.soiling.energy.light import Light

ANGLES = (30, 45, 60, 70, 80)
GROWTH, MISMATCH = slice(0, 6), slice(6, 10)
PLANES = slice(6, 8)
# Where the readings say nothing, growth is half that of thin dust in Martin and Ruiz (2001),
# give or take all of it. The sky's light comes at 58° in the mean.
_USUAL_GROWTH = 0.5 * (1 / np.cos(np.radians([*ANGLES, 58])) - 1) ** 0.85
_PRIOR = np.concatenate([_USUAL_GROWTH, np.zeros(4)])
_DOUBT = np.diag(np.square([*(0.2 * _USUAL_GROWTH), *np.radians([0.3, 0.3]), 0.002, 0.03]))
_DOUBT[GROWTH, GROWTH] += np.outer(_USUAL_GROWTH, _USUAL_GROWTH)
# A turn to the north bends a day's curve so little that an error in the sky's model can mimic it.
_SKY_DOUBT = np.diag(np.radians([0, 0, 0, 0, 0, 0, 0, 0.17, 0, 0]) ** 2)
# At this depth, dirt's own changes scatter the hours as much as all else does.
_NOISY_DEPTH = 0.015
_LEAST_NOISE = 0.0002
# How clean a cleaning leaves a module, and how much dirt shows that it was none.
_CLEAN_WITHIN, _NOT_CLEAN = 0.001, 0.01
# No model of the sky is exact: each value may be off by this share of itself.
MISFIT = 0.15
# One day's dirt grows with the angle more or less than the year's does, by this share.
GROWTH_SPREAD = 0.15
_TUKEY = 4.7
# What hours under a low sun count for in each round. They wait until the others have drawn the
# curve, or a shadow that comes every morning would bend it.
_LOW_SUN_WORTH = (0.001, 0.001, 0.001, 0.001, 0.1, 0.5, 0.5, 0.5)


class Rated(NamedTuple):
    """The hours that have a ratio. `day` counts their days from 0; `level` is ln ratio, and
    `ref_dirt` what the reference's own dirt would add to that at noon. `at_noon` is the light
    within the noon window, and 0 outside it.
    """

    day: Ints
    level: Floats
    ref_dirt: Floats
    light: Floats
    at_noon: Floats
    terms: Floats
    front: Floats
    low_sun: Floats


class RatedDays(NamedTuple):
    """`loss` is −ln of the day's ratio, and `ref_doubt` the standard error of the reference's part.

    Both twins were `clean`, or the day is the first to show the test module `washed` by hand. K is
    from the days that are `matched`.
    """

    loss: Floats
    ref_doubt: Floats
    clean: Mask
    washed: Mask
    matched: Mask


class Findings(NamedTuple):
    """Each with its uncertainty at 95 %. `growth` has how many times its loss head-on the dirt
    takes from the beam, by degrees; `planes` the degrees that the test module is turned to the
    west, and to the north.
    """

    growth: dict[int, tuple[float, float]]
    planes: list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Fit:
    """`anchor` has the mean terms under which K was found, and `anchor_doubt` their covariance.

    For each hour: `depth` is the test module's by that hour alone, and `noise` its usual error.
    `mismatch` was taken off its ln ratio, and `ref_depth` added to its depth. `trust` falls
    from 1 to 0 as it strays from its day.
    """

    values: Floats
    covariance: Floats
    anchor: Floats
    anchor_doubt: Floats
    day_depth: Floats
    depth: Floats
    noise: Floats
    mismatch: Floats
    ref_depth: Floats
    trust: Floats

    def findings(self) -> Findings:
        doubts = Z95 * np.sqrt(np.diag(self.covariance) + (MISFIT * self.values) ** 2)
        growth = zip(ANGLES, self.values.tolist(), doubts.tolist(), strict=False)
        planes = np.degrees([self.values[PLANES], doubts[PLANES]]).T.tolist()
        return Findings(
            {angle: (1 + more, doubt) for angle, more, doubt in growth},
            [(turn, doubt) for turn, doubt in planes],
        )


def terms_of(light: Light) -> Floats:
    """For each hour, what each value of the fit is multiplied by."""
    knots = np.eye(len(ANGLES) + 1)[1:]
    slants = [light.beam * np.interp(light.angle, (0, *ANGLES), knot) for knot in knots]
    slants.append(1 - light.beam - light.rear)
    glass = np.column_stack(slants) @ _USUAL_GROWTH / _USUAL_GROWTH[-1]
    return np.column_stack([*slants, light.turning, glass, light.rear])


def stretch(terms: Floats, front: Floats, values: Floats) -> Floats:
    """How many times its depth the dirt takes in each hour."""
    return np.maximum(front + terms[:, GROWTH] @ values[GROWTH], 0.3)


def day_means(day: Ints, values: Floats, weights: Floats, count: int = 0) -> Floats:
    """Weighted means of a column, or of each of several; 0 for a day with no weight."""
    if values.ndim > 1:
        return np.column_stack([day_means(day, column, weights, count) for column in values.T])
    total = np.bincount(day, weights, count)
    return np.bincount(day, weights * values, count) / np.where(total > 0, total, 1)


def fit_hours(hours: Rated, days: RatedDays) -> Fit:
    """By Gauss-Newton steps with Tukey's weights, drawn to the usual where the hours say little."""
    noon_loss, matched = days.loss, days.matched
    day, terms = hours.day, hours.terms
    at_noon = hours.at_noon + 1e-6 * hours.light
    noon_terms, noon_front = (day_means(day, each, at_noon) for each in (terms, hours.front))
    # A K of unknown date may hold for any season.
    seen = noon_terms[matched] if matched.any() else noon_terms
    anchor = seen.mean(0)
    anchor_doubt = np.cov(seen.T, bias=True) * (not matched.any())
    offsets = (terms - anchor)[:, MISMATCH]
    # The hours of a season share most of their errors.
    worth = 1 / (2 * np.sqrt(len(noon_loss)))
    values, covariance = _PRIOR, _DOUBT
    day_depth = noon_loss / stretch(noon_terms, noon_front, values)
    for low_worth in _LOW_SUN_WORTH:
        times = stretch(terms, hours.front, values)
        times_at_noon = stretch(noon_terms, noon_front, values)[day]
        ref_depth, mismatch = hours.ref_dirt / times_at_noon, offsets @ values[MISMATCH]
        depth = (mismatch - hours.level) / times + ref_depth
        # An hour is not odd for its growth, which moves with the kind of dust and of sky.
        grown = np.hypot(1 - times_at_noon / times, hours.low_sun / 2)
        noise = np.sqrt(
            _scatter(hours, depth, day_depth[day], times) ** 2
            + (GROWTH_SPREAD * (day_depth[day] - ref_depth) * grown) ** 2
            + (MISFIT * hours.low_sun * mismatch / times) ** 2
        )
        trust = np.maximum(1 - ((depth - day_depth[day]) / noise / _TUKEY) ** 2, 0) ** 2
        weights = (trust * low_worth**hours.low_sun + 1e-9 * at_noon) / noise**2
        day_depth = day_means(day, depth, weights)
        # How each hour's depth moves with the values; then less what its day's depth takes up.
        apart = (day_depth[day] - ref_depth)[:, None]
        slopes = np.column_stack([-apart * terms[:, GROWTH], offsets]) / times[:, None]
        day_slopes = day_means(day, slopes, weights)
        rows, misfits = slopes - day_slopes[day], depth - day_depth[day]
        weighted = rows.T * weights * worth
        known, pull = weighted @ rows, weighted @ misfits
        blur = np.eye(len(values)) + known @ _SKY_DOUBT
        known, pull = np.linalg.solve(blur, known), np.linalg.solve(blur, pull)
        for group in (days.clean, days.washed & ~days.clean):
            if (bare := group & (np.abs(day_depth) < _NOT_CLEAN)).sum() > 1:
                more, pulling = _one_depth(day_depth[bare], day_slopes[bare], days.ref_doubt[bare])
                known, pull = known + more, pull + pulling
        step, covariance = _step(values, known, pull)
        values, depth = values + step, depth + slopes @ step
        day_depth = day_depth + day_slopes @ step
    mismatch = offsets @ values[MISMATCH]
    return Fit(
        values,
        covariance,
        anchor,
        anchor_doubt,
        day_depth,
        depth,
        noise,
        mismatch,
        ref_depth,
        trust,
    )


def _scatter(hours: Rated, depth: Floats, of_its_day: Floats, times: Floats) -> Floats:
    """How far hours like each one lie from their day's depth, judged by those under a high sun."""
    slant = np.sqrt(1000 / hours.light) * np.hypot(1, np.hypot(*hours.terms[:, PLANES].T) / 1.5)
    shape = slant * np.hypot(1, of_its_day / _NOISY_DEPTH) / times
    high = hours.low_sun <= np.quantile(hours.low_sun, 0.4)
    usual = MAD_TO_SIGMA * float(np.median((np.abs(depth - of_its_day) / shape)[high]))
    return np.asarray(shape * max(usual, _LEAST_NOISE))


def _step(values: Floats, known: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """The change of `values` that the normal equations and the usual ask for; their covariance."""
    # Most twins are nearly in one plane, but those that are not may be far out.
    doubt = _DOUBT.copy()
    doubt[PLANES, PLANES] = np.maximum(_DOUBT[PLANES, PLANES], np.diag(values[PLANES] ** 2))
    covariance: Floats = np.linalg.inv(known + np.linalg.inv(doubt)).astype(float)
    return -covariance @ (pull + np.linalg.solve(doubt, values - _PRIOR)), covariance


def _one_depth(depth: Floats, slopes: Floats, doubt: Floats) -> tuple[Floats, Floats]:
    """What days add to the normal equations that should have one depth, whatever the season."""
    weights = 1 / (max(_CLEAN_WITHIN, float(depth.std())) ** 2 + doubt**2)
    rows, misfits = (each - np.average(each, 0, weights) for each in (slopes, depth))
    return (rows.T * weights) @ rows, (rows.T * weights) @ misfits
