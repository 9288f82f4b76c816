"""What a user may say about a table's times: their zone and the order of their dates."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Literal, Protocol
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from station.errors import InputError
from station.text import Text

DateOrder = Literal["dmy", "mdy", "ymd"]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])(\d{1,2})(?::?([0-5]\d))?", re.I)


class TimeOptions(Protocol):
    @property
    def tz(self) -> str | None: ...

    @property
    def date_order(self) -> DateOrder | None: ...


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
