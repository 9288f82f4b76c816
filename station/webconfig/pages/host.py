"""The computer itself: joining a WiFi network, leaving set-up mode, and setting the time."""

import socket
from functools import partial
from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from station.errors import StationError
from station.records import Check
from station.scheduler.care import host
from station.scheduler.checks.health import read_health
from station.settings.power import wifi_password
from station.text import Text
from station.webconfig.arguments import parse_time
from station.webconfig.language import say
from station.webconfig.pages.actions import test_now
from station.webconfig.pages.tasks import run_and_show, start_task
from station.webconfig.portal import current_station
from station.webconfig.security.guard import log_in, own_page

blueprint = Blueprint("host", __name__)

# The page that says what will happen must reach the phone before the radio changes.
_FAREWELL_S = 4.0


def networks() -> dict[str, Any]:
    """What the WiFi picker shows. A scan takes seconds, so it waits to be asked for."""
    try:
        return {"networks": host.scan_wifi(current_station())} if "scan" in request.args else {}
    except StationError as error:
        return {"scan_problem": error.message}


@blueprint.post("/settings/wifi/join")
def join() -> ResponseReturnValue:
    station, title = current_station(), Text("Join a network")
    ssid, password = request.form.get("ssid", ""), wifi_password(request.form.get("key", ""))

    def work() -> list[Check]:
        station.clock.sleep(_FAREWELL_S)
        host.join_wifi(station, ssid, password)
        return [Check(title, "ok", Text("The station is on “{name}” now.", name=ssid))]

    note = Text(
        "This page may lose the station now. Join “{name}” on this device too, and open {address}. "
        "If the station cannot join, it returns to its hotspot or its old network within two "
        "minutes.",
        name=ssid,
        address=_address_by_name(),
    )
    back = own_page(request.form.get("back"), url_for("settings.topic", name="wifi"))
    return run_and_show(title, back, work, note)


@blueprint.post("/actions/leave-setup")
def leave_setup() -> ResponseReturnValue:
    station, title = current_station(), Text("Leave set-up mode")
    note = Text("The hotspot closes, and the station goes on measuring. You can close this page.")

    def work() -> list[Check]:
        station.clock.sleep(_FAREWELL_S)
        host.leave_setup_mode(station)
        return [Check(title, "ok", note)]

    return run_and_show(title, url_for("home.home"), work, note)


@blueprint.route("/settings/time", methods=["GET", "POST"])
def time() -> ResponseReturnValue:
    station, problem = current_station(), None
    if request.method == "POST":
        try:
            host.set_time(station, parse_time(request.form.get("time", ""), Text("Date and time")))
        except StationError as error:
            problem = error.message
        else:
            # A new reading is what tells Home that the clock can be trusted.
            start_task(Text("Soiling test"), url_for(".time"), partial(test_now, station))
            flash(say(Text("The station's clock is set.")))
            # A jump of years would otherwise end this login.
            return log_in(redirect(own_page(request.form.get("back"), url_for(".time")), 303))
    page = render_template("time.html", health=read_health(station), problem=problem)
    return page, 400 if problem else 200


def _address_by_name() -> str:
    port = request.host.rpartition("]")[2].partition(":")[2]
    name = socket.gethostname().split(".")[0]
    return f"{request.scheme}://{name}.local" + (f":{port}" if port else "")
