"""Each day's loss of light, from all its hours.

An hour counts as it was measured, less the twins' mismatch. One that has no ratio, or that dew or
a shadow has spoilt, takes its dirt from the hours around it, at its own angle.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from station.soiling.energy.daylight import Daylight, daylight
from station.soiling.energy.fit import (
    GROWTH,
    GROWTH_SPREAD,
    MISFIT,
    MISMATCH,
    Fit,
    Rated,
    RatedDays,
    day_means,
    fit_hours,
    stretch,
)
from station.soiling.energy.hours import Floats, Hours, Ints, Mask
from station.soiling.energy.plane import Plane
from station.soiling.history import History

_ODD_SIGMAS, _NEVER_ODD = 3.5, 0.002
# How far the light of an hour with no reading may be from its guess.
_LIGHT_SPREAD = 0.3
# And how far its loss may be, day after day, if that hour is never recorded.
_UNSEEN_SHARE = 0.08
_USUAL_DAYS = 7
_DAILY_DAYS = 2.5
# What dew and shade may leave unnoticed in an hour of low sun: outright, and of its loss.
_LOW_SUN_DOUBT, _LOW_SUN_SHARE = 0.002, 0.05


class Noons(NamedTuple):
    """For each day: its ordinal, the reference's part in its loss, and what a dry day adds then.

    `rated.loss` is NaN where a day has no ratio.
    """

    ordinal: Ints
    ref_dirt: Floats
    rate: Floats
    rated: RatedDays


class DailyLight(NamedTuple):
    """For each day. `own` and `shared` are standard errors of `loss`: by chance, and with its
    neighbours. `usual` is the loss of its noon's dirt under the last week's light, and `gain` how
    many times the loss at noon that is. `modelled` is a share of its `energy`, and `parts` has what
    was added to the loss for dew and shadows, the twins' mismatch and the reference's dirt.
    """

    loss: Floats
    own: Floats
    shared: Floats
    usual: Floats
    gain: Floats
    energy: Floats
    modelled: Floats
    parts: Floats
    mean_light: Floats


class _Dirt(NamedTuple):
    """For each hour: the depth, and its standard errors by chance and from a change's timing."""

    depth: Floats
    noise: Floats
    timing: Floats
    kept: Mask
    left_out: Mask


def daily_light(
    history: History, hours: Hours, plane: Plane, noons: Noons, window_h: float
) -> tuple[DailyLight, Fit] | None:
    """For days that share one fit. `None` if no hour has a ratio."""
    every = daylight(hours, plane, noons.ordinal)
    rated = np.isfinite(every.level) & np.isfinite(noons.rated.loss)[every.day]
    if not rated.any():
        return None
    used, day = np.unique(every.day[rated], return_inverse=True)
    from_noon_h = np.abs(every.when - noons.ordinal[every.day]) * 24
    at_noon = every.energy * np.clip(window_h + 0.5 - from_noon_h, 0, 1)
    measured = Rated(
        day=day,
        level=every.level[rated],
        ref_dirt=_ref_dirt(history, noons, every)[rated],
        light=every.light[rated],
        at_noon=at_noon[rated],
        terms=every.terms[rated],
        front=every.front[rated],
        low_sun=every.low_sun[rated],
    )
    fit = fit_hours(measured, RatedDays._make(column[used] for column in noons.rated))
    dirt = _hourly_dirt(every, rated, day, fit, history.test_cleanings)
    return _summed(every, dirt, at_noon, fit, noons.ordinal, used), fit


def _ref_dirt(history: History, noons: Noons, every: Daylight) -> Floats:
    """The reference's dirt at each hour: that of the noon on the same side of its cleanings."""
    dirt = noons.ref_dirt[every.day]
    if not history.ref_cleanings:
        return dirt
    cleanings = np.array([-np.inf, *history.ref_cleanings])
    turn, noon_turn = (np.searchsorted(cleanings, each) for each in (every.when, noons.ordinal))
    near = np.clip(every.day + np.sign(turn - noon_turn[every.day]), 0, len(noons.ordinal) - 1)
    rate = (noons.rate * ~noons.rated.clean)[every.day]
    since_noon = np.clip(every.when - noons.ordinal[near], -1, 1)
    carried = (noons.ref_dirt[near] + rate * since_noon) * (noons.ref_dirt[near] > 0)
    # Cleaned daily, it counts as clean at noon. Yet until its turn it has a day's dirt.
    age = every.when - cleanings[turn - 1]
    short = np.diff(cleanings) < _DAILY_DAYS
    daily = np.append(short, short[-1])[turn - 1] & (age < _DAILY_DAYS)
    return np.maximum(carried, rate * np.where(daily, age, 0))


def _believed(when: Floats, day: Ints, fit: Fit) -> tuple[Mask, Mask]:
    """The hours that agree with their day, and those that show dirt coming or going within it.

    Such a change lasts, so it lies towards yesterday's dirt in the morning, and tomorrow's after
    noon. Dew and shadows pass.
    """
    morning, today = when % 1 > 0.5, fit.day_depth[day]
    other = fit.day_depth[np.clip(day + np.where(morning, -1, 1), 0, day[-1])]
    off, reach = fit.depth - today, np.maximum(_ODD_SIGMAS * fit.noise, _NEVER_ODD)
    odd = np.abs(off) > reach
    towards = (off * (other - today) > 0) & (np.abs(off) < np.abs(other - today) + reach)
    changed = odd & towards & (np.abs(other - today) > reach)
    # Dew dries slowly: the hour after it still has a little.
    after = np.roll(odd & ~changed, 1) & (np.roll(day, 1) == day) & (np.roll(off, 1) * off > 0)
    return ~(odd | (after & morning & (np.abs(off) > fit.noise))), changed


