"""The soiling ratio over time, with its band, cleanings and rain."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from statistics import fmean
from typing import Any, NamedTuple

from station.records import Day
from station.text import Text
from station.webconfig import words
from station.webconfig.charts.plot import Axis, Plot, Point, Tick, round_axis
from station.webconfig.language import day as day_name
from station.webconfig.language import month, say

# More days than this are drawn as means of several; more marks than this only hide the line.
_MOST_POINTS, _MOST_MARKS = 400, 40
# The line is broken across a gap of more points than this.
_LONGEST_GAP = 4


class _Point(NamedTuple):
    day: float
    ratio: float
    uncertainty: float


def ratio_chart(days: Sequence[Day], cleanings: Sequence[Mapping[str, Any]]) -> Plot | None:
    """`cleanings` are those of the analysis. `None` if no day has a ratio."""
    width = math.ceil(len(days) / _MOST_POINTS) or 1
    points, wet = _points_and_rain(days, width)
    if not points:
        return None
    first, last = days[0].date, days[-1].date
    # One doubtful day's wide band must not flatten all the others.
    low = min(point.ratio - min(point.uncertainty, 0.01) for point in points)
    high = max(point.ratio + min(point.uncertainty, 0.01) for point in points)
    ticks = round_axis(min(low, 0.98), max(high, 1.0))
    top = max(high, 1.0) + (ticks.high - ticks.low) * 0.03
    y = Axis(ticks.low, top, [tick for tick in ticks.ticks if tick.value <= top])
    summary = Text(
        "The soiling ratio from {first} to {last}. It ends at {ratio:.3f}.",
        first=day_name(first),
        last=day_name(last),
        ratio=points[-1].ratio,
    )
    plot = Plot(_date_axis(first, last), y, summary)
    runs = list(_runs(points, _LONGEST_GAP * width))
    _draw_rain(plot, wet)
    plot.line("guide", [[(plot.x.low, 1.0), (plot.x.high, 1.0)]])
    bands = ([(x, ratio - error, ratio + error) for x, ratio, error in run] for run in runs)
    plot.band("band", bands, Text("Uncertainty (95 %)"))
    name = Text("Daily ratio") if width == 1 else Text("Mean of {count} days", count=width)
    plot.line("line ratio", ([point[:2] for point in run] for run in runs), name)
    plot.line("dots ratio", [[run[-1][:2]] for run in runs if len(run) == 1 or run is runs[-1]])
    shown = [c for c in cleanings if str(first) <= c["date"] <= str(last)]
    for cleaning in sorted(shown, key=lambda c: c["recovered_pct"] or 0)[-_MOST_MARKS:]:
        when, kind = date.fromisoformat(cleaning["date"]), words.CLEANINGS[cleaning["kind"]]
        title = f"{day_name(when)}: {say(kind)}"
        plot.mark(f"mark {cleaning['kind']}", when.toordinal(), kind, title)
    for x, ratio, error in points:
        plot.tell(x, f"{day_name(date.fromordinal(round(x)))}: {ratio:.4f} ± {error:.4f} (95 %)")
    return plot


def _points_and_rain(days: Sequence[Day], width: int) -> tuple[list[_Point], list[Point]]:
    points, wet = [], list[Point]()
    for _, run in groupby(days, lambda day: day.date.toordinal() // width):
        group = list(run)
        wet += [(day.date.toordinal(), day.rain_mm) for day in group if day.rain_mm]
        if known := [
            (day.date.toordinal(), day.soiling_ratio, day.uncertainty or 0.0)
            for day in group
            if day.soiling_ratio is not None
        ]:
            points.append(_Point(*map(fmean, zip(*known, strict=True))))
    return points, wet


def _runs(points: list[_Point], longest_gap: int) -> Iterator[list[_Point]]:
    run = points[:1]
    for point in points[1:]:
        if point.day - run[-1].day > longest_gap:
            yield run
            run = []
        run.append(point)
    yield run


def _draw_rain(plot: Plot, wet: list[Point]) -> None:
    if wet:
        most, floor = max(mm for _, mm in wet), plot.y.low
        scale = (plot.y.high - floor) / 4 / most
        bars = ([(x, floor), (x, floor + mm * scale)] for x, mm in wet)
        plot.line("bars rain", bars, Text("Rain, up to {mm:.0f} mm", mm=most))


def _date_axis(first: date, last: date) -> Axis:
    end = last.toordinal()
    start = min(first.toordinal(), end - 6)
    if end - start <= 130:
        step = next(step for step in (1, 2, 3, 7, 14, 21, 28) if (end - start) / step <= 6.5)
        dates = [date.fromordinal(number) for number in range(end, start - 1, -step)]
        ticks = [Tick(when.toordinal(), day_name(when, year=False)) for when in reversed(dates)]
    else:
        months = range(first.year * 12 + first.month, last.year * 12 + last.month)
        steps = (1, 2, 3, 6, 12, 24, 60, 120, 2400)
        step = next(step for step in steps if len(months) / step <= 6)
        dates = [date(count // 12, count % 12 + 1, 1) for count in months if count % step == 0]
        ticks = [Tick(d.toordinal(), month(d) if step < 12 else str(d.year)) for d in dates]
    margin = (end - start) * 0.015
    return Axis(start - margin, end + margin, ticks)
