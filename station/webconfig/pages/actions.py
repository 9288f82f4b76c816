"""What an operator does: test, sweep, note a cleaning, calibrate and check."""

from functools import partial

from flask import Blueprint, flash, redirect, render_template, request, url_for
from werkzeug import Response

from station.records import Check, Flag
from station.scheduler.checks.doctor import run_doctor
from station.scheduler.context import Station
from station.scheduler.measuring.calibration import calibrate_twins, calibration_progress
from station.scheduler.measuring.cleaned import note_cleaning
from station.scheduler.measuring.measure import PARTS, run_test, store_test
from station.storage.tables.calibrations import all_calibrations
from station.storage.tables.cleanings import last_cleaned
from station.text import Text
from station.webconfig import words
from station.webconfig.arguments import parse_time
from station.webconfig.language import say
from station.webconfig.pages.tasks import run_and_show
from station.webconfig.portal import current_station
from station.webconfig.security.guard import open_to, own_page

blueprint = Blueprint("actions", __name__, url_prefix="/actions")


@blueprint.get("")
@open_to("viewers")
def actions() -> str:
    db = current_station().db
    cleaned = {"ref": last_cleaned(db, "ref"), "test": last_cleaned(db, "test")}
    return render_template("actions.html", cleaned=cleaned, calibrations=all_calibrations(db))


@blueprint.post("/test")
def test() -> Response:
    return run_and_show(Text("Soiling test"), _back(), partial(test_now, current_station()))


@blueprint.post("/doctor")
def doctor() -> Response:
    return run_and_show(Text("Station check"), _back(), partial(run_doctor, current_station()))


@blueprint.post("/cleaned")
def cleaned() -> Response:
    station, typed = current_station(), request.form.get("time")
    at = parse_time(typed, Text("When")) if typed else None
    flash(say(note_cleaning(station.db, request.form.get("module", ""), station.clock.now(), at)))
    return redirect(_back(), 303)


@blueprint.get("/calibrate")
def calibration() -> str:
    station = current_station()
    progress = calibration_progress(station.db, station.settings, station.clock.now())
    made = all_calibrations(station.db)
    return render_template("calibrate.html", progress=progress, calibrations=made)


@blueprint.post("/calibrate")
def calibrate() -> Response:
    station, title = current_station(), Text("Calibration")

    def work() -> list[Check]:
        made = calibrate_twins(station.db, station.settings, station.clock.now())
        done = Text("K is now {k:.4f}, and the history was recomputed.", k=made.k_ref)
        return [Check(title, "ok", done)]

    return run_and_show(title, url_for(".calibration"), work)


def test_now(station: Station) -> list[Check]:
    """Make and store one soiling test, and put it in words."""
    test = run_test(station)
    reading = store_test(station, test)
    lines = [Check(PARTS[part], "error", fault) for part, fault in test.measured.faults.items()]
    if reading.soiling_ratio is not None:
        result = Text(
            "{ratio:.4f}: the test module gets {percent:.1f} % of the reference's light.",
            ratio=reading.soiling_ratio,
            percent=100 * reading.soiling_ratio,
        )
        lines.append(Check(Text("Soiling ratio"), "ok", result))
    for flag in reading.flags:
        if flag != Flag.SENSOR_FAULT:
            lines.append(Check(Text("This reading"), "warning", words.FLAGS[flag]))
    for twin, name in words.MODULES.items():
        values = (
            (getattr(reading, f"isc_{twin}"), "{:.3f} A"),
            (getattr(reading, f"g_{twin}"), "{:.0f} W/m²"),
            (getattr(reading, f"temp_{twin}"), "{:.1f} °C"),
        )
        if known := [form.format(value) for value, form in values if value is not None]:
            lines.append(Check(name, "ok", " · ".join(known)))
    return lines


def _back() -> str:
    return own_page(request.form.get("back"), url_for(".actions"))
