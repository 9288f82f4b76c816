"""The data as CSV or JSON, the report, and a backup."""

import tempfile
from pathlib import Path

from flask import Blueprint, abort, request, send_file
from werkzeug import Response

from station.errors import StationError
from station.scheduler.reporting.exports import FORMATS, KINDS, export_text
from station.storage.safekeeping.backup import write_backup
from station.storage.tables.analysis import latest_analysis
from station.text import Text
from station.webconfig.arguments import date_argument
from station.webconfig.language import language, local
from station.webconfig.portal import current_station, portal
from station.webconfig.security.guard import open_to

blueprint = Blueprint("downloads", __name__, url_prefix="/download")

_TYPES = {"csv": "text/csv; charset=utf-8", "json": "application/json"}


@blueprint.get("/data")
@open_to("viewers")
def data() -> Response:
    kind, format = request.args.get("kind", "days"), request.args.get("format", "csv")
    if kind not in KINDS or format not in FORMATS:
        abort(404)
    station, first, last = current_station(), date_argument("from"), date_argument("to")
    pieces = export_text(station.db, station.settings, kind, format, first, last)
    turns = portal().downloads
    if not turns.acquire(blocking=False):
        raise StationError(Text("Other downloads are under way. Try again in a minute."))
    response = Response(pieces, content_type=_TYPES[format])
    response.call_on_close(turns.release)
    response.headers.set("Content-Disposition", "attachment", filename=_name(kind, format))
    return response


@blueprint.get("/report")
@open_to("viewers")
def report() -> Response:
    from station.files.reports.page import render_report

    analysis = latest_analysis(current_station().db)
    if analysis is None:
        abort(404, Text("There is no report until the station has analysed its first day."))
    response = Response(render_report(analysis, language()), mimetype="text/html")
    response.headers.set("Content-Disposition", "attachment", filename=_name("report", "html"))
    return response


@blueprint.get("/backup")
def backup() -> Response:
    """Without secrets: it travels over plain HTTP, and ends up in somebody's mailbox."""
    station = current_station()
    # On the card, since /tmp may be in memory. The open file outlives its name.
    with tempfile.TemporaryDirectory(dir=station.folder.path, prefix=".backup-") as scratch:
        file = Path(scratch, "backup.zip")
        write_backup(station.folder, file, station.clock.now(), secrets=False)
        name = _name("backup-without-secrets", "zip")
        response = send_file(file, as_attachment=True, download_name=name, conditional=False)
    response.headers["Cache-Control"] = "no-store"
    return response


def _name(what: str, suffix: str) -> str:
    station = current_station()
    return f"{station.settings.site.id}-{what}-{local(station.clock.now()):%Y-%m-%d}.{suffix}"
