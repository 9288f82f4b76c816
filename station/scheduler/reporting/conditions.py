"""What starts and ends each alert. The holds and the gaps between limits keep it from flapping."""

from collections.abc import Mapping
from typing import Any

from station.records import Health
from station.scheduler.checks.health import read_health
from station.scheduler.context import Station
from station.scheduler.measuring.measure import PARTS
from station.settings.model import Settings
from station.storage.tables.analysis import latest_analysis
from station.storage.times import from_seconds
from station.text import Text
from station.uplink.alerts.book import Finding, Notice
from station.uplink.status import DestinationStatus, uplink_status

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_CARD_GAP_PCT = 2


def look(station: Station, standing: Mapping[str, Notice]) -> dict[str, Finding]:
    """A finding for each alert that is not muted. It touches neither the hardware nor a link."""
    settings, health = station.settings, read_health(station)
    analysis = latest_analysis(station.db, ("advice", "reference", "cleanings")) or {}
    uploads = uplink_status(station.db, settings, health.time).destinations
    findings = {
        "cleaning_pays": _cleaning_pays(analysis, standing.get("cleaning_pays")),
        "reference_overdue": _reference_overdue(analysis),
        **_sensor_faults(station, standing),
        "low_battery": _low_battery(health, settings),
        "card_filling": _card_filling(health, settings),
        **{f"uploads_stalled:{one.name}": _stalled(one, health, settings) for one in uploads},
    }
    return {
        alert: finding
        for alert, finding in findings.items()
        if alert.partition(":")[0] not in settings.alerts.muted
    }


def _cleaning_pays(analysis: Mapping[str, Any], standing: Notice | None) -> Finding:
    if not (advice := analysis.get("advice")):
        return Finding(None)
    if advice["cleaning_pays"] or standing is None:
        return Finding(advice["cleaning_pays"], advice["message"], _HOUR)
    # Near the threshold, noise tips the advice back and forth. Only a cleaning ends it at once.
    started = from_seconds(standing.time).date().isoformat()
    cleaned = advice["loss_pct"] == 0 or any(
        cleaning["date"] >= started for cleaning in analysis.get("cleanings", ())
    )
    return Finding(False, advice["message"], 0 if cleaned else 3 * _DAY)


def _reference_overdue(analysis: Mapping[str, Any]) -> Finding:
    if not (reference := analysis.get("reference")):
        return Finding(None)
    if reference["overdue"]:
        return Finding(True, reference["message"], _HOUR)
    return Finding(False, Text("The reference module is no longer due for cleaning."))


def _sensor_faults(station: Station, standing: Mapping[str, Notice]) -> dict[str, Finding]:
    findings = {}
    for alert, notice in standing.items():
        kind, _, part = alert.partition(":")
        if kind == "sensor_fault":
            mended = Text("No longer so: “{fault}”", fault=notice.message)
            if part in PARTS:
                mended = Text("{part}: working again.", part=PARTS[part])
            findings[alert] = Finding(False, mended, 6 * _HOUR)
    # Long enough for a second test to find the same.
    hold_s = station.settings.schedule.interval_s + _MINUTE
    for part, message in station.faults().items():
        if part != "card":  # It has an alert of its own.
            findings[f"sensor_fault:{part}"] = Finding(True, message, hold_s)
    return findings


def _low_battery(health: Health, settings: Settings) -> Finding:
    volts, limit = health.supply_v, settings.power.low_battery_v
    recovered = settings.power.resume_v
    if limit is None or recovered is None:
        return Finding(False, Text("The battery is no longer watched."))
    if volts is None or limit <= volts < recovered:
        return Finding(None)
    if volts < limit:
        low = Text(
            "The battery is at {volts:.1f} V, below {limit:.1f} V. Check it and its panel.",
            volts=volts,
            limit=limit,
        )
        return Finding(True, low)
    # The sun lifts a weak battery's voltage every day. It is well once it has lasted a night.
    return Finding(False, Text("The battery is back at {volts:.1f} V.", volts=volts), _DAY)


def _card_filling(health: Health, settings: Settings) -> Finding:
    limit = settings.alerts.card_free_pct
    free_pct = 100 * health.card_free_bytes / max(health.card_total_bytes, 1)
    room = {"free": health.card_free_bytes / 1e6, "share": free_pct}
    if free_pct < limit:
        filling = Text(
            "Only {free:.0f} MB ({share:.0f} %) of the card are free. Free some space.", **room
        )
        return Finding(True, filling)
    if free_pct < limit + _CARD_GAP_PCT:
        return Finding(None)
    freed = Text("{free:.0f} MB ({share:.0f} %) of the card are free.", **room)
    return Finding(False, freed, _HOUR)


def _stalled(upload: DestinationStatus, health: Health, settings: Settings) -> Finding:
    limit_s = settings.alerts.stalled_after_h * _HOUR
    if settings.modem.enabled:
        limit_s = max(limit_s, 2 * settings.modem.batch_s)
    if upload.last_success and abs((health.time - upload.last_success).total_seconds()) < limit_s:
        return Finding(False, Text("{destination} is receiving again.", destination=upload.label))
    if upload.error is None:
        return Finding(None)
    stalled = Text(
        "Nothing has reached {destination} for over {hours:g} h. The station keeps the data. "
        "{reason}",
        destination=upload.label,
        hours=round(limit_s / _HOUR, 2),
        reason=upload.error,
    )
    # A station that was switched off for days gets a few tries first.
    return Finding(True, stalled, 15 * _MINUTE if upload.last_success else limit_s)
