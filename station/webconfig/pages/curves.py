"""The I-V curves: one sweep in full, and the list of them."""

from functools import partial

from flask import Blueprint, abort, render_template, request, url_for
from werkzeug import Response

from station.records import Check, Sweep, Twin
from station.scheduler.analysing.fit import fit_now
from station.scheduler.context import Station
from station.scheduler.measuring.sweep import sweep_now, why_no_sweeps
from station.scheduler.reporting.exports import local_span
from station.storage.database import Database
from station.storage.tables.curves import recent_sweeps, reference_of, sweep_by_id
from station.text import Text
from station.webconfig import words
from station.webconfig.arguments import date_argument, whole_number
from station.webconfig.charts.curve import curve_charts
from station.webconfig.pages.tasks import run_and_show
from station.webconfig.portal import current_station
from station.webconfig.security.guard import open_to

blueprint = Blueprint("curves", __name__, url_prefix="/curves")

_VIEWS = {"measured": Text("Measured"), "expected": Text("With datasheet"), "stc": Text("At STC")}
_PAGE = 24


@blueprint.get("")
@open_to("viewers")
def curves() -> str:
    station, last = current_station(), date_argument("date")
    before = whole_number("before", 0, 1, 2**53) or None
    end = local_span(station.settings, None, last)[1]
    listed = recent_sweeps(station.db, _PAGE + 1, before, end=end)
    chosen = whole_number("id", listed[0][0] if listed else 0, 1, 2**53)
    pair = _pair(station.db, chosen) if chosen else {}
    view = request.args["view"] if request.args.get("view") in _VIEWS else "measured"
    return render_template(
        "curves.html",
        pair=pair,
        chosen=chosen,
        views=_VIEWS,
        view=view,
        charts=curve_charts(pair, view),
        listed=listed[:_PAGE],
        older=listed[_PAGE - 1][0] if len(listed) > _PAGE else None,
        date=last,
        refusal=why_no_sweeps(station.settings),
    )


@blueprint.post("/sweep")
def sweep() -> Response:
    return run_and_show(Text("Sweep"), url_for(".curves"), partial(_sweep, current_station()))


def _sweep(station: Station) -> list[Check]:
    result = sweep_now(station, force=True)
    fit_now(station)
    lines = [Check(Text("Sweep"), "warning", why) for why in (result.skipped, result.fault) if why]
    for made in filter(None, (sweep_by_id(station.db, number) for number in result.ids)):
        name, analysis = words.MODULES[made.module], made.analysis or {}
        if analysis.get("p_mp"):
            found = Text(
                "{watts:.1f} W at most, in {light:.0f} W/m².",
                watts=analysis["p_mp"],
                light=made.irradiance or 0,
            )
            lines.append(Check(name, "ok", found))
        doubts = [finding["message"] for finding in analysis.get("findings", [])]
        lines += [Check(name, "warning", text) for text in doubts + analysis.get("warnings", [])]
    return lines


def _pair(db: Database, number: int) -> dict[Twin, Sweep]:
    """That curve and its twin's. A sweep stores the reference's, and then the test module's."""
    sweep = sweep_by_id(db, number) or abort(404)
    if sweep.module == "test":
        found = [reference_of(db, number), sweep]
    else:
        found = [sweep, sweep_by_id(db, number + 1) if reference_of(db, number + 1) else None]
    return {curve.module: curve for curve in found if curve}
