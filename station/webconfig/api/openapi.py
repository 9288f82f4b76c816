"""The API's description, in OpenAPI 3.1. The schemas derive from the record types."""

from dataclasses import is_dataclass
from datetime import date, datetime
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from flask import Blueprint

from station import __version__
from station.records import Day, Event, Health, Reading, Sweep
from station.uplink.status import UplinkStatus
from station.webconfig.api.paging import LIMITS, TIME_CURSOR
from station.webconfig.arguments import TIME_PATTERN
from station.webconfig.security.guard import open_to

blueprint = Blueprint("openapi", __name__)

Schema = dict[str, Any]

_PLAIN: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    NoneType: {"type": "null"},
    date: {"type": "string", "format": "date"},
    datetime: {"type": "string", "format": "date-time"},
}
_REFUSALS = {
    "400": "A bad argument; `error` names it.",
    "401": "No valid token was sent.",
    "403": "The token may only read.",
    "503": "The hardware or the card failed.",
}


@blueprint.get("/api/v1/openapi.json")
@open_to("anyone")
@cache
def document() -> Schema:
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "station",
            "version": __version__,
            "description": "One soiling station. Units are A, V, W, Ω, °C and W/m². A missing "
            "value is null. Later releases may add keys, and will not remove or rename any.",
        },
        # Reading needs no token where the setting web.public is on.
        "security": [{"token": []}],
        "paths": _paths(),
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": _schemas(),
        },
    }


def _paths() -> Schema:
    moment = {"type": "string", "pattern": TIME_PATTERN, "examples": ["2026-03-14T12:00:00Z"]}
    cursor = _query("cursor", {"type": "string", "pattern": TIME_CURSOR}, "As `next` gives it.")
    before = _query("before", _whole(1, 2**53), "Only events with a lower id.")
    by_time = [*_between(moment), cursor]
    cleaning: Schema = _object({"module": {"enum": ["ref", "test", "both"]}}) | {
        "additionalProperties": False
    }
    cleaning["properties"]["time"] = moment | {"description": "Now, if left out."}
    noted = _act(
        "noteCleaning", "Note that a module was cleaned", _object({"message": _PLAIN[str]})
    )
    noted["requestBody"] = {"required": True, "content": _json(cleaning)}
    swept = _object({"curves": _array(_ref("Curve")), "warnings": _array(_PLAIN[str])})
    healthz: Schema = _read("healthz", "Whether the program works", _ref("Healthz")) | {
        "security": []
    }
    healthz["responses"] = {
        status: {"description": meaning, "content": _json(_ref("Healthz"))}
        for status, meaning in (("200", "It does."), ("503", "The database cannot be read."))
    }
    metrics = _read("metrics", "The present values, for Prometheus", {})
    metrics["responses"]["200"]["content"] = {"text/plain": {"schema": _PLAIN[str]}}
    return {
        "/api/v1/latest": {
            "get": _read("latest", "The last reading, day and advice", _ref("Latest"))
        },
        "/api/v1/days": {"get": _list("days", "Day", "oldest first", _between(_PLAIN[date]))},
        "/api/v1/readings": {
            "get": _list("readings", "Reading", "oldest first", by_time),
            "post": _act("testNow", "Make a soiling test now", _ref("Reading")),
        },
        "/api/v1/curves": {
            "get": _list("curves", "Curve", "oldest first", by_time),
            "post": _act("sweepNow", "Sweep both modules now", swept),
        },
        "/api/v1/events": {"get": _list("events", "Event", "newest first", [before])},
        "/api/v1/analysis": {
            "get": _read("analysis", "Advice, rates, losses and cleanings", _ref("Analysis"))
        },
        "/api/v1/health": {"get": _read("health", "How the station is doing", _ref("Health"))},
        "/api/v1/cleanings": {"post": noted},
        "/healthz": {"get": healthz},
        "/metrics": {"get": metrics},
    }


