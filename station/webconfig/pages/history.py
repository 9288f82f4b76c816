"""The history, by day and by reading."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from flask import Blueprint, render_template

from station.records import Reading
from station.scheduler.reporting.exports import local_span
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.days import StoredDays, latest_day
from station.storage.tables.readings import latest_reading, readings_between
from station.text import Text
from station.webconfig import words
from station.webconfig.arguments import date_argument, whole_number
from station.webconfig.charts.plot import Axis, Plot, Tick, round_axis
from station.webconfig.charts.ratio import ratio_chart
from station.webconfig.language import local, moment, number
from station.webconfig.portal import current_station
from station.webconfig.security.guard import open_to

blueprint = Blueprint("history", __name__, url_prefix="/history")

_SPANS = {30: Text("30 days"), 90: Text("90 days"), 365: Text("A year"), 0: Text("All")}
_DAYS_A_PAGE, _READINGS_A_PAGE, _MOST_POINTS, _MOST_MONTHS = 31, 150, 300, 24


@blueprint.get("")
@open_to("viewers")
def days() -> str:
    station, span = current_station(), whole_number("days", 90, 0, 36500)
    newest = latest_day(station.db)
    last = newest.date if newest else local(station.clock.now()).date()
    found = StoredDays(station.db, last - timedelta(days=span - 1) if span else None)
    analysis = (
        latest_analysis(
            station.db, ("cleanings", "months", "years", "prices", "mount", "reference")
        )
        or {}
    )
    cleanings = analysis.get("cleanings", [])
    first_month = f"{found[0].date:%Y-%m}" if found else ""
    months = [row for row in analysis.get("months", []) if row["period"] >= first_month]
    return render_template(
        "days.html",
        spans=_SPANS,
        span=span,
        chart=ratio_chart(found, cleanings),
        cleanings={cleaning["date"]: cleaning["kind"] for cleaning in cleanings},
        losses=(months if len(months) <= _MOST_MONTHS else analysis["years"])[::-1],
        mount=analysis.get("mount", {}).get("message"),
        inferred={i["date"]: i for i in analysis.get("reference", {}).get("inferred", ())},
        currency=analysis.get("prices", {}).get("currency"),
        **_paged(found, _DAYS_A_PAGE),
    )


@blueprint.get("/readings")
@open_to("viewers")
def readings() -> str:
    station = current_station()
    newest = latest_reading(station.db)
    when = date_argument("date") or local(newest.time if newest else station.clock.now()).date()
    found = list(readings_between(station.db, *local_span(station.settings, when, when)))
    thinned = found[:: len(found) // _MOST_POINTS + 1]
    return render_template(
        "readings.html",
        date=when,
        one_day=timedelta(days=1),
        today=local(station.clock.now()).date(),
        light=_light_chart(thinned),
        ratio=_ratio_chart(thinned),
        **_paged(found, _READINGS_A_PAGE),
    )


def _paged(rows: Sequence[object], size: int) -> dict[str, object]:
    """The newest first."""
    pages = max((len(rows) - 1) // size + 1, 1)
    page = min(whole_number("page", 1, 1, 10**6), pages)
    end = len(rows) - (page - 1) * size
    return {"rows": rows[max(end - size, 0) : end][::-1], "page": page, "pages": pages}


def _light_chart(found: Sequence[Reading]) -> Plot | None:
    lines = {
        twin: [
            (_hour(r.time), light) for r in found if (light := getattr(r, f"g_{twin}")) is not None
        ]
        for twin in words.MODULES
    }
    lights = [light for line in lines.values() for _, light in line]
    if not lights:
        return None
    y = round_axis(0, max(*lights, 100), "W/m²", steps=6)
    plot = Plot(_hours(), y, Text("The light on each module through the day."))
    for twin, line in lines.items():
        plot.line(f"line {twin}", [line], words.MODULES[twin])
    for reading in found:
        both = f"{number(reading.g_ref, 0)} / {number(reading.g_test, 0, 'W/m²')}"
        plot.tell(_hour(reading.time), f"{moment(reading.time, '%H:%M')}: {both}")
    return plot


def _ratio_chart(found: Sequence[Reading]) -> Plot | None:
    known = [(r.time, r.soiling_ratio) for r in found if r.soiling_ratio is not None]
    if not known:
        return None
    ratios = [ratio for _, ratio in known]
    y = round_axis(min(ratios) - 0.005, max(ratios) + 0.005, steps=4)
    plot = Plot(_hours(), y, Text("The soiling ratio of each reading through the day."))
    dots = [[(_hour(time), ratio)] for time, ratio in known]
    plot.line("dots small ratio", dots, Text("Soiling ratio"))
    for time, ratio in known:
        plot.tell(_hour(time), f"{moment(time, '%H:%M')}: {ratio:.4f}")
    return plot


def _hours() -> Axis:
    return Axis(0, 24, [Tick(hour, f"{hour}:00") for hour in range(0, 25, 6)])


def _hour(time: datetime) -> float:
    there = local(time)
    return there.hour + there.minute / 60 + there.second / 3600
