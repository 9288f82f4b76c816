"""What dirt took, by month and by year: the loss weighted by insolation (IEC 61724-1)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from station.records import Day, Record
from station.settings.analysis import Prices

YEAR_DAYS = 365.25
# A day with no ratio takes that of the days beside it, if they are this close.
_LONGEST_FILL_DAYS = 7
PARTS = ("dew_and_shadows", "mismatch", "reference", "uneven")


class DayLoss(NamedTuple):
    """The share of a day's energy that dirt took, and the parts of its band at 95 %: by chance,
    and what it shares with the days around it. `light` is the whole day's, in kWh/m².

    `usual` is what the dirt at noon takes under the last week's light: `gain` times as much as at
    noon. `modelled` is a share of the light. `parts` has what each of `PARTS` added to the loss.
    """

    loss: float
    own: float
    shared: float
    usual: float
    light: float | None
    gain: float = 1.0
    modelled: float = 0.0
    parts: tuple[float, ...] = (0.0,) * len(PARTS)

    @property
    def uncertainty(self) -> float:
        return math.hypot(self.own, self.shared)


@dataclass(frozen=True, slots=True)
class Loss(Record):
    """Over the `days` of `period` that were recorded.

    `loss_pct` is by the ratios at noon. The rest is by whole days, ± at 95 % in points.
    """

    period: str
    days: int
    loss_pct: float
    energy_lost_kwh: float | None
    money_lost: float | None
    energy_loss_pct: float | None = None
    energy_loss_uncertainty: float | None = None


def clean_energy_kwh(prices: Prices) -> float | None:
    """What the clean plant makes on a mean day."""
    if prices.plant_kwp is None or prices.yield_kwh_per_kwp is None:
        return None
    return prices.plant_kwp * prices.yield_kwh_per_kwp / YEAR_DAYS


def losses_by(
    days: Sequence[Day],
    prices: Prices,
    period: Callable[[date], str],
    energy: Mapping[date, DayLoss] | None = None,
) -> list[Loss]:
    """The loss in each period. The yearly yield is shared out among the days by their light.

    A day that `energy` lacks counts as its ratio says.
    """
    ratios, measured = _filled_ratios(days), {day.date: day.insolation for day in days}
    whole = {
        day: (energy or {}).get(day) or DayLoss(1 - ratio, 0.0, 0.0, 1 - ratio, measured[day])
        for day, ratio in ratios.items()
    }
    by_noon = _weights(measured)
    light = _weights(measured | {day: found.light for day, found in whole.items()})
    daily_kwh = clean_energy_kwh(prices)
    losses = []
    for name, group in groupby(ratios, period):
        dates = list(group)
        at_noon = sum(by_noon[day] * (1 - ratios[day]) for day in dates)
        lost = sum(light[day] * whole[day].loss for day in dates)
        doubt = math.hypot(
            sum(light[day] * whole[day].shared for day in dates),
            *(light[day] * whole[day].own for day in dates),
        )
        kwh = None if daily_kwh is None else daily_kwh * lost
        money = None if kwh is None or prices.tariff is None else kwh * prices.tariff
        total = sum(light[day] for day in dates) or 1.0
        losses.append(
            Loss(
                period=name,
                days=len(dates),
                loss_pct=round(100 * at_noon / (sum(by_noon[day] for day in dates) or 1.0), 3),
                energy_lost_kwh=_round(kwh),
                money_lost=_round(money),
                energy_loss_pct=round(100 * lost / total, 3),
                energy_loss_uncertainty=round(100 * doubt / total, 3),
            )
        )
    return losses


def _weights(lights: Mapping[date, float | None]) -> dict[date, float]:
    """Each day's light over that of a mean day."""
    known = [light for light in lights.values() if light]
    usual = fmean(known) if known else 1.0
    return {day: 1.0 if light is None else light / usual for day, light in lights.items()}


def _filled_ratios(days: Sequence[Day]) -> dict[date, float]:
    ratios: dict[date, float] = {}
    waiting: list[date] = []
    last: tuple[date, float] | None = None
    for day in days:
        if day.soiling_ratio is None:
            waiting.append(day.date)
            continue
        if last and (gap := (day.date - last[0]).days) <= _LONGEST_FILL_DAYS:
            slope = (day.soiling_ratio - last[1]) / gap
            ratios |= {between: last[1] + slope * (between - last[0]).days for between in waiting}
        ratios[day.date] = day.soiling_ratio
        last, waiting = (day.date, day.soiling_ratio), []
    return ratios


def _round(value: float | None) -> float | None:
    return None if value is None else round(value, 2)
