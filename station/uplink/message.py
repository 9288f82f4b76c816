"""What a station sends by MQTT and to a webhook: the topics, and the JSON envelope.

    {"version": 1, "station": "north-1", "name": "Row 12", "park": "Atacama", "kind": "readings",
     "sent": "2026-03-14T15:00:02.120+00:00", "every_s": 3600,
     "rows": [{"key": "r1773500400", "time": "2026-03-14T15:00:00+00:00", "isc_ref": 8.91, ...}]}

Two rows of one station with the same `key` are the same record, and the one sent later is the
one to keep: a day or a recalibrated reading comes again with new values. Within a version, fields
are only ever added, so a reader ignores those it does not know.
"""

import gzip
import json
import math
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal, get_args

from station.errors import InputError

VERSION = 1
TOPIC_ROOT = "station"
# Of a message's JSON, after any decompression. Senders keep their batches under it.
MAX_BYTES = 4_000_000

Kind = Literal["readings", "days", "curves", "health", "status"]
KINDS: tuple[Kind, ...] = get_args(Kind)

# Far beyond any sensor here, and less than half the text of a full float.
_DIGITS = 7
_DEEPEST = 20
_GZIP_MAGIC = b"\x1f\x8b"


class MessageError(InputError):
    """A payload that is not a message of this format."""


@dataclass(frozen=True)
class Message:
    """A batch of one kind of row from one station.

    `rows` are the records' `as_dict()`; a status has the one row `{"online": bool}`. `every_s` is
    the time between the station's uploads, by which a receiver can tell when it has gone silent.
    """

    station: str
    kind: Kind
    sent: datetime
    rows: Sequence[Mapping[str, Any]]
    name: str = ""
    park: str = ""
    every_s: int | None = None


def topic(station: str, leaf: str) -> str:
    """The MQTT topic of one kind of message. A station's login may write any `leaf` of its own."""
    return f"{TOPIC_ROOT}/{station}/{leaf}"


def row_key(kind: Kind, row: Mapping[str, Any]) -> str:
    """What tells a repeat: the same for one record however often, and however changed, it comes."""
    if kind == "status":
        return "status"
    if kind == "days":
        return f"d{row['date']}"
    key = f"{kind[0]}{math.floor(datetime.fromisoformat(row['time']).timestamp())}"
    return f"{key}-{row['module']}" if kind == "curves" else key


def encode(message: Message, *, compress: bool = False) -> bytes:
    """The payload: UTF-8 JSON, or its gzip for a metered link, where that is the smaller."""
    document = {
        "version": VERSION,
        "station": message.station,
        "name": message.name,
        "park": message.park,
        "kind": message.kind,
        "sent": message.sent.isoformat(timespec="milliseconds"),
        "every_s": message.every_s,
        "rows": [{"key": row_key(message.kind, row), **_shortened(row)} for row in message.rows],
    }
    plain = json.dumps(document, separators=(",", ":"), ensure_ascii=False).encode(errors="replace")
    return min(plain, gzip.compress(plain, mtime=0), key=len) if compress else plain


def decode(payload: bytes, on_topic: str | None = None) -> Message:
    """The message in a payload, plain or gzip. Raises `MessageError` naming what is wrong.

    With `on_topic`, a message that speaks for another station than its topic's is refused.
    """
    document = _parse(payload)
    if not isinstance(document, dict):
        raise MessageError("The message is not a JSON object.")
    if type(document.get("version")) is not int or document["version"] != VERSION:
        found = str(document.get("version"))[:20] if _is_storable(document.get("version")) else "?"
        raise MessageError(f"The message is of version {found!r}; this release reads {VERSION}.")
    _check(document, _ENVELOPE, "The message")
    kind = document["kind"]
    if on_topic is not None and on_topic != topic(document["station"], kind):
        raise MessageError(f"The message belongs on {topic(document['station'], kind)}.")
    for number, row in enumerate(document["rows"], 1):
        _check_row(kind, row, f"Row {number}")
    if kind == "status" and len(document["rows"]) != 1:
        raise MessageError("A status has exactly one row.")
    return Message(
        station=document["station"],
        kind=kind,
        sent=datetime.fromisoformat(document["sent"]),
        rows=document["rows"],
        name=document.get("name") or "",
        park=document.get("park") or "",
        every_s=document.get("every_s"),
    )


def _shortened(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}") if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _shortened(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_shortened(item) for item in value]
    return value


def _parse(payload: bytes) -> Any:
    try:
        if payload.startswith(_GZIP_MAGIC):
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
            payload = inflater.decompress(payload, MAX_BYTES + 1)
            if len(payload) <= MAX_BYTES and not inflater.eof:
                raise MessageError("The message is cut short.")
        if len(payload) > MAX_BYTES:
            raise MessageError(f"The message is larger than {MAX_BYTES} bytes.")
        return json.loads(payload.decode(), parse_constant=_refuse_constant)
    except (ValueError, zlib.error, RecursionError) as error:
        raise MessageError(f"The message is not JSON: {error}.") from None


def _refuse_constant(word: str) -> None:
    raise ValueError(f"{word} is not a number")


# A rule is what a field must be, in words and as a test. Only a test that passes `None` lets the
# field be null or absent.
_Rule = tuple[str, Callable[[Any], Any]]


