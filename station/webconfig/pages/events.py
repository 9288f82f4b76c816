"""What happened to the station, and the daemon's log."""

from flask import Blueprint, render_template

from station.storage.tables.events import recent_events
from station.webconfig.arguments import whole_number
from station.webconfig.portal import current_station, portal
from station.webconfig.security.guard import open_to

blueprint = Blueprint("events", __name__)

_PAGE = 50


@blueprint.get("/events")
@open_to("viewers")
def events() -> str:
    found = recent_events(current_station().db, _PAGE + 1, whole_number("before", 2**53, 1, 2**53))
    older = found[_PAGE - 1][0] if len(found) > _PAGE else None
    shown = sorted((event for _, event in found[:_PAGE]), key=lambda e: e.time, reverse=True)
    return render_template("events.html", events=shown, older=older)


@blueprint.get("/log")
def log() -> str:
    return render_template("log.html", lines=list(portal().log.lines)[::-1])
