"""Readings and curves that were taken on an untrusted clock and wait for their true time.

Each is kept with its boot and the uptime, so all that has to be found is when that boot began.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from station.records import Flag
from station.storage.database import Database
from station.storage.rescaling import give_k_in_force
from station.storage.slices import one_of_many
from station.storage.stale_days import mark_stale
from station.storage.tables.state import get_state, set_state

Table = Literal["readings", "curves"]

_MARKS: dict[Table, tuple[str, str]] = {
    "readings": ("untimed", "reading"),
    "curves": ("untimed_curves", "curve"),
}
_FLAG = Flag.CLOCK_UNTRUSTED.value
# In the state, before a boot's id: the bounds of its start, for good.
_BOUNDS = "bounds."
_HAS_BOUNDS = f"JOIN state ON key = '{_BOUNDS}' || boot"
_EARLIEST, _LATEST = (f"json_extract(value, '$[{place}]') + uptime_s" for place in (0, 1))
_ROWS = 250


class Bounds(NamedTuple):
    """Unix seconds; `None` where nothing limits that side."""

    earliest: float | None
    latest: float | None

    @property
    def exact(self) -> bool:
        return self.earliest is not None and self.earliest == self.latest


# By boot, the id and the uptime of each row, in the order in which they were stored.
Waiting = dict[str, list[tuple[int, float]]]


def mark_untimed(db: Database, reading_id: int, boot_id: str, uptime_s: float) -> None:
    with db.transaction() as connection:
        connection.execute("INSERT INTO untimed VALUES (?, ?, ?)", (reading_id, boot_id, uptime_s))


def anything_waits(db: Database) -> bool:
    return any(db.rows(f"{_select_waiting(table)} LIMIT 1") for table in _MARKS)


def waiting_rows(db: Database, table: Table) -> Waiting:
    """Those that have neither a true time nor bounds yet."""
    boots = defaultdict(list)
    for number, boot, uptime_s in db.rows(f"{_select_waiting(table)} ORDER BY 1"):
        boots[boot].append((number, uptime_s))
    return dict(boots)


def timed_neighbour(db: Database, after_id: int, before_id: int, *, last: bool) -> int | None:
    """The time of the first or last of the station's own timed readings between two ids."""
    time: int | None = db.value(
        "SELECT time FROM readings WHERE id > ? AND id < ? AND source <> 'import' "
        f"AND instr(flags, ?) = 0 ORDER BY id {'DESC' if last else 'ASC'} LIMIT 1",
        (after_id, before_id, _FLAG),
    )
    return time


def place_rows(db: Database, table: Table, rows: Waiting, starts: Mapping[str, Bounds]) -> None:
    """Move the rows to the middle of their boot's bounds. Only an exact start ends the doubt."""
    marks, column = _MARKS[table]
    moves = [
        (number, int((start.earliest + start.latest) / 2 + uptime_s + 0.01), start.exact)
        for boot, start in starts.items()
        if start.earliest is not None and start.latest is not None
        for number, uptime_s in rows.get(boot, ())
    ]
    for first in range(0, len(moves), _ROWS):
        some = moves[first : first + _ROWS]
        with one_of_many(db) as connection:
            connection.executemany(
                f"UPDATE {table} SET time = ?2, flags = CASE WHEN ?3 "
                f"THEN trim(replace(flags, '{_FLAG}', '')) ELSE flags END WHERE id = ?1",
                some,
            )
            connection.executemany(
                f"DELETE FROM {marks} WHERE {column} = ?",
                ((number,) for number, _, exact in some if exact),
            )
            if table == "readings":
                give_k_in_force(db, (number for number, _, _ in some))
                times = [time for _, time, _ in some]
                mark_stale(db, min(times), max(times))


def keep_bounds(db: Database, starts: Mapping[str, Bounds]) -> None:
    """Nothing more will be learnt of these boots: their rows wait no longer."""
    with db.transaction():
        for boot, start in starts.items():
            set_state(db, _BOUNDS + boot, list(start))


def retime(db: Database, boot_id: str, boot_time: float, table: Table = "readings") -> list[int]:
    """Give one boot's untimed rows their true times, and return those.

    `boot_time` is when the machine started, in Unix seconds.
    """
    rows = waiting_rows(db, table)
    place_rows(db, table, rows, {boot_id: Bounds(boot_time, boot_time)})
    return [int(boot_time + uptime_s + 0.01) for _, uptime_s in rows.get(boot_id, ())]


def time_bounds(db: Database, table: Table, number: int) -> Bounds:
    """Between which times the row with this id was taken, if that is all that is known."""
    marks, column = _MARKS[table]
    for boot, uptime_s in db.rows(
        f"SELECT boot, uptime_s FROM {marks} WHERE {column} = ?", (number,)
    ):
        start = get_state(db, _BOUNDS + boot, (None, None))
        return Bounds(*(None if side is None else side + uptime_s for side in start))
    return Bounds(None, None)


def select_bounded(table: Table) -> str:
    """SQL for the ids of the rows whose time will never be known better."""
    marks, column = _MARKS[table]
    return f"SELECT {column} FROM {marks} {_HAS_BOUNDS}"


def bounded_samples(db: Database, start: float, end: float, widest_s: float) -> list[Any]:
    """The earliest and latest time, then the fields of a `Sample`, of closely bounded readings."""
    return db.rows(
        f"SELECT {_EARLIEST} AS earliest, {_LATEST} AS latest, time, g_ref, soiling_ratio, "
        f"rain_mm, isc_ref, isc_test FROM readings CROSS JOIN untimed ON reading = readings.id "
        f"{_HAS_BOUNDS} WHERE time >= ? AND time < ? AND latest - earliest <= ?",
        (start, end, widest_s),
    )


def _select_waiting(table: Table) -> str:
    marks, column = _MARKS[table]
    return f"SELECT {column}, boot, uptime_s FROM {marks} LEFT {_HAS_BOUNDS} WHERE key IS NULL"
