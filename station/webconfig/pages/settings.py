"""The settings, a page for each topic."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from station.errors import InputError
from station.iv.catalogue import find_module, search_modules
from station.records import Check
from station.scheduler.checks.uploads import check_destination, check_modem
from station.scheduler.context import Station
from station.scheduler.reporting.alerts import send_test_alert
from station.settings.model import section_title
from station.text import Text
from station.webconfig.forms import Form
from station.webconfig.language import say
from station.webconfig.pages.host import networks
from station.webconfig.pages.tasks import run_and_show
from station.webconfig.portal import current_station

blueprint = Blueprint("settings", __name__, url_prefix="/settings")

_MOST_MATCHES = 12


class Topic(NamedTuple):
    """`test` tries the saved settings for real."""

    title: str
    sections: tuple[str, ...]
    test: Callable[[Station], list[Check]] | None = None


def _destination(title: str, name: str) -> Topic:
    return Topic(title, (name,), lambda station: check_destination(station, name))


_GROUPS = {
    Text("Measuring"): {
        "module": Topic(Text("Modules"), ("module", "mount")),
        "site": Topic(Text("Site and sensors"), ("site", "sensors", "pins")),
        "schedule": Topic(Text("Schedule and gates"), ("schedule", "gates")),
        "sweeps": Topic(Text("Sweeps"), ("sweep", "load", "conditions")),
        "prices": Topic(Text("Plant and prices"), ("prices",)),
        "reference": Topic(Text("Keeping the reference clean"), ("reference", "washer")),
    },
    Text("Connections"): {
        "wifi": Topic(Text("WiFi"), ("wifi",)),
        "modem": Topic(Text("Modem and uploads"), ("modem", "upload"), check_modem),
        "thingspeak": _destination("ThingSpeak", "thingspeak"),
        "mqtt": _destination("MQTT", "mqtt"),
        "webhook": _destination("Webhook", "webhook"),
        "modbus": Topic("Modbus", ("modbus",)),
        "alerts": Topic(Text("Alerts"), ("alerts",), send_test_alert),
    },
    Text("The station"): {
        "power": Topic(Text("Power"), ("power",)),
        "web": Topic(Text("Web page"), ("web",)),
    },
}


def topics() -> dict[str, dict[str, Topic]]:
    """By group. A section of the model that no topic names gets a page of its own."""
    station = current_station()
    named = {name for group in _GROUPS.values() for t in group.values() for name in t.sections}
    others = {
        name: Topic(section_title(section), (name,))
        for name, section in station.settings.sections().items()
        if name not in named and (name != "bench" or station.source == "bench")
    }
    *groups, (title, last) = _GROUPS.items()
    return dict(groups) | {title: last | others}


@blueprint.get("")
def index() -> str:
    return render_template("settings.html", groups=topics(), settings=current_station().settings)


@blueprint.route("/<name>", methods=["GET", "POST"])
def topic(name: str) -> ResponseReturnValue:
    found = next((group[name] for group in topics().values() if name in group), None) or abort(404)
    station, form, back = current_station(), Form.of(found.sections), url_for(".topic", name=name)
    if request.method == "POST" and form.save():
        if "test" in request.form and (test := found.test):
            return run_and_show(found.title, back, lambda: test(station))
        flash(say(Text("Saved. The station is using the new settings.")))
        return redirect(back, 303)
    extra = catalogue(form) if name == "module" else networks() if name == "wifi" else {}
    page = render_template("topic.html", name=name, topic=found, form=form, **extra)
    return page, 400 if form.problems else 200


def catalogue(form: Form) -> dict[str, Any]:
    """What the module picker shows. A module that was picked fills the form, unsaved."""
    query, picked = request.args.get("q", "").strip()[:100], request.args.get("pick")
    if picked and request.method != "POST":
        try:
            sheet = asdict(find_module(picked[:200]))
        except InputError as error:
            form.problems = {"": error.message}
            return {}
        # The wiring is the station's own, not the datasheet's.
        form.fill({f"module.{k}": v for k, v in sheet.items() if k not in ("series", "parallel")})
        return {"picked": sheet["name"]}
    matches = search_modules(query, _MOST_MATCHES + 1)
    return {"query": query, "matches": matches[:_MOST_MATCHES], "more": matches[_MOST_MATCHES:]}
