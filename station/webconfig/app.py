"""Puts the Flask application together."""

import hashlib
import logging
from pathlib import Path
from typing import Any

from flask import Flask, g, jsonify, render_template, request
from flask.json.provider import DefaultJSONProvider
from flask.sessions import SecureCookieSessionInterface
from werkzeug import Response
from werkzeug.exceptions import HTTPException

from station import __version__
from station.errors import InputError, StationError
from station.scheduler.care.host import in_setup_mode
from station.text import Text
from station.webconfig import words
from station.webconfig.api import monitoring, openapi, routes
from station.webconfig.filling import demo_progress
from station.webconfig.language import install_language
from station.webconfig.pages import (
    actions,
    curves,
    downloads,
    events,
    guide,
    history,
    home,
    host,
    login,
    restore,
    settings,
    tasks,
)
from station.webconfig.portal import Portal, current_station
from station.webconfig.security.guard import cookie_name, install_guard, is_for_programs
from station.webconfig.serving.memory import install_thrift
from station.webconfig.tasks import unexpected

log = logging.getLogger(__name__)

# The server takes in a whole request before anyone is asked for a login, so none may be large.
# A backup comes in pieces.
LARGEST_REQUEST = 2 * 1024 * 1024

_PAGES = (
    *(home, history, curves, events, actions, tasks, downloads, restore),
    *(settings, host, guide, login),
)
_REFUSALS = {
    404: Text("There is no such page."),
    405: Text("This address does not take that kind of request."),
    413: Text("That is too large to send at once."),
}


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_name(self, app: Flask) -> str:
        return cookie_name("session")

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


class _Json(DefaultJSONProvider):
    sort_keys = False


def create_app(portal: Portal) -> Flask:
    app = Flask(__name__)
    key = portal.access.session_key()
    app.config.update(
        SECRET_KEY=key,
        # Browsers share cookies between ports, and one computer may run several stations.
        SESSION_COOKIE_NAME=f"station_{hashlib.sha256(key.encode()).hexdigest()[:6]}",
        SESSION_COOKIE_SAMESITE="Lax",
        # The session holds no login. It must outlast a clock that is set forward by decades.
        PERMANENT_SESSION_LIFETIME=100 * 365 * 86400,
        MAX_CONTENT_LENGTH=LARGEST_REQUEST,
        SEND_FILE_MAX_AGE_DEFAULT=30 * 86400,
    )
    app.extensions["portal"] = portal
    app.session_interface, app.json = _Sessions(), _Json(app)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(words=words, version=__version__, assets=_assets_digest(app))
    install_guard(app)
    install_language(app)
    install_thrift(app)
    for part in (*_PAGES, routes, openapi, monitoring):
        app.register_blueprint(part.blueprint)
    app.context_processor(_frame)
    app.register_error_handler(Exception, _explain)
    return app


def _assets_digest(app: Flask) -> str:
    """Part of each asset's address, so that browsers may keep them and still see an upgrade."""
    files = sorted(Path(app.root_path, "static").iterdir())
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


def _frame() -> dict[str, Any]:
    station = current_station()
    return {
        "site_name": station.settings.site.name if g.get("viewer") else "",
        "simulated": station.source == "bench",
        "in_setup_mode": in_setup_mode(station),
        "filling": None if "failed" in g else demo_progress(station),
    }


def _explain(error: Exception) -> Response | tuple[Any, int, list[tuple[str, str]]]:
    g.failed, headers = True, []
    if isinstance(error, HTTPException):
        status = error.code or 500
        usual = _REFUSALS.get(status, Text("The station could not understand the request."))
        message: str = error.description if isinstance(error.description, Text) else usual
        headers = [header for header in error.get_headers() if header[0] != "Content-Type"]
    elif isinstance(error, StationError):
        status, message = 400 if isinstance(error, InputError) else 503, error.message
    else:
        log.error("%s %r failed", request.method, request.path, exc_info=error)
        status, message = 500, unexpected(error)
    if is_for_programs():
        return jsonify(error=message), status, headers
    return render_template("error.html", message=message, status=status), status, headers
