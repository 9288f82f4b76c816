"""The table of readings."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from datetime import datetime
from typing import Any

from station.records import Reading
from station.storage.database import Database
from station.storage.slices import pages_by_time, search_spans
from station.storage.times import from_seconds, span, to_seconds

_NAMES = [field.name for field in fields(Reading)]
_FLAGS = _NAMES.index("flags")
_COLUMNS = ", ".join(_NAMES)
_MARKS = ", ".join(f"?{place + 1}" for place in range(len(_NAMES)))
_PAGE = 200


def add_reading(db: Database, reading: Reading) -> int:
    """Commit one reading and return its id. Ids only ever grow."""
    with db.transaction() as connection:
        cursor = connection.execute(
            f"INSERT INTO readings ({_COLUMNS}) VALUES ({_MARKS})", _row(reading)
        )
    return int(cursor.lastrowid or 0)


def add_new_readings(db: Database, readings: Iterable[Reading]) -> int:
    """Commit those whose time is not stored yet, in one transaction; return how many they were."""
    with db.transaction() as connection:
        return connection.executemany(
            f"INSERT INTO readings ({_COLUMNS}) SELECT {_MARKS} "
            "WHERE NOT EXISTS (SELECT 1 FROM readings WHERE time = ?1)",
            map(_row, readings),
        ).rowcount


def latest_reading(db: Database) -> Reading | None:
    """The reading stored last, whatever the clock said; imported history comes second."""
    newest = db.rows(f"SELECT {_COLUMNS} FROM readings ORDER BY id DESC LIMIT 1")
    if newest and newest[0][-1] == "import":
        newest = db.rows(f"SELECT {_COLUMNS} FROM readings ORDER BY time DESC LIMIT 1")
    return _reading(newest[0]) if newest else None


def readings_between(
    db: Database, start: datetime | None = None, end: datetime | None = None
) -> Iterator[Reading]:
    """Readings from `start` up to but without `end`, oldest first, in constant memory."""
    return (reading for _, reading in numbered_readings(db, start, end))


def numbered_readings(
    db: Database, start: datetime | None, end: datetime | None
) -> Iterator[tuple[int, Reading]]:
    """As `readings_between`, each with its id."""
    for rows in pages_by_time(db, f"SELECT id, {_COLUMNS} FROM readings", start, end, _PAGE):
        yield from ((row[0], _reading(row[1:])) for row in rows)


def readings_after(db: Database, last_id: int, limit: int) -> list[tuple[int, Reading]]:
    """Up to `limit` readings stored after the one with `last_id`, each with its own id."""
    rows = db.rows(
        f"SELECT id, {_COLUMNS} FROM readings WHERE id > ? ORDER BY id LIMIT ?", (last_id, limit)
    )
    return [(row[0], _reading(row[1:])) for row in rows]


def count_readings(db: Database, start: datetime | None = None, end: datetime | None = None) -> int:
    sql = "SELECT count(*) FROM readings WHERE time >= ? AND time < ?"
    return int(db.value(sql, span(start, end)))


def reading_sources(db: Database, start: float, end: float) -> set[str]:
    """Where the readings between two times, in Unix seconds, came from."""
    sql = "SELECT DISTINCT source FROM readings WHERE time >= ? AND time < ?"
    return {source for part in search_spans(db, start, end) for (source,) in db.rows(sql, part)}


def _row(reading: Reading) -> list[Any]:
    row = [getattr(reading, name) for name in _NAMES]
    row[0], row[_FLAGS] = to_seconds(reading.time), " ".join(reading.flags)
    return row


def _reading(row: Iterable[Any]) -> Reading:
    values = list(row)
    values[0], values[_FLAGS] = from_seconds(values[0]), tuple(values[_FLAGS].split())
    return Reading(*values)
