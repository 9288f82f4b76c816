"""One self-contained page for a manager: the answer, the chart, the months and the method."""

from datetime import date
from functools import partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from station import __version__
from station.amounts import amount
from station.files.reports import chart as report_chart
from station.files.reports.words import INFERRED, KINDS, LABELS, MONTHS, method
from station.text import Text, translate

# Longer lists show their latest rows; the years still cover everything.
_MOST_ROWS = 36


def render_report(analysis: dict[str, Any], language: str = "en") -> str:
    """The page, from what `station soiling --json` prints. It has no scripts and no links."""
    analysis = _with_energy(analysis)
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "said": partial(translate, language=language),
        "amount": amount,
        "period": _period,
        "tick": _tick,
    }
    source = (files("station.files.reports") / "report.html").read_text(encoding="utf-8")
    days, months = analysis["days"], analysis["months"][-_MOST_ROWS:]
    events = _events(analysis)
    return environment.from_string(source).render(
        analysis=analysis,
        language=language,
        version=__version__,
        labels=LABELS,
        kinds=KINDS,
        span=days and Text("{first} to {last}", first=days[0]["date"], last=days[-1]["date"]),
        figures=_figures(analysis),
        chart=report_chart.draw_chart(analysis),
        frame=report_chart,
        months=months,
        worst=max([0.01, *(month["energy_loss_pct"] for month in months)]),
        money=Text("Money lost, {currency}", currency=analysis["advice"]["currency"]),
        events=events[-_MOST_ROWS:],
        events_note=_cut_short(len(events)),
        spells=analysis["spells"][-_MOST_ROWS:],
        spells_note=_cut_short(len(analysis["spells"])),
        method=method(analysis),
    )


def _with_energy(analysis: dict[str, Any]) -> dict[str, Any]:
    """A result that an earlier release saved knows only the loss at noon."""
    if "energy" in analysis:
        return analysis

    def period(row: dict[str, Any]) -> dict[str, Any]:
        return row | {"energy_loss_pct": row["loss_pct"], "energy_loss_uncertainty": None}

    return analysis | {
        "total": analysis["total"] and period(analysis["total"]),
        "years": list(map(period, analysis["years"])),
        "months": list(map(period, analysis["months"])),
        "reference": analysis["reference"] | {"inferred": [], "kept_clean": False},
        "energy": None,
    }


def _figures(analysis: dict[str, Any]) -> list[tuple[str, Text]]:
    """The few numbers that stand under the answer, each with its caption."""
    advice, total, figures = analysis["advice"], analysis["total"], []
    if total is None:
        return []
    doubt = total["energy_loss_uncertainty"]
    band = "" if doubt is None else f" ± {max(doubt, 0.1):.1f}"
    lost = f"{total['energy_loss_pct']:z.1f}{band} %"
    figures.append((lost, Text("of the energy lost over the period")))
    if total["money_lost"] is not None:
        sum_lost = f"{amount(total['money_lost'])} {advice['currency']}"
        figures.append((sum_lost, Text("lost over the period")))
    elif total["energy_lost_kwh"] is not None:
        figures.append((f"{amount(total['energy_lost_kwh'])} kWh", Text("lost over the period")))
    if (rate := analysis["rate_pct_per_day"]) is not None:
        figures.append((f"{rate:.2f} %", Text("more loss with each dry day")))
    if advice["best_interval_days"]:
        interval = Text("{days} days", days=advice["best_interval_days"])
        figures.append((interval, Text("best time between cleanings in this season")))
    elif advice["dry_interval_days"]:
        interval = Text("{days} days", days=advice["dry_interval_days"])
        figures.append((interval, Text("best time between cleanings in dry weather")))
    return figures


def _events(analysis: dict[str, Any]) -> list[tuple[str, Text, float]]:
    events = [(c["date"], KINDS[c["kind"]], c["recovered_pct"]) for c in analysis["cleanings"]]
    events += [(s["date"], KINDS["storm"], -s["loss_pct"]) for s in analysis["storms"]]
    inferred = analysis["reference"]["inferred"]
    return sorted(events + [(i["date"], INFERRED[i["kind"]], -i["size_pct"]) for i in inferred])


def _cut_short(count: int) -> Text | None:
    if count <= _MOST_ROWS:
        return None
    return Text("The latest {shown} of {count}.", shown=_MOST_ROWS, count=count)


def _period(period: str) -> Text:
    year, month = period.split("-")
    return Text("{first} {second}", first=MONTHS[int(month) - 1], second=year)


def _tick(day: date, step: str) -> str:
    month = MONTHS[day.month - 1]
    if step == "day":
        return Text("{first} {second}", first=day.day, second=month)
    return str(day.year) if day.month == 1 else month
