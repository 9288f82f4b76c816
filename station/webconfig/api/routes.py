"""The JSON API. `openapi.py` describes it."""

from collections.abc import Iterator
from dataclasses import fields
from functools import partial
from itertools import islice
from typing import Any

from flask import Blueprint, request
from werkzeug import Response

from station.errors import InputError
from station.records import Day, Reading
from station.scheduler.analysing.fit import fit_now
from station.scheduler.analysing.power_ratio import power_ratio_by_day
from station.scheduler.checks.health import read_health
from station.scheduler.context import Station
from station.scheduler.measuring.cleaned import note_cleaning
from station.scheduler.measuring.measure import measure
from station.scheduler.measuring.sweep import sweep_now
from station.storage.tables.analysis import analysis_keys, latest_analysis
from station.storage.tables.curves import sweep_by_id, sweeps_between
from station.storage.tables.days import StoredDays, latest_day
from station.storage.tables.events import recent_events
from station.storage.tables.readings import latest_reading, readings_between
from station.text import Text
from station.uplink.status import uplink_status
from station.webconfig.api.paging import limit_of, page, page_by_time
from station.webconfig.arguments import date_argument, expect_only, parse_time, whole_number
from station.webconfig.portal import current_station
from station.webconfig.security.guard import open_to

blueprint = Blueprint("api", __name__, url_prefix="/api/v1")


@blueprint.get("/latest")
@open_to("viewers")
def latest() -> dict[str, Any]:
    station = current_station()
    reading, day = latest_reading(station.db), latest_day(station.db)
    nothing: dict[str, Any] = dict.fromkeys(field.name for field in fields(Reading)) | {"flags": []}
    return (reading.as_dict() if reading else nothing) | {
        "day": day.as_dict() if day else None,
        "advice": (latest_analysis(station.db, ["advice"]) or {}).get("advice"),
        "station": station.settings.site.id,
        "site": station.settings.site.name,
    }


@blueprint.get("/readings")
@open_to("viewers")
def readings() -> Response:
    return page_by_time("readings", partial(readings_between, current_station().db))


@blueprint.get("/curves")
@open_to("viewers")
def curves() -> Response:
    return page_by_time("curves", partial(sweeps_between, current_station().db))


@blueprint.get("/days")
@open_to("viewers")
def days() -> Response:
    expect_only("from", "to", "limit")
    first, last, limit = date_argument("from"), date_argument("to"), limit_of("days")
    if first and last and first > last:
        raise InputError(Text("“from” is after “to”."))
    station = current_station()
    found = StoredDays(station.db, first, last)
    onward = {"from": found[limit].date} if len(found) > limit else {}
    return page("days", _with_power(station, islice(found, limit)), **onward)


def _with_power(station: Station, days: Iterator[Day]) -> Iterator[dict[str, Any]]:
    """A few months at a time, for each day has several sweeps."""
    while some := list(islice(days, 100)):
        span = some[0].date, some[-1].date
        power = power_ratio_by_day(station.db, station.settings, station.clock.now(), *span)
        yield from (day.as_dict() | {"power_ratio": power.get(day.date)} for day in some)


@blueprint.get("/events")
@open_to("viewers")
def events() -> Response:
    expect_only("before", "limit")
    limit, before = limit_of("events"), whole_number("before", 2**53, 1, 2**53)
    found = recent_events(current_station().db, limit + 1, before)
    onward = {"before": found[limit - 1][0]} if len(found) > limit else {}
    rows = [{"id": number} | event.as_dict() for number, event in found[:limit]]
    return page("events", rows, **onward)


@blueprint.get("/analysis")
@open_to("viewers")
def analysis() -> dict[str, Any]:
    db = current_station().db
    found = latest_analysis(db, analysis_keys(db) - {"days"}) or {}
    return {"advice": None, "rate_pct_per_day": None, "cleanings": [], "warnings": []} | found


@blueprint.get("/health")
@open_to("viewers")
def health() -> dict[str, Any]:
    station = current_station()
    uploads = uplink_status(station.db, station.settings, station.clock.now())
    return read_health(station).as_dict() | {"uploads": uploads.as_dict()}


@blueprint.post("/readings")
def test_now() -> tuple[dict[str, Any], int]:
    return measure(current_station()).as_dict(), 201


@blueprint.post("/curves")
def sweep() -> tuple[dict[str, Any], int]:
    station = current_station()
    result = sweep_now(station, force=True)
    fit_now(station)
    made = filter(None, (sweep_by_id(station.db, number) for number in result.ids))
    warnings = [why for why in (result.skipped, result.fault) if why]
    return {"curves": [curve.as_dict() for curve in made], "warnings": warnings}, 201


@blueprint.post("/cleanings")
def cleaned() -> tuple[dict[str, Any], int]:
    try:
        body: Any = request.get_json(force=True, silent=True)
    except RecursionError:
        body = None
    texts = isinstance(body, dict) and all(isinstance(value, str) for value in body.values())
    if not texts or "module" not in body or body.keys() - {"module", "time"}:
        raise InputError(Text("Send a JSON object with “module” and, if you wish, “time”."))
    station = current_station()
    at = parse_time(body["time"], "time") if "time" in body else None
    return {"message": note_cleaning(station.db, body["module"], station.clock.now(), at)}, 201