def _check(fields: Mapping[str, Any], rules: Mapping[str, _Rule], where: str) -> None:
    for name, (expected, holds) in rules.items():
        try:
            good = holds(fields.get(name))
        except (TypeError, ValueError, OverflowError):
            good = False
        if not good:
            raise MessageError(f"{where}: `{name}` must be {expected}.")


def _check_row(kind: Kind, row: Any, where: str) -> None:
    if not isinstance(row, dict):
        raise MessageError(f"{where} is not a JSON object.")
    _check(row, _ROWS[kind], where)
    if row.get("key") != row_key(kind, row):
        raise MessageError(f"{where}: `key` must be {row_key(kind, row)}.")
    if kind == "curves":
        if len(row["voltage"]) != len(row["current"]):
            raise MessageError(f"{where}: `voltage` and `current` must be of one length.")
        _check(row.get("fit") or {}, _FIT, f"{where}, fit")
        for finding in row.get("findings") or ():
            _check(finding, {"kind": _TEXT}, f"{where}, findings")
        # A curve is stored whole, with the fields that this release does not know.
        if not all(_is_storable(row[name]) for name in row.keys() - {"voltage", "current"}):
            raise MessageError(f"{where} has a number too large, or a field nested too deep.")


def _is_storable(value: Any, levels: int = _DEEPEST) -> bool:
    """Whether it can be written as JSON again. Python reads 1e999 as infinity."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return levels > 0 and all(_is_storable(item, levels - 1) for item in items)
    return not isinstance(value, float) or math.isfinite(value)


def _optional(rule: _Rule) -> _Rule:
    expected, holds = rule
    return f"{expected}, or null", lambda value: value is None or holds(value)


def _list_of(rule: _Rule) -> _Rule:
    expected, holds = rule
    return f"a list, each item {expected}", lambda v: isinstance(v, list) and all(map(holds, v))


def _numbers(names: str) -> dict[str, _Rule]:
    return dict.fromkeys(names.split(), _optional(_NUMBER))


def _is_time(text: str) -> bool:
    moment = datetime.fromisoformat(text)
    return moment.tzinfo is not None and 1900 <= moment.year <= 2999


def _is_date(text: str) -> bool:
    return date.fromisoformat(text).isoformat() == text and "1900" <= text < "3000"


# No database stores a NUL or half a surrogate pair.
_TEXT: _Rule = ("text", re.compile("[^\0\ud800-\udfff]{0,2000}").fullmatch)
_NUMBER: _Rule = ("a number", lambda value: type(value) in (int, float) and math.isfinite(value))
_COUNT: _Rule = ("a whole number", lambda value: type(value) is int and 0 <= value < 2**63)
_BOOLEAN: _Rule = ("true or false", lambda value: isinstance(value, bool))
_OBJECT: _Rule = ("an object", lambda value: isinstance(value, dict))
_TIME: _Rule = ("an ISO 8601 time with its offset", _is_time)
_TEXTS = _optional(_list_of(_TEXT))

_ENVELOPE: dict[str, _Rule] = {
    "station": ("a station ID", re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}").fullmatch),
    "name": _optional(_TEXT),
    "park": _optional(_TEXT),
    "kind": (f"one of {', '.join(KINDS)}", KINDS.__contains__),
    "sent": _TIME,
    "every_s": _optional(_COUNT),
    "rows": ("a list", lambda value: isinstance(value, list)),
}
_FIT = _numbers("photocurrent saturation_current resistance_series resistance_shunt nNsVth rmse")
_ROWS: dict[Kind, dict[str, _Rule]] = {
    "readings": {
        "time": _TIME,
        **_numbers("isc_ref isc_test temp_ref temp_test g_ref g_test soiling_ratio"),
        **_numbers("k_ref case_temp supply_v rain_mm"),
        "flags": _TEXTS,
        "source": _optional(_TEXT),
    },
    "days": {
        "date": ("a date such as 2026-03-14", _is_date),
        **_numbers("soiling_ratio uncertainty insolation rain_mm"),
        **_numbers("energy_loss_pct energy_loss_uncertainty measured_ratio"),
        "samples": _optional(_COUNT),
        "flags": _TEXTS,
    },
    "curves": {
        "time": _TIME,
        "module": ("ref or test", ("ref", "test").__contains__),
        "load": _optional(_TEXT),
        "voltage": _list_of(_NUMBER),
        "current": _list_of(_NUMBER),
        **_numbers("irradiance temp i_sc v_oc i_mp v_mp p_mp fill_factor power_ratio"),
        "fit": _optional(_OBJECT),
        "findings": _optional(_list_of(_OBJECT)),
        "flags": _TEXTS,
    },
    "health": {
        "time": _TIME,
        "clock_trusted": _optional(_BOOLEAN),
        "last_reading": _optional(_TIME),
        **_numbers("case_temp supply_v uptime_s cpu_temp cpu_load"),
        "card_free_bytes": _optional(_COUNT),
        "card_total_bytes": _optional(_COUNT),
        "memory_free_bytes": _optional(_COUNT),
        "faults": _TEXTS,
    },
    "status": {"online": _BOOLEAN},
}
