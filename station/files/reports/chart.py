"""The geometry of the report's chart: the daily ratio, its band and its events, for inline SVG."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

WIDTH, HEIGHT = 760, 300
LEFT, RIGHT, TOP, BOTTOM = 58, 750, 26, 274
_MOST_TICKS = 13
_MOST_DAYS = 731
# The line is broken where more days than this have no ratio.
_LONGEST_GAP_DAYS = 3


@dataclass(frozen=True)
class Chart:
    """Positions are in the SVG's own units; `line` and `band` are path data."""

    line: str
    band: str
    dots: list[tuple[float, float]]
    levels: list[tuple[float, str]]
    dates: list[tuple[float, date]]
    date_step: str
    events: list[tuple[float, str]]
    overdue: list[tuple[float, float]]


def draw_chart(analysis: dict[str, Any]) -> Chart | None:
    """Of the last two years, which is all that can be told apart; `None` with no ratio yet."""
    days = [day for day in analysis["days"] if day["soiling_ratio"] is not None]
    if not days:
        return None
    days = [day for day in days if _ordinal(days[-1]) - _ordinal(day) < _MOST_DAYS]
    first, last = _ordinal(days[0]) - 0.5, _ordinal(days[-1]) + 0.5
    ratios = [day["soiling_ratio"] for day in days]
    low, high, step = _scale(min(*ratios, 0.99), max(*ratios, 1.0))

    def x(ordinal: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (ordinal - first) / (last - first), 1)

    def y(ratio: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * min(max((ratio - low) / (high - low), 0), 1), 1)

    def path(run: list[dict[str, Any]], side: int) -> str:
        return "L".join(
            f"{x(_ordinal(day))},{y(day['soiling_ratio'] + side * day['uncertainty'])}"
            for day in run
        )

    runs = _runs(days, _LONGEST_GAP_DAYS + 1)
    late = _runs([day for day in days if "reference_overdue" in day["flags"]], 1)
    events = analysis["cleanings"] + [storm | {"kind": "storm"} for storm in analysis["storms"]]
    date_step, dates = _dates(math.ceil(first), math.floor(last))
    levels = [low + step * i for i in range(round((high - low) / step) + 1)]
    dotted = days if len(days) <= 62 else [run[0] for run in runs if len(run) == 1]
    return Chart(
        line="".join(f"M{path(run, 0)}" for run in runs),
        band="".join(f"M{path(run, 1)}L{path(run[::-1], -1)}Z" for run in runs),
        dots=[(x(_ordinal(day)), y(day["soiling_ratio"])) for day in dotted],
        levels=[(y(level), f"{level:.{2 if step >= 0.01 else 3}f}") for level in levels],
        dates=[(x(day.toordinal()), day) for day in dates],
        date_step=date_step,
        events=[(x(_ordinal(event)), event["kind"]) for event in events if _ordinal(event) > first],
        overdue=[(x(_ordinal(run[0]) - 0.5), x(_ordinal(run[-1]) + 0.5)) for run in late],
    )


def _ordinal(dated: dict[str, Any]) -> int:
    return date.fromisoformat(dated["date"]).toordinal()


def _runs(days: list[dict[str, Any]], longest_step: int) -> list[list[dict[str, Any]]]:
    runs: list[list[dict[str, Any]]] = []
    for day in days:
        if not runs or _ordinal(day) - _ordinal(runs[-1][-1]) > longest_step:
            runs.append([])
        runs[-1].append(day)
    return runs


def _scale(low: float, high: float) -> tuple[float, float, float]:
    """Round ends and a round step that take in `low` to `high` with a little room."""
    room = (high - low) * 0.03
    rough = (high - low + 2 * room) / 8
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return math.floor((low - room) / step) * step, math.ceil((high + room) / step) * step, step


def _dates(first: int, last: int) -> tuple[str, list[date]]:
    """The days that get a label, and whether they stand for days or months."""
    days = [date.fromordinal(ordinal) for ordinal in range(first, last + 1)]
    if len(days) <= 75:
        return "day", days[:: next(n for n in (1, 2, 3, 7) if len(days) / n <= _MOST_TICKS - 2)]
    months = [day for day in days if day.day == 1]
    every = math.ceil(len(months) / _MOST_TICKS)
    return "month", [day for day in months if (day.month - 1) % every == 0]