def _hourly_dirt(
    every: Daylight, rated: Mask, day: Ints, fit: Fit, cleanings: Sequence[float]
) -> _Dirt:
    usual, changed = _believed(every.when[rated], day, fit)
    good = usual | changed
    # A day keeps its own depth even if none of its hours agrees with it.
    marks = good | (np.bincount(day, good) == 0)[day]
    when, steady = every.when[rated][marks], np.where(changed, fit.depth, fit.day_depth[day])[marks]
    # A logged cleaning says when: the dirt before it holds until then, and that after from then.
    after, once = np.unique(np.searchsorted(when, cleanings), return_index=True)
    inside = (after > 0) & (after < len(when))
    after, logged = after[inside], np.array(cleanings)[once[inside]]
    when = np.insert(when, np.repeat(after, 2), np.repeat(logged, 2))
    steady = np.insert(
        steady, np.repeat(after, 2), steady[np.column_stack([after - 1, after])].ravel()
    )
    depth = np.interp(every.when, when, steady)
    # Between two depths, the change may have come at any hour.
    timing = np.sqrt(np.maximum(np.interp(every.when, when, steady**2) - depth**2, 0))
    noise = np.interp(every.when, every.when[rated], fit.noise)
    kept = rated.copy()
    kept[rated] = good
    # Under a low sun, an hour that is only a little odd more likely has a little dew or shade.
    doubted = (1 - fit.trust) * every.low_sun[rated] * ~changed
    depth[kept] = (fit.depth + doubted * (fit.day_depth[day] - fit.depth))[good]
    # What passes for a change may have been dew after all.
    timing[rated] += 0.25 * np.abs(fit.depth - fit.day_depth[day]) * changed
    return _Dirt(depth, noise, timing, kept, rated & ~kept)


def _summed(
    every: Daylight, dirt: _Dirt, at_noon: Floats, fit: Fit, ordinals: Ints, used: Ints
) -> DailyLight:
    count = len(ordinals)
    mean = partial(_mean, every, count)
    times = stretch(every.terms, every.front, fit.values)
    loss = -np.expm1(-dirt.depth * times)
    own, shared = _errors(every, dirt, fit, times, count)
    rated, parts = dirt.kept | dirt.left_out, np.zeros((len(loss), 3))
    parts[dirt.left_out, 0] = (loss + np.expm1(every.level))[dirt.left_out]
    parts[rated, 1:] = np.column_stack([fit.mismatch, fit.ref_depth * times[rated]])
    parts[:, 1:] *= (dirt.kept * (1 - loss))[:, None]
    energy = np.bincount(every.day, every.energy, count).astype(float)
    all_day, noon = (
        _last_week(ordinals, mean(times, weights), energy)
        for weights in (every.energy, at_noon + 1e-6 * every.energy)
    )
    return DailyLight(
        loss=mean(loss),
        own=own,
        shared=shared,
        usual=-np.expm1(-np.interp(ordinals, ordinals[used], fit.day_depth) * all_day),
        gain=all_day / noon,
        energy=energy,
        modelled=mean(~dirt.kept),
        parts=mean(parts),
        mean_light=mean(every.light),
    )


def _errors(
    every: Daylight, dirt: _Dirt, fit: Fit, times: Floats, count: int
) -> tuple[Floats, Floats]:
    """Each day's standard errors: its own, and that which it shares with its neighbours."""
    mean, loss = partial(_mean, every, count), -np.expm1(-dirt.depth * times)
    as_kept = every.energy * (dirt.kept + 1e-9)
    # Only the modelled hours rest on the growth, as far as their light differs from the others'.
    unlike = every.terms - (mean(every.terms / times[:, None], as_kept)[every.day].T * times).T
    by_growth = mean(unlike[:, GROWTH] * (dirt.depth * ~dirt.kept)[:, None])
    by_mismatch = (mean(every.terms, as_kept) - fit.anchor)[:, MISMATCH]
    slopes, mismatch = np.column_stack([by_growth, by_mismatch]), fit.values[MISMATCH]
    shared = ((slopes @ fit.covariance) * slopes).sum(1)
    shared += mismatch @ fit.anchor_doubt[MISMATCH, MISMATCH] @ mismatch
    shared += (MISFIT * by_mismatch @ mismatch) ** 2
    shared += mean(every.low_sun * np.hypot(_LOW_SUN_DOUBT, _LOW_SUN_SHARE * loss)) ** 2
    shared += mean((1 - every.recorded) * np.hypot(_LOW_SUN_DOUBT, _UNSEEN_SHARE * loss)) ** 2
    unseen = (1 - every.recorded) * np.abs(loss - mean(loss)[every.day])
    own = (
        mean(dirt.noise * times, as_kept) ** 2
        / np.maximum(np.bincount(every.day, dirt.kept, count), 1)
        + mean(dirt.timing * times) ** 2
        + (GROWTH_SPREAD * by_growth @ fit.values[GROWTH]) ** 2
        + (_LIGHT_SPREAD * mean(unseen)) ** 2
    )
    return np.sqrt(own), np.sqrt(shared)


def _mean(
    every: Daylight, count: int, values: Floats | Mask, weights: Floats | None = None
) -> Floats:
    """Over each of `count` days; weighted by the light, unless other `weights` are given."""
    weights = every.energy if weights is None else weights
    return day_means(every.day, values.astype(float), weights, count)


def _last_week(ordinals: Ints, values: Floats, weights: Floats) -> Floats:
    first = np.searchsorted(ordinals, ordinals - _USUAL_DAYS, side="right")
    weights = weights + 1e-6
    sums, total = (np.append(0, np.cumsum(each)) for each in (values * weights, weights))
    return np.maximum((sums[1:] - sums[first]) / (total[1:] - total[first]), 1e-6)
