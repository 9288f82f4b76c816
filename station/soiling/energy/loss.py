"""The energy that dirt took on each day of a history, with a band at 95 %."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from station.records import Day
from station.settings.model import Settings
from station.soiling.daily.days import Correction, instrument_error
from station.soiling.daily.student import Z95
from station.soiling.energy.plane import Plane
from station.soiling.energy.power import PowerPairs
from station.soiling.history import History
from station.soiling.losses import DayLoss
from station.soiling.steps import Series

if TYPE_CHECKING:
    from station.soiling.energy.fit import Findings

_YEAR = 365
_ALL = 0.9999
# A whole day has lost up to this share more than its noon, on the bench and at Bauchi.
_PAST_NOON = 0.3
# Calibrations further apart than this may have had the twins moved or replaced between them.
_ONE_CALIBRATION_DAYS = 30


class Inputs(NamedTuple):
    """`days` and `series` include the `corrections`. `of_k` is K's uncertainty, and `matched` has
    the days that K is from. `washed` has the ordinals of the cleanings by hand.
    """

    days: Sequence[Day]
    series: Series
    corrections: Mapping[date, Correction]
    of_k: float
    matched: set[date]
    washed: Sequence[int]


@dataclass
class Energy:
    """`fit` is that of the latest year; `None` where the history has only whole days."""

    days: dict[date, DayLoss] = field(default_factory=dict)
    fit: "Findings | None" = None
    k_power: tuple[float, float] | None = None


def energy_loss(history: History, settings: Settings, plane: Plane, inputs: Inputs) -> Energy:
    """A day that has no hours counts as its ratio says."""
    energy = Energy()
    for day in inputs.days:
        if day.soiling_ratio is not None:
            loss, own = 1 - day.soiling_ratio, day.uncertainty or 0.0
            own = math.sqrt(max(own**2 - inputs.of_k**2, 0.0))
            shared = math.hypot(inputs.of_k, _PAST_NOON * loss * (history.hours is None))
            energy.days[day.date] = DayLoss(loss, own, shared, loss, day.insolation)
    if history.hours is not None:
        for fitted, told in _years(inputs.days, history):
            _add_hours(energy, history, settings, plane, inputs, fitted, told)
    pairs = PowerPairs(history, inputs.washed)
    energy.k_power = pairs.k_power(history.today.toordinal())
    for when, found in energy.days.items() if energy.k_power else ():
        excess, error = pairs.excess(when.toordinal())
        energy.days[when] = found._replace(
            loss=found.loss + excess * (1 - found.loss),
            usual=found.usual + excess * (1 - found.usual),
            shared=math.hypot(found.shared, Z95 * error),
            parts=(*found.parts[:-1], excess * (1 - found.loss)),
        )
    return energy


def _years(days: Sequence[Day], history: History) -> Iterator[tuple[list[Day], Sequence[Day]]]:
    """The days to fit together, and those of them that the fit is for.

    A year that is over keeps its fit, so that its days are not stored and sent again.
    """
    calibrated = sorted(history.calibration_days)
    starts = [b for a, b in pairwise(calibrated) if (b - a).days > _ONE_CALIBRATION_DAYS]
    # Imported days, before the station's own, are of other twins.
    starts.append(history.watched_from or date.min)
    for start, end in pairwise(sorted({date.min, *starts, date.max})):
        part = [day for day in days if start <= day.date < end]
        matching = [day for day in part if day.date in history.calibration_days]
        for first in range(0, len(part), _YEAR):
            told = part[first : first + _YEAR]
            fitted = part[max(min(first, len(part) - _YEAR) - 1, 0) : first + _YEAR + 1]
            yield sorted({*matching, *fitted}, key=lambda day: day.date), told


def _add_hours(
    energy: Energy,
    history: History,
    settings: Settings,
    plane: Plane,
    inputs: Inputs,
    fitted: Sequence[Day],
    told: Sequence[Day],
) -> None:
    # Only now: pvlib takes longer to load than a file of days takes to analyse.
    import numpy as np

    from station.soiling.energy.fit import RatedDays
    from station.soiling.energy.whole_days import DailyLight, Noons, daily_light

    assert history.hours is not None
    ordinals = np.array([day.date.toordinal() for day in fitted])
    corrections = [inputs.corrections.get(day.date, Correction()) for day in fitted]
    rated = [point.day for point in inputs.series.points]
    if not rated:
        return
    dates = [day.date for day in fitted]
    factors, doubts = np.array([correction[:2] for correction in corrections]).T
    noons = Noons(
        ordinal=ordinals,
        ref_dirt=-np.log(factors),
        rate=-np.interp(ordinals, rated, inputs.series.slopes),
        rated=RatedDays(
            loss=-np.log([day.soiling_ratio or np.nan for day in fitted]),
            ref_doubt=np.hypot(doubts / Z95, (1 - factors) / 2),
            clean=np.array([day in history.clean_days for day in dates]),
            washed=np.isin(ordinals, inputs.washed),
            matched=np.array([day in inputs.matched for day in dates]),
        ),
    )
    window_h = settings.gates.noon_window_h
    if not (found := daily_light(history, history.hours, plane, noons, window_h)):
        return
    light, fit = found
    energy.fit = fit.findings()
    wanted = {day.date for day in told}
    rows = zip(*(column.tolist() for column in light), strict=True)
    for day, correction, values in zip(fitted, corrections, rows, strict=True):
        row: Any = DailyLight(*values)
        if day.date not in wanted or not row.energy:
            continue
        if row.modelled > _ALL and day.soiling_ratio is not None:
            # No hour bears its ratio out, as where the readings have only bounds for their times.
            noon = energy.days[day.date]
            loss, doubt = noon.loss * row.gain, abs(noon.loss * (row.gain - 1))
            energy.days[day.date] = noon._replace(
                loss=loss, usual=loss, own=math.hypot(noon.own, doubt), gain=row.gain, modelled=1.0
            )
            continue
        instrument = instrument_error(settings, row.mean_light)
        # Under a guessed sun, what passed for dew or a shadow may have been dirt.
        guessed = 1.5 * row.parts[0] * ("latitude" in plane.assumed)
        shared = math.hypot(Z95 * row.shared, inputs.of_k, instrument, guessed)
        energy.days[day.date] = DayLoss(
            loss=row.loss,
            own=Z95 * row.own,
            shared=math.hypot(shared, row.gain * correction.uncertainty),
            usual=row.usual,
            light=row.energy / 1000,
            gain=row.gain,
            modelled=row.modelled,
            parts=(*row.parts, 0.0),
        )
