"""The Modbus register map. docs/modbus.md describes it; new registers only ever go at the end."""

import math
import struct
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import Any

from station.records import Day, Flag, Reading
from station.settings.model import Settings
from station.settings.notify import Modbus
from station.storage.database import Database
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.days import latest_day
from station.storage.tables.readings import latest_reading

MAP_VERSION = 1
# Its two words differ, so it reads right in one word order only.
TEST_VALUE = 1234.567

_OF_A_READING = ("isc_ref", "isc_test", "temp_ref", "temp_test", "g_ref", "g_test")
_OF_THE_STATION = ("case_temp", "supply_v")
_OF_THE_ADVICE = ("energy_loss_pct", "energy_loss_uncertainty")

# Each name in the order of its address, with its `struct` code.
LAYOUT = {
    **dict.fromkeys(("map_version", "valid", "alarms", "reading_flags", "day_flags"), "H"),
    "day_samples": "H",
    "test_value": "f",
    **dict.fromkeys(("uptime_s", "reading_time", "reading_age_s", "day_date"), "I"),
    **dict.fromkeys(("day_ratio", "day_uncertainty", "day_loss_pct", "rate_pct_per_day"), "f"),
    **dict.fromkeys(("soiling_ratio", *_OF_A_READING, *_OF_THE_STATION), "f"),
    **dict.fromkeys(_OF_THE_ADVICE, "f"),
}
REGISTER_COUNT = sum(struct.calcsize(f">{code}") // 2 for code in LAYOUT.values())

_FLAG_BITS = ("low_light", "unsteady_light", "clipped", "sensor_fault", "clock_untrusted")
_DAY_FLAG_BITS = ("in_progress", "too_few_samples", "stuck_sensor", "reference_overdue")
_OTHER_FLAG = 1 << 14
_MISSED_TESTS = 3
# A time server may nudge the clock back just after a reading.
_CLOCK_SLACK_S = 5
_LARGEST_FLOAT = 3.4e38


def current_values(
    db: Database, settings: Settings, now: datetime, uptime_s: float, faults: Collection[str]
) -> dict[str, Any]:
    """The values by the names in `LAYOUT`. One that is missing, stale or spoilt is left out."""
    reading, day = latest_reading(db), latest_day(db)
    measured = _reading_values(reading, settings.schedule.interval_s, now) if reading else {}
    # On a clock that cannot be trusted, nobody knows how old the day is.
    dated = reading is None or Flag.CLOCK_UNTRUSTED not in reading.flags
    daily = _day_values(day, settings, now) if day and dated else {}
    analysis: dict[str, Any] = {}
    if "day_ratio" in daily:
        analysis = latest_analysis(db, ("rate_pct_per_day", "advice", "reference")) or {}
    return {
        **measured,
        **daily,
        **{name: (analysis.get("advice") or {}).get(name) for name in _OF_THE_ADVICE},
        "map_version": MAP_VERSION,
        "test_value": TEST_VALUE,
        "uptime_s": uptime_s,
        "rate_pct_per_day": analysis.get("rate_pct_per_day"),
        "valid": _bits(
            "day_ratio" in daily,
            "reading_flags" in measured,
            measured.get("soiling_ratio") is not None,
        ),
        "alarms": _bits(
            faults,
            (analysis.get("advice") or {}).get("cleaning_pays"),
            (analysis.get("reference") or {}).get("overdue"),
        ),
    }


def to_registers(values: Mapping[str, Any], modbus: Modbus) -> list[int]:
    registers: list[int] = []
    for name, code in LAYOUT.items():
        value = values.get(name)
        if code == "f":
            if value is None or not abs(value) < _LARGEST_FLOAT:
                value = float(modbus.missing)
        else:
            largest = 256 ** struct.calcsize(f">{code}") - 1
            value = largest if value is None or not 0 <= value < largest else int(value)
        words = [word for (word,) in struct.iter_unpack(">H", struct.pack(f">{code}", value))]
        registers += reversed(words) if modbus.word_order == "CDAB" else words
    return registers


def _reading_values(reading: Reading, interval_s: int, now: datetime) -> dict[str, Any]:
    age_s = (now - reading.time).total_seconds()
    values: dict[str, Any] = {}
    if Flag.CLOCK_UNTRUSTED not in reading.flags:
        values["reading_time"] = math.floor(reading.time.timestamp())
    if age_s < -_CLOCK_SLACK_S:
        return values
    values["reading_age_s"] = max(age_s, 0)
    if age_s > _MISSED_TESTS * interval_s:
        return values
    values["reading_flags"] = _flag_bits(reading.flags, _FLAG_BITS)
    for name in (*_OF_A_READING, *_OF_THE_STATION):
        if Flag.CLIPPED not in reading.flags or not name.startswith(("isc_", "g_")):
            values[name] = getattr(reading, name)
    if not set(reading.flags) - {Flag.CLOCK_UNTRUSTED}:
        values["soiling_ratio"] = reading.soiling_ratio
    return values


def _day_values(day: Day, settings: Settings, now: datetime) -> dict[str, Any]:
    values: dict[str, Any] = {"day_date": int(f"{day.date:%Y%m%d}")}
    solar_today = (now + timedelta(hours=(settings.site.longitude or 0) / 15)).date()
    # With no longitude, a station in the east is up to a day ahead of UTC.
    fresh = -1 <= (solar_today - day.date).days <= settings.modbus.day_valid_days
    if fresh and day.soiling_ratio is not None:
        values |= {
            "day_ratio": day.soiling_ratio,
            "day_uncertainty": day.uncertainty,
            "day_loss_pct": 100 * (1 - day.soiling_ratio),
            "day_samples": day.samples,
            "day_flags": _flag_bits(day.flags, _DAY_FLAG_BITS),
        }
    return values


def _flag_bits(flags: tuple[str, ...], known: tuple[str, ...]) -> int:
    others = _OTHER_FLAG if set(flags) - set(known) else 0
    return _bits(*(flag in flags for flag in known)) | others


def _bits(*bits: object) -> int:
    """The first is bit 0."""
    return sum(1 << place for place, is_set in enumerate(bits) if is_set)
