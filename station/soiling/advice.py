"""When cleaning pays.

Dirt grows by r a day on a plant that earns E a day; a cleaning costs C; rain washes the plant for
free λ times a day, at random. The cost per day is least when the plant is cleaned T days after
it was last clean, where  r·E·(T − (1 − e^(−λT)) / λ) / λ = C.  With no rain, T = √(2C / rE).
So cleaning pays once the loss has reached r·T.
"""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from station.amounts import amount
from station.records import Record
from station.settings.analysis import Prices
from station.soiling.events import Cleaning
from station.soiling.history import History
from station.soiling.losses import YEAR_DAYS, DayLoss, clean_energy_kwh
from station.soiling.steps import Point, Series, Step, cuts_of
from station.text import Text

_PRICES = ("plant_kwp", "yield_kwh_per_kwp", "tariff", "cleaning_cost")
_FEWEST_DAYS = 5
_LEAST_RATE = 0.00002
_LONGEST_INTERVAL_DAYS = 730
# The weeks ahead are expected to be like the last ones, and like the same weeks of earlier years.
_RECENT_DAYS, _SEASON_BEFORE, _SEASON_AHEAD = 45, 15, 60
# The rest of the history counts for as much as this many days of those.
_HISTORY_WORTH_DAYS = 30


@dataclass(frozen=True, slots=True)
class Advice(Record):
    """As things stood on `date`. `missing` has the keys of the settings that it still needs.

    `best_interval_days` counts from the last cleaning or washing rain, in the present season;
    `dry_interval_days` is the same for weather with no rain at all. `loss_pct` is the loss at
    noon. The cost and the date rest on `energy_loss_pct`, that of a whole day, ± at 95 % in points.
    """

    date: datetime.date | None
    loss_pct: float | None
    cost_per_day: float | None
    currency: str
    clean_from: datetime.date | None
    cleaning_pays: bool
    best_interval_days: int | None
    dry_interval_days: int | None
    missing: tuple[str, ...]
    message: str
    energy_loss_pct: float | None = None
    energy_loss_uncertainty: float | None = None


def best_interval(rate: float, earnings: float, cost: float, washes: float = 0.0) -> float | None:
    """T of the formula above, in days; `None` if cleaning never pays."""

    def saving(days: float) -> float:
        if washes * days < 1e-4:
            return rate * earnings * days**2 / 2
        return rate * earnings * (days + math.expm1(-washes * days) / washes) / washes

    low, high = 0.0, float(_LONGEST_INTERVAL_DAYS)
    if rate < _LEAST_RATE or saving(high) < cost:
        return None
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if saving(middle) < cost else (low, middle)
    return high


def advise(
    history: History,
    series: Series,
    steps: Sequence[Step],
    cleanings: Sequence[Cleaning],
    prices: Prices,
    energy: Mapping[date, DayLoss] | None = None,
) -> Advice:
    """A day that `energy` lacks counts as its ratio says."""
    missing = tuple(f"prices.{name}" for name in _PRICES if getattr(prices, name) is None)
    points = series.points
    if not points:
        nothing = Text("No day has a soiling ratio yet. It needs good light around noon.")
        return Advice(None, None, None, prices.currency, None, False, None, None, missing, nothing)
    today = points[-1].date
    at_noon, whole_days = _present_loss(series, steps), energy or {}
    latest = whole_days.get(today)
    loss, doubt = (max(latest.usual, 0.0), latest.uncertainty) if latest else (at_noon, None)
    if latest and history.hours is None:  # one noisy row a day is steadier with those before it
        loss = max(at_noon + latest.parts[-1], 0.0)
    if history.test_cleanings and history.test_cleanings[-1] > points[-1].day:
        today, at_noon, loss = date.fromordinal(round(history.test_cleanings[-1])), 0.0, 0.0
    kwh = clean_energy_kwh(prices)
    earnings = None if kwh is None or prices.tariff is None else kwh * prices.tariff
    cost_per_day = None if earnings is None else round(earnings * loss, 2)

    clean_from = interval = dry_interval = None
    if earnings is None or prices.cleaning_cost is None:
        verdict = Text("For a cleaning date, give {missing}.", missing=_named(missing))
    elif len(points) < _FEWEST_DAYS:
        verdict = Text("A cleaning date needs a few more days of readings.")
    else:
        rate, washes = _outlook(series, steps, cleanings)
        rate *= latest.gain if latest else 1.0
        interval = best_interval(rate, earnings, prices.cleaning_cost, washes)
        dry_interval = best_interval(rate, earnings, prices.cleaning_cost)
        clean_from = _clean_from(_losses(points, whole_days), today, loss, rate, interval)
        if clean_from is None and loss * earnings * _horizon(washes) > prices.cleaning_cost:
            clean_from = today  # no more dirt is coming, but what lies there will stay
        verdict = _verdict(clean_from, today)
    return Advice(
        date=today,
        loss_pct=round(100 * at_noon, 2),
        cost_per_day=cost_per_day,
        currency=prices.currency,
        clean_from=clean_from,
        cleaning_pays=clean_from is not None and clean_from <= today,
        best_interval_days=_whole_days(interval),
        dry_interval_days=_whole_days(dry_interval),
        missing=missing,
        message=Text("{first} {second}", first=_cost(loss, cost_per_day, prices), second=verdict),
        energy_loss_pct=round(100 * loss, 2),
        energy_loss_uncertainty=None if doubt is None else round(100 * doubt, 2),
    )


