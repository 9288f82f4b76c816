"""Home, and its twin for the station's own screen."""

from datetime import timedelta
from typing import Any

from flask import Blueprint, current_app, render_template
from werkzeug import Response

from station.storage.tables.analysis import latest_analysis
from station.storage.tables.days import days_between
from station.storage.tables.readings import latest_reading
from station.webconfig.charts.ratio import ratio_chart
from station.webconfig.overview import find_answer, station_facts
from station.webconfig.portal import current_station
from station.webconfig.security.guard import open_to

blueprint = Blueprint("home", __name__)

_SHOWN = timedelta(days=90)
_KEYS = ("energy", "advice", "cleanings", "warnings", "rate_pct_per_day", "reference")


@blueprint.get("/")
@open_to("viewers")
def home() -> str:
    return render_template("home.html", **_overview())


@blueprint.get("/kiosk")
@open_to("viewers")
def kiosk() -> str:
    return render_template("kiosk.html", **_overview())


@blueprint.get("/favicon.ico")
@open_to("anyone")
def favicon() -> Response:
    """Browsers ask for it beside the report and the API's answers, which name no icon."""
    return current_app.send_static_file("icon.svg")


def _overview() -> dict[str, Any]:
    station = current_station()
    analysis = latest_analysis(station.db, _KEYS) or {}
    answer = find_answer(station, analysis.get("advice"))
    days = days_between(station.db, (answer.date or answer.today) - _SHOWN)
    facts, problems = station_facts(station)
    return {
        "answer": answer,
        "analysis": analysis,
        "chart": ratio_chart(days, analysis.get("cleanings", [])),
        "facts": facts,
        "problems": problems,
        "reading": latest_reading(station.db),
        "prices": station.settings.prices,
    }
