"""Logging in and out, the first password, and the API's tokens."""

import math
from collections.abc import Callable

from flask import Blueprint, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from station.errors import InputError
from station.text import Text
from station.webconfig.language import say
from station.webconfig.portal import portal
from station.webconfig.security.guard import log_in, log_out, open_to, own_page

blueprint = Blueprint("login", __name__)


@blueprint.route("/login", methods=["GET", "POST"])
@open_to("anyone")
def login() -> ResponseReturnValue:
    access, target = portal().access, request.args.get("next")
    if not access.has_password():
        return redirect(url_for(".welcome", next=target), 303)
    onward = redirect(own_page(target, url_for("home.home")), 303)
    if request.method != "POST":
        return onward if g.operator else render_template("login.html", problems={})
    problems = _try("password", access.is_password, Text("That is not the password."))
    if problems:
        return render_template("login.html", problems=problems), g.refusal
    return log_in(onward)


@blueprint.route("/welcome", methods=["GET", "POST"])
@open_to("anyone")
def welcome() -> ResponseReturnValue:
    """The first password, for whoever has the set-up code."""
    here = portal()
    if here.access.has_password():
        return redirect(url_for(".login"), 303)
    if request.method != "POST":
        return render_template("welcome.html", problems={})
    wrong = Text("That is not the set-up code.")
    problems = _try("code", here.access.is_setup_code, wrong) or _set_password()
    if problems:
        return render_template("welcome.html", problems=problems), g.get("refusal", 400)
    if here.station.settings.site.name:
        return log_in(redirect(own_page(request.args.get("next"), url_for("home.home")), 303))
    return log_in(redirect(url_for("guide.step", name="site"), 303))


@blueprint.post("/logout")
def logout() -> ResponseReturnValue:
    return log_out(redirect(url_for("home.home"), 303))


@blueprint.get("/settings/access")
def access() -> str:
    return _access_page()


@blueprint.post("/settings/access/password")
def change_password() -> ResponseReturnValue:
    wrong = Text("That is not the password.")
    if problems := _try("password", portal().access.is_password, wrong) or _set_password():
        return _access_page(problems), g.get("refusal", 400)
    flash(say(Text("The password was changed. Every other browser must log in again.")))
    return log_in(redirect(url_for(".access"), 303))


@blueprint.post("/settings/access/tokens")
def add_token() -> ResponseReturnValue:
    here, name = portal(), request.form.get("name", "")
    try:
        now, may_act = here.station.clock.now(), "may_act" in request.form
        secret = here.access.add_token(name, now, may_act=may_act)
    except InputError as error:
        return _access_page({"name": error.message}), 400
    here.station.note("info", "token_added", Text("The API token “{name}” was made.", name=name))
    return _access_page(secret=secret)


@blueprint.post("/settings/access/revoke")
def revoke_token() -> ResponseReturnValue:
    portal().access.revoke_token(request.form.get("name", ""))
    flash(say(Text("The token no longer works.")))
    return redirect(url_for(".access"), 303)


def _access_page(problems: dict[str, str] | None = None, secret: str | None = None) -> str:
    tokens = portal().access.tokens()
    return render_template("access.html", tokens=tokens, problems=problems or {}, secret=secret)


def _try(field: str, is_right: Callable[[str], bool], wrong: str) -> dict[str, str]:
    """What is wrong with a guess at a secret; the status to answer with is left in `g.refusal`."""
    tries, address = portal().tries, request.remote_addr or ""
    if wait_s := tries.take(address):
        g.refusal = 429
        minutes = math.ceil(wait_s / 60)
        return {field: Text("Too many tries. Wait {minutes} min.", minutes=minutes)}
    if not is_right(request.form.get(field, "")):
        g.refusal = 403
        return {field: wrong}
    tries.forgive(address)
    return {}


def _set_password() -> dict[str, str]:
    here, new = portal(), request.form.get("new", "")
    if new != request.form.get("again"):
        return {"again": Text("The two passwords differ.")}
    try:
        here.access.set_password(new)
    except InputError as error:
        return {"new": error.message}
    here.station.note("info", "password_set", Text("The web page's password was set."))
    return {}
