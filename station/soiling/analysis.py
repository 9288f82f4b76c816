"""From the days to the answer: events, rates, losses and advice, as one JSON document."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, Literal

from station.records import Day, Record
from station.settings.model import Settings
from station.soiling.advice import advise
from station.soiling.clean_level import clean_level
from station.soiling.daily.days import Correction, DayFlag, corrected
from station.soiling.daily.mounting import looks_swapped, stuck_warning
from station.soiling.degradation import degradation
from station.soiling.energy.findings import energy_found, energy_warnings, mount_found
from station.soiling.energy.loss import Inputs, energy_loss
from station.soiling.energy.plane import plane_of
from station.soiling.events import find_cleanings, find_storms
from station.soiling.history import History
from station.soiling.losses import DayLoss, losses_by
from station.soiling.rates import dry_spells, mean_rate
from station.soiling.reference import ReferenceDirt, reference_dirt
from station.soiling.steps import Series, Step
from station.text import Text

_STALE_DAYS = 5
# What twins that were never matched may differ by, at 95 %.
_UNMATCHED = 0.02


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
    days: Sequence[Day] = ()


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
    all_day_ratio: float | None = None,
) -> Analysis:
    """`warnings` are passed on; `reference_power` is (time, Pmp at STC) from the sweeps.

    `all_day_ratio` is that of the plain sums of all readings, to show beside the energy loss.
    """
    kept_clean, prices = settings.reference.kept_clean, settings.prices
    every_days = None if kept_clean else settings.reference.clean_every_days
    # K's error is the same on every day, so it must not hide the steps between them.
    sharp = [_without(day, match.uncertainty or 0.0) for day in history.days]
    measured = Series(sharp)
    measured_steps = measured.steps()
    if kept_clean:
        dirt = ReferenceDirt({}, {}, [], set(), None)
    else:
        dirt = reference_dirt(history, measured, measured_steps, every_days)
    days = _corrected(history.days, dirt.corrections)
    series = Series(_corrected(sharp, dirt.steady))
    steps = [step for step in series.steps() if _is_borne_out(step, measured, history, dirt)]
    cleanings = find_cleanings(history, series, steps)
    spells = dry_spells(history, series, steps, {cleaning.date for cleaning in cleanings})
    rate, rate_uncertainty = mean_rate(history, series, steps) or (None, None)
    reference = _reference(history, dirt, every_days, measured)
    inputs = Inputs(
        days=days,
        series=series,
        corrections=dirt.corrections,
        of_k=_UNMATCHED if match.source == "none" else match.uncertainty or 0.0,
        matched=_matched_days(history, match, measured, measured_steps),
        washed=sorted(c.date.toordinal() for c in cleanings if c.kind == "manual"),
    )
    plane = plane_of(settings)
    energy = energy_loss(history, settings, plane, inputs)
    days = list(map(partial(_with_energy, energy.days), days, history.days))
    total = losses_by(days, prices, lambda _: "all", energy.days)
    ageing = degradation(reference_power, own_light=settings.conditions.light == "reference")
    document = {
        "site": settings.site.name,
        "advice": advise(history, series, steps, cleanings, prices, energy.days).as_dict(),
        "warnings": [
            *warnings,
            *_warnings(history, measured, match, reference["message"]),
            *_inferred_warning(dirt),
            *energy_warnings(energy),
        ],
        "rate_pct_per_day": rate,
        "rate_uncertainty": rate_uncertainty,
        "total": total[0].as_dict() if total else None,
        "years": _plain(losses_by(days, prices, lambda day: f"{day:%Y}", energy.days)),
        "months": _plain(losses_by(days, prices, lambda day: f"{day:%Y-%m}", energy.days)),
        "cleanings": _plain(cleanings),
        "storms": _plain(find_storms(series, steps)),
        "spells": _plain(spells),
        "reference": reference | {"kept_clean": kept_clean},
        "calibration": match.as_dict(),
        "degradation": ageing.as_dict(),
        "noon_window_h": settings.gates.noon_window_h,
        "prices": vars(prices).copy(),
        "days": _plain(days),
        "mount": mount_found(plane, energy),
        "energy": energy_found(energy, total[0] if total else None, all_day_ratio),
    }
    return Analysis(document, dirt.corrections, days)


def _matched_days(
    history: History, match: TwinMatch, measured: Series, steps: Sequence[Step]
) -> set[date]:
    """The days on which K is known to hold."""
    if match.source == "estimated" and (level := clean_level(history, measured, steps)):
        return set(level.dates)
    return set(history.calibration_days) or history.clean_days


def _with_energy(energy: Mapping[date, DayLoss], day: Day, measured: Day) -> Day:
    if day.soiling_ratio is None or (found := energy.get(day.date)) is None:
        return day
    return replace(
        day,
        energy_loss_pct=round(100 * found.loss, 2) + 0.0,
        energy_loss_uncertainty=max(round(100 * found.uncertainty, 2), 0.01),
        measured_ratio=measured.soiling_ratio,
    )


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
        "last_cleaned_inferred": bool(dirt.found) and max(cleanings) in dirt.found,
        "inferred": _plain(dirt.inferred),
    }


def _inferred_warning(dirt: ReferenceDirt) -> list[Text]:
    found = [each for each in dirt.inferred if each.kind == "cleaning"]
    if not found:
        return []
    return [
        Text(
            "Cleanings of the reference that nobody logged were inferred from regular falls of "
            "the ratio: {count}, from {first} to {last}. They add up to {size:.1f} points to a "
            "day's loss. If the reference was always clean, say so with --ref-kept-clean or in "
            "the settings.",
            count=len(found),
            first=found[0].date.isoformat(),
            last=found[-1].date.isoformat(),
            size=max(each.size_pct for each in found),
        )
    ]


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
                "No calibration was given. K = {k:.4f} ± {uncertainty:.4f} (95 %) was estimated "
                "from the days after cleanings; if those left dirt on, the loss is larger than "
                "shown.",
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
