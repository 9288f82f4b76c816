"""Work on years of rows, cut so that a reading never waits for more than a moment of it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from sqlite3 import Connection
from typing import Any

from station.storage.database import Database
from station.storage.times import span

ROWS_TO_WRITE = 1000
ROWS_TO_SEARCH = 10_000
# Long enough for a thread that waits for the connection to wake and take it.
_BREATH_S = 0.001


@contextmanager
def one_of_many(db: Database) -> Iterator[Connection]:
    """A transaction, and then as long a pause: neither SQLite's lock nor Python's keeps a queue."""
    with db.transaction() as connection:
        began = time.monotonic()
        yield connection
    time.sleep(max(time.monotonic() - began, _BREATH_S))


def slice_end(db: Database, start: float, rows: int) -> int | None:
    """The time that lies some `rows` readings after `start`; `None` if there are fewer."""
    sql = "SELECT time FROM readings WHERE time > ? ORDER BY time LIMIT 1 OFFSET ?"
    end: int | None = db.value(sql, (start, rows))
    return end


def search_spans(db: Database, start: float, stop: float) -> Iterator[tuple[float, float]]:
    """Bounds for `time >= ? AND time < ?` that cover the readings from `start` to `stop`."""
    count = "SELECT count(*) FROM (SELECT 1 FROM readings WHERE time > ? AND time < ? LIMIT ?)"
    while db.value(count, (start, stop, ROWS_TO_SEARCH + 1)) > ROWS_TO_SEARCH:
        end = slice_end(db, start, ROWS_TO_SEARCH) or stop
        yield start, end
        start = end
        time.sleep(_BREATH_S)
    yield start, stop


def pages_by_time(
    db: Database, select: str, start: datetime | None, end: datetime | None, size: int
) -> Iterator[list[Any]]:
    """The rows of `SELECT id, time, ... FROM table` from `start` up to `end`, oldest first."""
    after, stop = span(start, end)
    last_id = 0
    while rows := db.rows(
        f"{select} WHERE time >= ?1 AND time < ?3 AND (time > ?1 OR id > ?2) "
        "ORDER BY time, id LIMIT ?4",
        (after, last_id, stop, size),
    ):
        yield rows
        last_id, after = rows[-1][:2]