def _present_loss(series: Series, steps: Sequence[Step]) -> float:
    level = series.level(len(series.points) - 1, cuts_of(steps))
    return max(1 - math.exp(level), 0.0)


def _outlook(
    series: Series, steps: Sequence[Step], cleanings: Sequence[Cleaning]
) -> tuple[float, float]:
    """The dirt a day, storms included, and the natural washes a day to expect in the next weeks."""
    points = series.points
    rises = cuts_of(step for step in steps if step.size > 0)
    washed = {c.date.toordinal(): c.share for c in cleanings if c.kind != "manual"}
    in_season = [_in_season(points[-1].day - point.day) for point in points]
    others = min(_HISTORY_WORTH_DAYS / max(in_season.count(False), 1), 1.0)
    dirt = dry_days = washes = days = 0.0
    for index, (before, point) in enumerate(pairwise(points), start=1):
        weight, gap = 1.0 if in_season[index] else others, point.day - before.day
        if gap > _SEASON_BEFORE:
            continue  # anything may have happened in it
        days += weight * gap
        washes += weight * washed.get(point.day, 0.0)
        if index not in rises:
            dirt += weight * (math.exp(before.level) - math.exp(point.level))
            dry_days += weight * gap
    return max(dirt, 0.0) / (dry_days or 1.0), washes / (days or 1.0)


def _in_season(days_ago: int) -> bool:
    phase = (_SEASON_BEFORE - days_ago) % YEAR_DAYS
    earlier_year = days_ago > _SEASON_BEFORE and phase <= _SEASON_BEFORE + _SEASON_AHEAD
    return days_ago <= _RECENT_DAYS or earlier_year


def _losses(points: Sequence[Point], energy: Mapping[date, DayLoss]) -> dict[date, float]:
    return {
        point.date: energy[point.date].usual if point.date in energy else 1 - math.exp(point.level)
        for point in points
    }


def _clean_from(
    losses: Mapping[date, float], today: date, loss: float, rate: float, interval: float | None
) -> date | None:
    if interval is None:
        return None
    threshold = rate * interval
    # The plant can be cleaned only between two noons, so the nearer one is the day.
    wait = math.ceil((threshold - loss) / rate - 0.5)
    if wait > 0 or not loss:
        return today + timedelta(days=max(wait, 1))
    since = today
    for day in sorted(losses, reverse=True):
        if losses[day] < threshold - rate / 2:
            break
        since = day
    return since


def _horizon(washes: float) -> float:
    """For how many days a cleaning can be expected to keep its gain."""
    return min(1 / washes, YEAR_DAYS) if washes else YEAR_DAYS


def _whole_days(days: float | None) -> int | None:
    return None if days is None else max(round(days), 1)


def _cost(loss: float, cost_per_day: float | None, prices: Prices) -> Text:
    if cost_per_day is None:
        return Text("Dirt now takes {loss:.1f} % of the energy.", loss=100 * loss)
    return Text(
        "Dirt now takes {loss:.1f} % of the energy, which costs {cost} {currency} a day.",
        loss=100 * loss,
        cost=amount(cost_per_day),
        currency=prices.currency,
    )


def _verdict(clean_from: date | None, today: date) -> Text:
    if clean_from is None:
        return Text("Cleaning does not pay at present: too little dirt stays on the modules.")
    if clean_from <= today:
        return Text("Clean now: it has paid since {date}.", date=clean_from.isoformat())
    return Text("Cleaning pays from {date}, unless it rains first.", date=clean_from.isoformat())


def _named(missing: Sequence[str]) -> Text:
    names = {
        "prices.plant_kwp": Text("the plant's size"),
        "prices.yield_kwh_per_kwp": Text("its yearly yield"),
        "prices.tariff": Text("the tariff"),
        "prices.cleaning_cost": Text("the cost of a cleaning"),
    }
    *others, listed = (names[key] for key in missing)
    if others:
        listed = Text("{first} and {second}", first=others.pop(), second=listed)
    for name in reversed(others):
        listed = Text("{first}, {second}", first=name, second=listed)
    return listed