def _schemas() -> Schema:
    reading, curve = _fields(Reading), _fields(Sweep)
    del curve["analysis"]
    advice = _object(
        {
            "date": _schema(date | None),
            "loss_pct": _schema(float | None),
            "energy_loss_pct": _schema(float | None),
            "energy_loss_uncertainty": _schema(float | None),
            "cost_per_day": _schema(float | None),
            "currency": _PLAIN[str],
            "clean_from": _schema(date | None),
            "cleaning_pays": _PLAIN[bool],
            "message": _PLAIN[str],
        }
    )
    latest = {name: _or_null(schema) for name, schema in reading.items()} | {
        "day": _or_null(_ref("Day")),
        "advice": _or_null(_ref("Advice")),
        "station": _PLAIN[str],
        "site": _PLAIN[str],
    }
    analysis = {
        "advice": _or_null(_ref("Advice")),
        "rate_pct_per_day": _schema(float | None),
        "cleanings": _array(_object({"date": _PLAIN[date], "kind": _PLAIN[str]})),
        "warnings": _array(_PLAIN[str]),
    }
    day = _schema(Day)
    day["properties"]["power_ratio"] = _schema(float | None) | {"description": "From sweeps."}
    fitted = "Once fitted, it also has the keys of `station iv --json`."
    return {
        "Reading": _object(reading),
        "Day": day,
        "Curve": _object(curve) | {"description": fitted},
        "Event": _object({"id": _PLAIN[int]} | _fields(Event)),
        "Advice": advice,
        "Latest": _object(latest),
        "Analysis": _object(analysis) | {"description": "`station soiling --json`, less `days`."},
        "Health": _object(_fields(Health) | {"uploads": _schema(UplinkStatus)}),
        "Healthz": _object({"status": {"enum": ["ok", "error"]}, "version": _PLAIN[str]}),
        "Error": _object({"error": _PLAIN[str]}),
    }


def _schema(kind: Any) -> Schema:
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return {"anyOf": [_schema(part) for part in parts]}
    if origin is Literal:
        return {"enum": list(parts)}
    if origin is tuple:
        return _array(_schema(parts[0]))
    if origin is dict:
        return {"type": "object"}
    return _object(_fields(kind)) if is_dataclass(kind) else _PLAIN[kind]


def _fields(record: Any) -> Schema:
    return {name: _schema(kind) for name, kind in get_type_hints(record).items()}


def _list(kind: str, item: str, order: str, parameters: list[Schema]) -> Schema:
    usual, most = LIMITS[kind]
    limit = _query("limit", _whole(1, most) | {"default": usual}, "The most rows on a page.")
    following = _schema(str | None) | {"description": "The next page's path; null on the last."}
    page = _object({kind: _array(_ref(item)), "next": following})
    return _read(kind, f"The {kind}, {order}", page) | {"parameters": [*parameters, limit]}


def _read(name: str, summary: str, schema: Schema, status: str = "200") -> Schema:
    refusals = {
        code: {"description": meaning, "content": _json(_ref("Error"))}
        for code, meaning in _REFUSALS.items()
        if code != "403" or status != "200"
    }
    answer = {status: {"description": "Done.", "content": _json(schema)}}
    return {"operationId": name, "summary": summary, "responses": answer | refusals}


def _act(name: str, summary: str, schema: Schema) -> Schema:
    return _read(name, summary, schema, "201")


def _between(schema: Schema) -> list[Schema]:
    return [
        _query(
            "from",
            schema,
            "The first to include. With no offset it is the site's. Years 1900 to 2999.",
        ),
        _query("to", schema, "The last to include. It must not be before `from`."),
    ]


def _query(name: str, schema: Schema, description: str) -> Schema:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _whole(low: int, high: int) -> Schema:
    return {"type": "integer", "minimum": low, "maximum": high}


def _or_null(schema: Schema) -> Schema:
    return {
        "anyOf": [
            *(s for s in schema.get("anyOf", [schema]) if s != _PLAIN[NoneType]),
            _PLAIN[NoneType],
        ]
    }


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}
