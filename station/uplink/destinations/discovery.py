"""Home Assistant's MQTT discovery: one retained message that describes each sensor."""

import json
import math
from typing import Any

from station import __version__
from station.records import Day, Reading
from station.settings.model import Settings
from station.text import Text, translate
from station.uplink.destinations.table import link_rest_s
from station.uplink.message import topic

LATEST = "latest"

# For a start, the network and the upload.
_MARGIN_S = 300
_TILT_OF_EARTH = math.radians(23.44)

_RATIO = {"suggested_display_precision": 3}
_LOSS = {"unit_of_measurement": "%", "suggested_display_precision": 1}
_IRRADIANCE = {"device_class": "irradiance", "unit_of_measurement": "W/m²"}
_CURRENT = {"device_class": "current", "unit_of_measurement": "A"}
_TEMPERATURE = {"device_class": "temperature", "unit_of_measurement": "°C"}
_SUPPLY = {"device_class": "voltage", "unit_of_measurement": "V", "entity_category": "diagnostic"}

_SENSORS: dict[str, tuple[Text, dict[str, Any]]] = {
    "daily_soiling_ratio": (Text("Soiling ratio of the day"), _RATIO),
    "soiling_ratio": (Text("Soiling ratio now"), _RATIO),
    "g_ref": (Text("Irradiance on the reference module"), _IRRADIANCE),
    "g_test": (Text("Irradiance on the test module"), _IRRADIANCE),
    "isc_ref": (Text("Current of the reference module"), _CURRENT),
    "isc_test": (Text("Current of the test module"), _CURRENT),
    "temp_ref": (Text("Temperature of the reference module"), _TEMPERATURE),
    "temp_test": (Text("Temperature of the test module"), _TEMPERATURE),
    "supply_v": (Text("Voltage of the supply"), _SUPPLY),
    "energy_loss_pct": (Text("Energy lost to dirt"), _LOSS),
}


def latest_payload(reading: Reading | None, day: Day | None) -> bytes:
    """The value of each sensor, as flat JSON."""
    values = {name: getattr(reading, name, None) for name in _SENSORS}
    values["daily_soiling_ratio"] = day.soiling_ratio if day else None
    values["energy_loss_pct"] = day.energy_loss_pct if day else None
    rounded = {name: None if v is None else round(v, 4) for name, v in values.items()}
    return json.dumps(rounded, separators=(",", ":")).encode()


def announcements(settings: Settings) -> dict[str, bytes]:
    """Each payload by its topic."""
    site = settings.site
    shared: dict[str, Any] = {
        "state_topic": topic(site.id, LATEST),
        "state_class": "measurement",
        "expire_after": _expire_after_s(settings),
        "device": {
            "identifiers": [f"station_{site.id}"],
            "name": site.name or site.id,
            "sw_version": __version__,
        },
    }
    # The status of a station that rests on purpose says offline most of the time.
    if settings.power.mode == "always_on" and settings.wifi.radio != "hourly":
        shared["availability_topic"] = topic(site.id, "status")
        shared["availability_template"] = (
            "{{ 'online' if value_json.rows[0].online else 'offline' }}"
        )
    return {
        f"{settings.mqtt.discovery_prefix}/sensor/{site.id}/{name}/config": json.dumps(
            {
                "name": translate(label, site.language),
                "unique_id": f"station_{site.id}_{name}",
                # A null renders as None, which Home Assistant shows as unknown.
                "value_template": f"{{{{ value_json.{name} }}}}",
                **details,
                **shared,
            },
            separators=(",", ":"),
        ).encode()
        for name, (label, details) in _SENSORS.items()
    }


def _expire_after_s(settings: Settings) -> int:
    """So long that one upload may fail, and that a station which sleeps may miss the night."""
    site, period_s = settings.site, max(settings.schedule.interval_s, link_rest_s(settings))
    night_s = 0.0
    if settings.power.mode != "always_on" and None not in (site.latitude, site.longitude):
        cosine = math.tan(math.radians(abs(site.latitude or 0))) * math.tan(_TILT_OF_EARTH)
        night_s = 86400 * (1 - math.acos(min(cosine, 1)) / math.pi)  # at the winter solstice
    return round(2 * period_s + night_s + _MARGIN_S)
