"""One timestamp as people and loggers write it, taken apart into its date and its time of day."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from station.files.tables.zones import DateOrder, utc_offset

_EPOCH = date(1970, 1, 1)
_MONTHS = {
    name: number
    for number, names in enumerate(
        ["jan ene", "feb fev", "mar", "apr abr", "may mai", "jun", "jul", "aug ago", "sep set",
         "oct out", "nov", "dec dic dez"],
        start=1,
    )
    for name in names.split()
}  # fmt: skip
# Only abbreviations that mean one thing the world over: CST, IST and BST do not.
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3,
    "wat": 1, "sast": 2, "eat": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pdt": -7,
    "art": -3, "brt": -3, "clt": -4, "clst": -3, "aest": 10, "aedt": 11,
}  # fmt: skip
_CLOCK = re.compile(
    r"(\d{1,2}):([0-5]?\d)(?::([0-5]?\d|60)(?:[.,]\d+)?)?\s*(?:([ap])\.?\s?m\b\.?|h(?:rs?|s)?\b\.?)?"
    r"\s*(.*)"
)
_PACKED = re.compile(r"((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?")
_DOTTED = re.compile(r"(.{6,}[ T_])(\d{1,2})[-.h](\d\d)(?:[-.](\d\d))?")
_YEAR_LAST = re.compile(r"(.*?)(\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})")


class Day(NamedTuple):
    """Days since 1970 under each order of reading; `None` where that order gives no date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None

    def read(self, order: DateOrder) -> int | None:
        day: int | None = getattr(self, order)
        return day


class TimeOfDay(NamedTuple):
    """Seconds from midnight: in UTC if the stamp gave its offset, else by the logger's clock."""

    seconds: int
    in_utc: bool
    unknown_zone: str = ""


class CountScale(NamedTuple):
    """Time as one number: its value as 1970 began, and the seconds in one of its steps."""

    zero: int
    seconds: float
    in_utc: bool


# A spreadsheet's days since 1900, then Unix time in s, ms, µs and ns.
_COUNT_SCALES = [CountScale(25569, 86400, False)]
_COUNT_SCALES += [CountScale(0, step, True) for step in (1, 1e-3, 1e-6, 1e-9)]


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day, each as text for `parse_day` and `parse_time_of_day`."""
    text = text.strip().lstrip("='").strip("\"'")
    if match := _YEAR_LAST.fullmatch(text):
        return match[1] + match[3], match[2]
    if match := re.search(r"\d{1,2}:\d", text):
        if match.start() > 0:
            return text[: match.start()], text[match.start() :]
        clock, _, day = text.rpartition(" ")
        return day, clock
    if match := _PACKED.fullmatch(text):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or 0}{match[5] or ''}"
    if re.fullmatch(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?", text) and parse_day(text) is None:
        return _from_count(float(text.replace(",", ".")))
    if (match := _DOTTED.fullmatch(text)) and parse_day(match[1]):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or 0}"
    # Spreadsheets leave the time out at midnight.
    return text, "0:00"


def _from_count(count: float) -> tuple[str, str]:
    if (scale := count_scale(count)) is None:
        return "", ""
    days, rest = divmod(round((count - scale.zero) * scale.seconds), 86400)
    clock = f"{rest // 3600}:{rest // 60 % 60}:{rest % 60}"
    return str(_EPOCH + timedelta(days)), clock + "Z" * scale.in_utc


def count_scale(count: float) -> CountScale | None:
    """The way of counting time in which `count` falls between 1990 and 2100."""
    for scale in _COUNT_SCALES:
        if 6.3e8 <= (count - scale.zero) * scale.seconds < 4.1e9:
            return scale
    return None


def is_stamp(text: str) -> bool:
    day, clock = split_stamp(text)
    return parse_day(day) is not None and parse_time_of_day(clock) is not None


@lru_cache(maxsize=1024)
def parse_day(text: str) -> Day | None:
    """A date in figures, or with the month's name in English, Spanish or Portuguese."""
    if len(text) > 60:
        return None
    figures = re.findall(r"[0-9]+", text)
    # The last name counts: in "mar, 5 abr 2022" the first is martes.
    months = [_MONTHS[w[:3]] for w in re.findall(r"[^\W\d]+", text.lower()) if w[:3] in _MONTHS]
    if len(figures) == 1 and len(packed := figures[0]) == 8:
        figures = [packed[:4], packed[4:6], packed[6:]]
    if len(figures) == 2 and months:
        year, day = figures if len(figures[0]) == 4 else figures[::-1]
        figures = [year if len(year) == 4 else str(_year(year)), str(months[-1]), day]
    if len(figures) != 3:
        return None
    first, second, third = figures
    if len(first) == 4:
        found = Day(*[_days(first, second, third)] * 3)
    else:
        found = Day(
            _days(third, second, first), _days(third, first, second), _days(first, second, third)
        )
    return None if found == (None, None, None) else found


def _year(figures: str) -> int:
    year = int(figures)
    return year if len(figures) != 2 else year + (2000 if year < 70 else 1900)


def _days(year: str, month: str, day: str) -> int | None:
    if not 1970 <= _year(year) < 2200 or len(month) > 2 or len(day) > 2:
        return None
    try:
        return (date(_year(year), int(month), int(day)) - _EPOCH).days
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def parse_time_of_day(text: str) -> TimeOfDay | None:
    """A time on the 24- or 12-hour clock, with or without an offset. 24:00 ends its day."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if not match:
        return None
    hour, half, zone = int(match[1]), match[4], match[5].strip("()").strip()
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    if seconds > 86400:
        return None
    if not zone:
        return TimeOfDay(seconds, False)
    offset = _ZONE_HOURS[zone] * 3600 if zone in _ZONE_HOURS else utc_offset(zone.split()[0])
    if offset is not None:
        return TimeOfDay(seconds - offset, True)
    return TimeOfDay(seconds, False, zone.upper()) if zone.isalpha() else None
