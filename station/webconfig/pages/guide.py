"""The first-run guide, from the password to a first reading."""

from functools import partial
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from station.scheduler.checks.doctor import check_sensors
from station.scheduler.checks.health import read_health
from station.text import Text
from station.webconfig.forms import Form
from station.webconfig.language import language
from station.webconfig.pages.actions import test_now
from station.webconfig.pages.host import networks
from station.webconfig.pages.settings import catalogue
from station.webconfig.pages.tasks import start_task
from station.webconfig.portal import current_station, portal

blueprint = Blueprint("guide", __name__, url_prefix="/setup")

STEPS = {
    "password": Text("Password"),
    "site": Text("Site"),
    "module": Text("Modules"),
    "wiring": Text("Wiring check"),
    "link": Text("Link"),
    "test": Text("First test"),
}
_ASKED = {
    "site": ("site.name", "site.latitude", "site.longitude", "site.timezone", "site.language"),
    "module": ("module",),
    "wiring": ("sensors.wiring", "sensors.temperatures", "sensors.rtc"),
    "link": ("modem.enabled", "modem.apn", "modem.pin"),
    "test": (),
}
_WORK = {"wiring": check_sensors, "test": test_now}


@blueprint.app_context_processor
def _steps() -> dict[str, Any]:
    return {"guide_steps": STEPS}


@blueprint.get("")
def start() -> ResponseReturnValue:
    return redirect(url_for(".step", name="site"))


@blueprint.route("/<name>", methods=["GET", "POST"])
def step(name: str) -> ResponseReturnValue:
    if name not in _ASKED:
        abort(404)
    form, later = Form.of(_ASKED[name]), list(STEPS)[list(STEPS).index(name) + 1 :]
    onward = url_for(".step", name=later[0]) if later else url_for("home.home")
    if request.method == "POST" and form.save():
        if name not in _WORK:
            return redirect(onward, 303)
        task = start_task(STEPS[name], onward, partial(_WORK[name], current_station()))
        return redirect(url_for(".step", name=name, task=task.id), 303)
    if name == "site" and not form.typed and not current_station().settings.site.name:
        form.fill({"site.language": language()})
    page = render_template(
        "guide.html",
        name=name,
        form=form,
        onward=onward,
        task=portal().tasks.find(request.args.get("task", "")),
        clock_trusted=read_health(current_station()).clock_trusted,
        **(catalogue(form) if name == "module" else networks() if name == "link" else {}),
    )
    return page, 400 if form.problems else 200
