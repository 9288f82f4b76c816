"""Each finished day's hourly means, kept for the analysis. They can always be made again."""

from collections.abc import Collection, Mapping
from typing import Any

from station.records import Flag
from station.storage.database import Database
from station.storage.slices import one_of_many

_DAYS_TO_WRITE = 200


def stored_hours(db: Database) -> dict[int, tuple[int, bytes]]:
    """By the date's ordinal: the checksum of what the means were made from, and the means."""
    return {day: (basis, means) for day, basis, means in db.rows("SELECT * FROM day_hours")}


def put_hours(db: Database, new: Mapping[int, tuple[int, bytes]], gone: Collection[int]) -> None:
    rows = [(day, *hours) for day, hours in new.items()]
    for first in range(0, len(rows), _DAYS_TO_WRITE):
        with one_of_many(db) as connection:
            some = rows[first : first + _DAYS_TO_WRITE]
            connection.executemany("REPLACE INTO day_hours VALUES (?, ?, ?)", some)
    if gone:
        with db.transaction() as connection:
            connection.executemany("DELETE FROM day_hours WHERE day = ?", [(day,) for day in gone])


def lit_readings(db: Database, start: float, end: float, dimmest: float) -> list[Any]:
    """(time, g_ref, ratio) as means of ten minutes. Low light counts too, from `dimmest` W/m²."""
    return db.rows(
        "SELECT avg(time), avg(g_ref), sum(g_ref * ratio) / sum(g_ref * (ratio NOT NULL)) FROM ("
        "SELECT time, g_ref, CASE WHEN g_ref < ?3 THEN NULL WHEN flags = ?4 THEN g_test / g_ref "
        "ELSE soiling_ratio END AS ratio FROM readings "
        "WHERE time >= ?1 AND time < ?2 AND instr(flags, ?5) = 0) GROUP BY time / 600 ORDER BY 1",
        (start, end, dimmest, Flag.LOW_LIGHT.value, Flag.CLOCK_UNTRUSTED.value),
    )
