"""What a user may say about a log. Light to import, so that `--help` is quick."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from station.errors import InputError
from station.settings.option import check_choice, check_limits
from station.text import Text

DateOrder = Literal["dmy", "mdy", "ymd"]
Stamp = Literal["start", "middle", "end"]
LIMITS = {"isc_stc": (0.001, 400), "k_ref": (0.1, 10), "lat": (-90, 90), "lon": (-180, 180)}

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])(\d{1,2})(?::?([0-5]\d))?", re.I)


@dataclass(frozen=True)
class LogOptions:
    """`None` leaves a choice to the reader. A column is given by its name, or its number from 1."""

    ref: str | None = None
    test: str | None = None
    time: str | None = None
    ref_temp: str | None = None
    test_temp: str | None = None
    rain: str | None = None
    unit: str | None = None
    isc_stc: float | None = None
    k_ref: float | None = None
    lat: float | None = None
    lon: float | None = None
    tz: str | None = None
    date_order: DateOrder | None = None
    stamp: Stamp = "middle"
    sheet: str | None = None

    def check(self) -> None:
        """Raise `InputError` for what no log could make right."""
        check_limits(vars(self), LIMITS)
        check_choice("date_order", self.date_order or "ymd", get_args(DateOrder))
        check_choice("stamp", self.stamp, get_args(Stamp))
        if self.lat is not None and self.lon is None:
            raise InputError("--lat needs --lon: solar noon comes from the longitude.")
        time_zone(self.tz)


def utc_offset(text: str) -> int | None:
    """The seconds east of Greenwich in `UTC-3`, `+0530` and the like; `None` for other text."""
    match = _OFFSET.fullmatch(text.strip())
    if not match or int(match[2]) > 14:
        return None
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (1 if match[1] == "+" else -1)


def time_zone(name: str | None) -> tzinfo:
    """A zone by its name, or a fixed offset. No name means UTC."""
    if name is None or name.strip().upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (offset := utc_offset(name)) is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            Text(
                "“{name}” is not a time zone. Give --tz a name such as America/Santiago, "
                "or a fixed offset such as UTC-4.",
                name=name,
            )
        ) from None
