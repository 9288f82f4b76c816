"""What each request must pass. A route needs a login unless it is marked otherwise."""

import hmac
import ipaddress
import secrets
import socket
from collections.abc import Callable
from typing import Any, Literal, TypeVar
from urllib.parse import urlsplit

from flask import Flask, abort, current_app, g, redirect, request, session, url_for
from werkzeug import Response

from station.text import Text
from station.webconfig.portal import portal
from station.webconfig.security.access import LOGIN_LIFE

View = TypeVar("View", bound=Callable[..., Any])
Audience = Literal["anyone", "viewers", "operators"]

_READING = ("GET", "HEAD", "OPTIONS")
_THIS_MACHINE = ("127.0.0.1", "::1", "::ffff:127.0.0.1")
_LOCAL_DOMAINS = ("", ".local", ".lan", ".home", ".home.arpa", ".internal", ".localdomain")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def open_to(audience: Audience) -> Callable[[View], View]:
    """Mark a route. "viewers" opens only its reading methods."""

    def mark(view: View) -> View:
        view.audience = audience  # type: ignore[attr-defined]
        return view

    return mark


def install_guard(app: Flask) -> None:
    app.before_request(_check)
    app.after_request(_add_headers)
    app.jinja_env.globals["csrf_token"] = _csrf_token


def is_for_programs() -> bool:
    return request.path.startswith("/api/") or request.path in ("/metrics", "/healthz")


def cookie_name(what: str) -> str:
    """Plain HTTP may not replace a secure cookie, so each scheme has names of its own."""
    prefix = "__Secure-" if request.is_secure else ""
    return f"{prefix}{current_app.config['SESSION_COOKIE_NAME']}_{what}"


def log_in(response: Response) -> Response:
    secret = portal().access.log_in(portal().station.clock.now())
    session.pop("csrf", None)
    response.set_cookie(
        cookie_name("login"),
        secret,
        LOGIN_LIFE,
        secure=request.is_secure,
        httponly=True,
        samesite="Lax",
    )
    return response


def log_out(response: Response) -> Response:
    portal().access.log_out(request.cookies.get(cookie_name("login"), ""))
    session.clear()
    response.delete_cookie(cookie_name("login"), secure=request.is_secure)
    return response


def own_page(target: str | None, otherwise: str) -> str:
    """`target` if it is a path on this station: a link must not send a user elsewhere."""
    if not target or not (target.isascii() and target.isprintable()):
        return otherwise
    local = target.startswith("/") and not target.startswith("//") and "\\" not in target
    return target if local else otherwise


def _check() -> Response | None:
    here = portal()
    host = _checked_host()
    if here.https_port and not (request.is_secure or _is_local() or request.path == "/healthz"):
        return redirect(f"https://{host}:{here.https_port}{request.full_path.rstrip('?')}", 307)
    if request.endpoint == "static":
        return None
    secret = request.cookies.get(cookie_name("login"))
    g.operator = bool(secret and here.access.is_logged_in(secret, here.station.clock.now()))
    g.viewer = g.operator or here.web.public or (here.web.kiosk and _is_local())
    if request.endpoint is None:
        return None  # Flask answers 404 or 405
    audience = getattr(current_app.view_functions[request.endpoint], "audience", "operators")
    reading = request.method in _READING
    if is_for_programs():
        if audience != "anyone":
            _check_token(reading)
        return None
    if not (g.operator or audience == "anyone" or (audience == "viewers" and reading and g.viewer)):
        if not reading:
            abort(401, Text("Log in to change anything."))
        return redirect(url_for("login.login", next=request.full_path.rstrip("?")))
    if not reading:
        _check_form()
    return None


def _checked_host() -> str:
    """A foreign name that resolves to the station would let that site's scripts read the page."""
    try:
        name = (urlsplit(f"//{request.host}").hostname or "").rstrip(".")
    except ValueError:
        name = ""
    if _address(name):
        return f"[{name}]" if ":" in name else name
    machine = socket.gethostname().lower()
    own = [machine.split(".")[0] + domain for domain in _LOCAL_DOMAINS]
    if name not in ("localhost", machine, *own, *portal().web.hosts):
        abort(
            400,
            Text(
                "The station does not answer to this name. Open it by its IP address, "
                "and add the name under Settings, Web page."
            ),
        )
    return name


def _check_token(reading: bool) -> None:
    """A cookie is never enough to change something through the API, so it needs no CSRF token."""
    given = request.authorization
    bearer = given.token if given and given.type == "bearer" else None
    token = portal().access.find_token(bearer) if bearer else None
    if token is None and (bearer or not (reading and g.viewer)):
        abort(401, Text("Send a valid API token, as “Authorization: Bearer TOKEN”."))
    if token and not reading and not token.may_act:
        abort(403, Text("This token may only read."))


def _check_form() -> None:
    sent = request.headers.get("X-CSRF-Token") or request.form.get("csrf", "")
    foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if foreign or not hmac.compare_digest(sent.encode(), _csrf_token().encode()):
        abort(403, Text("This form has expired, and nothing was changed. Reload it and try again."))


def _csrf_token() -> str:
    return str(session.setdefault("csrf", secrets.token_urlsafe(24)))


def _is_local() -> bool:
    proxied = "X-Forwarded-For" in request.headers or "Forwarded" in request.headers
    return request.remote_addr in _THIS_MACHINE and not proxied


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None


def _add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
