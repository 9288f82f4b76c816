"""From the days to the answer: events, rates, losses and advice, as one JSON document."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

from station.records import Day, Record
from station.settings.model import Settings
from station.soiling.advice import advise
from station.soiling.clean_level import clean_level
from station.soiling.daily.days import Correction, DayFlag, corrected
from station.soiling.daily.mounting import looks_swapped, stuck_warning
from station.soiling.degradation import degradation
from station.soiling.events import find_cleanings, find_storms
from station.soiling.history import History
from station.soiling.losses import losses_by
from station.soiling.rates import dry_spells, mean_rate
from station.soiling.reference import ReferenceDirt, reference_dirt
from station.soiling.steps import Series, Step
from station.text import Text

_STALE_DAYS = 5


@dataclass(frozen=True, slots=True)
class TwinMatch(Record):
    """The K that the days include, ± at 95 %, and where it came from."""

    k_ref: float = 1.0
    uncertainty: float | None = None
    source: Literal["calibrated", "given", "estimated", "none"] = "none"


@dataclass(frozen=True)
class Analysis:
    """`document` is what `station soiling --json` prints; its days include the `corrections`."""

    document: dict[str, Any]
    corrections: dict[date, Correction]


def estimate_k(history: History) -> TwinMatch:
    """K for days that were measured with none, from the ratio right after cleanings."""
    series = Series(history.days)
    level = None if looks_swapped(series) else clean_level(history, series, series.steps())
    return TwinMatch(level.k_ref, level.uncertainty, "estimated") if level else TwinMatch()


def with_k(days: Sequence[Day], match: TwinMatch) -> list[Day]:
    """Days that were measured with no K, as they would be with this one."""
    return [corrected(day, Correction(1 / match.k_ref, match.uncertainty or 0.0)) for day in days]


def analyse(
    history: History,
    settings: Settings,
    match: TwinMatch,
    *,
    warnings: Sequence[Text] = (),
    reference_power: Sequence[tuple[float, float]] = (),
) -> Analysis:
    """`warnings` are passed on; `reference_power` is (time, Pmp at STC) from the sweeps."""
    every_days, prices = settings.reference.clean_every_days, settings.prices
    # K's error is the same on every day, so it must not hide the steps between them.
    sharp = [_without(day, match.uncertainty or 0.0) for day in history.days]
    measured = Series(sharp)
    dirt = reference_dirt(history, measured, measured.steps(), every_days)
    days = _corrected(history.days, dirt.corrections)
    series = Series(_corrected(sharp, dirt.steady))
    steps = [step for step in series.steps() if _is_borne_out(step, measured, history, dirt)]
    cleanings = find_cleanings(history, series, steps)
    spells = dry_spells(history, series, steps, {cleaning.date for cleaning in cleanings})
    rate, rate_uncertainty = mean_rate(history, series, steps) or (None, None)
    reference = _reference(history, dirt, every_days, measured)
    total = losses_by(days, prices, lambda _: "all")
    ageing = degradation(reference_power, own_light=settings.conditions.light == "reference")
    document = {
        "site": settings.site.name,
        "advice": advise(history, series, steps, cleanings, prices).as_dict(),
        "warnings": [*warnings, *_warnings(history, measured, match, reference["message"])],
        "rate_pct_per_day": rate,
        "rate_uncertainty": rate_uncertainty,
        "total": total[0].as_dict() if total else None,
        "years": _plain(losses_by(days, prices, lambda day: f"{day:%Y}")),
        "months": _plain(losses_by(days, prices, lambda day: f"{day:%Y-%m}")),
        "cleanings": _plain(cleanings),
        "storms": _plain(find_storms(series, steps)),
        "spells": _plain(spells),
        "reference": reference,
        "calibration": match.as_dict(),
        "degradation": ageing.as_dict(),
        "noon_window_h": settings.gates.noon_window_h,
        "prices": vars(prices).copy(),
        "days": _plain(days),
    }
    return Analysis(document, dirt.corrections)


def _is_borne_out(step: Step, measured: Series, history: History, dirt: ReferenceDirt) -> bool:
    """A rise must show in the ratio as measured, or follow rain: the correction is no evidence."""
    before, after = measured.points[step.first - 1], measured.points[step.last]
    rose = after.level - before.level - measured.slopes[step.first] > step.size / 2
    washed = bool({measured.points[step.first].date, after.date} & dirt.washed)
    return step.size < 0 or rose or washed or bool(history.rain_between(before.day, after.day))


def _without(day: Day, shared: float) -> Day:
    if day.uncertainty is None or not shared:
        return day
    return replace(day, uncertainty=math.sqrt(max(day.uncertainty**2 - shared**2, 0.0)))


def _corrected(days: Sequence[Day], corrections: Mapping[date, Correction]) -> list[Day]:
    return [
        corrected(day, corrections[day.date]) if day.date in corrections else day for day in days
    ]


def _plain(records: Sequence[Record]) -> list[dict[str, Any]]:
    return [record.as_dict() for record in records]


def _reference(
    history: History, dirt: ReferenceDirt, every_days: int | None, measured: Series
) -> dict[str, Any]:
    cleanings = [*history.ref_cleanings, *dirt.found]
    message = None
    if every_days and history.watched_from and dirt.last_clean is not None:
        age = history.today.toordinal() - round(dirt.last_clean)
        if age > every_days:
            message = Text(
                "The reference module has not been known clean for {days} days, so the loss may "
                "be larger than it looks. Clean it, and note that on the station's page or with "
                "`station cleaned ref`.",
                days=age,
            )
    latest = dirt.corrections.get(measured.points[-1].date) if measured.points else None
    return {
        "overdue": message is not None,
        "last_cleaned": date.fromordinal(round(max(cleanings))).isoformat() if cleanings else None,
        "loss_pct": round(100 * (1 - (latest or Correction()).factor), 2),
        "cleanings_logged": len(history.ref_cleanings),
        "cleanings_found": len(dirt.found),
        "message": message,
    }


def _warnings(
    history: History, measured: Series, match: TwinMatch, reminder: Text | None
) -> list[Text]:
    warnings = [reminder] if reminder else []
    if looks_swapped(measured):
        warnings.append(
            Text(
                "The test module reads more than the reference, as if the channels were swapped. "
                "Check which is which, and that the reference is clean and unshaded."
            )
        )
    warnings += stuck_warning([d.date for d in history.days if DayFlag.STUCK_SENSOR in d.flags])
    if match.source == "estimated":
        warnings.append(
            Text(
                "No calibration was given. K = {k:.4f} ± {uncertainty:.4f} was estimated from the "
                "days after cleanings; if those left dirt on, the loss is larger than shown.",
                k=match.k_ref,
                uncertainty=match.uncertainty,
            )
        )
    elif match.source == "none" and measured.points:
        warnings.append(
            Text(
                "The twins are not calibrated, so K = 1 is used. Twins differ by a percent or "
                "two, and the loss may be off by as much."
            )
        )
    if measured.points and history.today.toordinal() - measured.points[-1].day > _STALE_DAYS:
        warnings.append(
            Text(
                "No day since {date} has a ratio, so the advice may be out of date.",
                date=measured.points[-1].date.isoformat(),
            )
        )
    return warnings
