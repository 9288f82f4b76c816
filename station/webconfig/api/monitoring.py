"""`/healthz` for the installer and watchdogs, and `/metrics` for Prometheus."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from flask import Blueprint
from werkzeug import Response

from station import __version__
from station.errors import StorageError
from station.records import TWINS, Reading
from station.scheduler.checks.health import read_health
from station.scheduler.context import Station
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.days import latest_day
from station.storage.tables.readings import latest_reading
from station.uplink.status import uplink_status
from station.webconfig.portal import current_station
from station.webconfig.security.guard import open_to

blueprint = Blueprint("monitoring", __name__)


class _Gauge(NamedTuple):
    name: str
    help: str
    value: float | datetime | None
    labels: dict[str, str] | None = None


@blueprint.get("/healthz")
@open_to("anyone")
def healthz() -> tuple[dict[str, Any], int]:
    """Whether the program works. A loose sensor must not make the installer undo an upgrade."""
    try:
        latest_reading(current_station().db)
    except StorageError:
        return {"status": "error", "version": __version__}, 503
    return {"status": "ok", "version": __version__}, 200


@blueprint.get("/metrics")
@open_to("viewers")
def metrics() -> Response:
    """A missing value is left out."""
    station = current_station()
    families: dict[str, list[str]] = {}
    for gauge in (*_soiling(station), *_reading(station), *_health(station), *_uploads(station)):
        if gauge.value is not None:
            name = f"station_{gauge.name}"
            header = [f"# HELP {name} {gauge.help}", f"# TYPE {name} gauge"]
            value = gauge.value.timestamp() if isinstance(gauge.value, datetime) else gauge.value
            sample = f"{name}{_labels(gauge.labels or {})} {float(value)!r}"
            families.setdefault(name, header).append(sample)
    text = "".join(f"{line}\n" for lines in families.values() for line in lines)
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")


def _labels(labels: dict[str, str]) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    pairs = ",".join(f'{name}="{value.translate(escapes)}"' for name, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""


def _soiling(station: Station) -> Iterator[_Gauge]:
    site = station.settings.site
    about = {"id": site.id, "name": site.name, "version": __version__, "source": station.source}
    yield _Gauge("info", "Which station this is.", 1, about)
    if day := latest_day(station.db):
        yield _Gauge("soiling_ratio", "Of the newest day that has one.", day.soiling_ratio)
        yield _Gauge("soiling_ratio_uncertainty", "Absolute, at 95 %.", day.uncertainty)
        age = (station.clock.now().date() - day.date).days
        yield _Gauge("soiling_ratio_age_days", "Days since that day.", max(age, 0))
    if advice := (latest_analysis(station.db, ["advice"]) or {}).get("advice"):
        currency = {"currency": advice["currency"]}
        yield _Gauge("cost_per_day", "What dirt costs a day.", advice["cost_per_day"], currency)
        # An earlier release's analysis has neither, until the next one replaces it.
        loss, doubt = advice.get("energy_loss_pct"), advice.get("energy_loss_uncertainty")
        yield _Gauge("energy_loss_percent", "What dirt now takes of a day's energy.", loss)
        yield _Gauge("energy_loss_uncertainty_percent", "In points, at 95 %.", doubt)
        yield _Gauge("cleaning_pays", "1 if a cleaning pays now.", advice["cleaning_pays"])


def _reading(station: Station) -> Iterator[_Gauge]:
    reading: Reading | None = latest_reading(station.db)
    if reading is None:
        return
    yield _Gauge("last_reading_timestamp_seconds", "When the last test was made.", reading.time)
    yield _Gauge("reading_soiling_ratio", "Of the last test.", reading.soiling_ratio)
    for name, key, meaning in (
        ("short_circuit_current_amperes", "isc", "Isc at the last test."),
        ("irradiance_watts_per_square_meter", "g", "The light that reaches the cells."),
        ("module_temperature_celsius", "temp", "At the last test."),
    ):
        for twin in TWINS:
            yield _Gauge(name, meaning, getattr(reading, f"{key}_{twin}"), {"module": twin})


def _health(station: Station) -> Iterator[_Gauge]:
    health = read_health(station)
    yield _Gauge("faults", "Parts that are faulty now.", len(health.faults))
    yield _Gauge("clock_trusted", "1 if the time is confirmed.", health.clock_trusted)
    yield _Gauge("case_temperature_celsius", "Inside the case.", health.case_temp)
    yield _Gauge("cpu_temperature_celsius", "Of the processor.", health.cpu_temp)
    yield _Gauge("supply_volts", "At the battery.", health.supply_v)
    yield _Gauge("card_free_bytes", "Room left on the card.", health.card_free_bytes)
    yield _Gauge("uptime_seconds", "Since the machine started.", health.uptime_s)


def _uploads(station: Station) -> Iterator[_Gauge]:
    status = uplink_status(station.db, station.settings, station.clock.now())
    yield _Gauge("modem_signal_dbm", "At the modem's last use.", status.signal_dbm)
    for destination in status.destinations:
        name = {"destination": destination.name}
        yield _Gauge("upload_backlog_rows", "Rows still to send.", destination.backlog, name)
        last = destination.last_success
        yield _Gauge("last_upload_timestamp_seconds", "When it last confirmed.", last, name)
