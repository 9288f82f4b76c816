"""Another logger's readings, stored by the million."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain
from typing import Any

from station.storage.database import Database
from station.storage.slices import ROWS_TO_WRITE, one_of_many
from station.storage.stale_days import mark_stale

# Where the station has measured, another pair of modules must not be averaged into its days.
_OWN_REACH_S = 3600
# Many rows a statement are stored much faster than one; any SQLite takes 999 values.
_STATEMENT_ROWS = 80


def add_imported(
    db: Database, columns: dict[str, Sequence[Any]], replacing_up_to: int = 0
) -> tuple[int, int]:
    """Commit a few thousand readings, given by field and in order of time (seconds; NaN is null).

    Returns how many were added, and how many gave way to the station's own. The rest were there
    already. Imported readings with an id up to `replacing_up_to` do not count as there.
    """
    times = columns["time"]
    rows = list(zip(times, *(columns[name] for name in columns if name != "time"), strict=True))
    names = ", ".join(["time", *(name for name in columns if name != "time")])
    with db.transaction() as connection:
        near = db.rows(
            "SELECT time, source = 'import' FROM readings WHERE time BETWEEN ? AND ? "
            "AND instr(flags, 'clock_untrusted') = 0 AND (source <> 'import' OR id > ?) "
            "ORDER BY time",
            (times[0] - _OWN_REACH_S, times[-1] + _OWN_REACH_S, replacing_up_to),
        )
        if own := [time for time, imported in near if not imported]:
            rows = [row for row in rows if not _is_near(own, row[0])]
        gave_way = len(times) - len(rows)
        if stored := {time for time, _ in near}:
            rows = [row for row in rows if row[0] not in stored]
        marks = f"({'?, ' * len(columns)}'import')"
        for start in range(0, len(rows), _STATEMENT_ROWS):
            some = rows[start : start + _STATEMENT_ROWS]
            connection.execute(
                f"INSERT INTO readings ({names}, source) VALUES {', '.join([marks] * len(some))}",
                list(chain.from_iterable(some)),
            )
    return len(rows), gave_way


def remove_imported(db: Database, first: int, last: int, up_to_id: int) -> int:
    """Delete imported readings from time `first` to `last`, a few at a time; return how many.

    Call it once newer readings are stored: deleting the newest would free its id for reuse.
    """
    removed = 0
    while True:
        with one_of_many(db) as connection:
            mark_stale(db, first, last)
            count = connection.execute(
                "DELETE FROM readings WHERE id IN (SELECT id FROM readings INDEXED BY "
                "readings_by_time WHERE time BETWEEN ? AND ? AND source = 'import' AND id <= ? "
                "LIMIT ?)",
                (first, last, up_to_id, ROWS_TO_WRITE),
            ).rowcount
        removed += count
        if count < ROWS_TO_WRITE:
            return removed


def imported_k_near(db: Database, first: int, last: int) -> float | None:
    """The K of the earliest imported reading from time `first` to `last`, if there is one."""
    k_ref: float | None = db.value(
        "SELECT k_ref FROM readings WHERE time BETWEEN ? AND ? AND source = 'import' "
        "ORDER BY time LIMIT 1",
        (first, last),
    )
    return k_ref


def _is_near(times: list[int], time: int) -> bool:
    place = bisect_left(times, time - _OWN_REACH_S)
    return place < len(times) and times[place] <= time + _OWN_REACH_S
