"""Pages of a long list, each with the address of the next."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import groupby, islice
from typing import Any
from urllib.parse import urlencode

from flask import json, request
from werkzeug import Response

from station.errors import InputError
from station.records import Reading, Sweep
from station.storage.times import from_seconds, to_seconds
from station.text import Text
from station.webconfig.arguments import expect_only, time_argument, whole_number

# The usual and the largest `limit` of each list.
LIMITS = {
    "readings": (1000, 5000),
    "days": (1000, 5000),
    "curves": (50, 200),
    "events": (100, 1000),
}
# The time of the next row, and how many rows of that same second came before it.
TIME_CURSOR = r"^(-?[0-9]{1,10})_([0-9]{1,4})$"

Between = Callable[[datetime | None, datetime | None], Iterable[Reading | Sweep]]


def limit_of(kind: str) -> int:
    usual, most = LIMITS[kind]
    return whole_number("limit", usual, 1, most)


def page(kind: str, rows: Iterable[dict[str, Any]], **onward: object) -> Response:
    """`onward` has the arguments that lead to the next page, if there is one."""
    return _page(kind, _encoded(rows), onward)


def _encoded(rows: Iterable[dict[str, Any]]) -> bytearray:
    """A few at a time: the objects of a thousand rows take ten times the memory of their JSON."""
    body, left = bytearray(), iter(rows)
    while some := list(islice(left, 20)):
        body += (b"," if body else b"") + json.dumps(some, separators=(",", ":"))[1:-1].encode()
    return body


def _page(kind: str, rows: bytearray, onward: dict[str, object]) -> Response:
    kept = {name: request.args[name] for name in ("from", "to", "limit") if name in request.args}
    following = f"{request.path}?{urlencode(kept | onward)}" if onward else None
    body = b'{"%s":[%s],"next":%s}\n' % (kind.encode(), rows, json.dumps(following).encode())
    response = Response(body, mimetype="application/json")
    if following:
        response.headers["Link"] = f'<{following}>; rel="next"'
    return response


def page_by_time(kind: str, between: Between) -> Response:
    """Oldest first. Rows that are added meanwhile make none repeat or go missing."""
    expect_only("from", "to", "limit", "cursor")
    start, end, limit = time_argument("from"), time_argument("to", end=True), limit_of(kind)
    if start and end and start >= end:
        raise InputError(Text("“from” is after “to”."))
    skip = 0
    if "cursor" in request.args:
        cursors = request.args.getlist("cursor")
        if len(cursors) > 1 or not (cursor := re.fullmatch(TIME_CURSOR, cursors[0])):
            raise InputError(Text("cursor: use the address that “next” gave."))
        start, skip = from_seconds(int(cursor[1])), int(cursor[2])
    onward: dict[str, object] = {}

    def rows() -> Iterator[dict[str, Any]]:
        seconds = groupby(between(start, end), lambda row: row.time)
        numbered = (pair for _, second in seconds for pair in enumerate(second))
        for _, row in islice(numbered, skip, skip + limit):
            yield row.as_dict()
        for before, row in islice(numbered, 1):
            onward["cursor"] = f"{to_seconds(row.time)}_{before}"

    return _page(kind, _encoded(rows()), onward)
