"""A second copy of the database on the same card, kept up by writing only what differs."""

from collections.abc import Sequence
from typing import Any

from station.storage.database import Database

_PAGE, _LARGE_ROWS = 100, 20
# The newest rows are those that change in place: a curve gets its fit, a reading its true time.
_RECENT_ROWS = 500


def tables(db: Database) -> dict[str, list[str]]:
    """Each table's columns."""
    names = db.rows("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY rowid")
    return {
        name: [column[1] for column in db.rows(f"PRAGMA table_info({name})")]
        for (name,) in names
        if not name.startswith("sqlite_")
    }


def newest_id(db: Database, table: str = "readings") -> int:
    return int(db.value(f"SELECT max(id) FROM {table}") or 0)


def copy_new_readings(db: Database, copy: Database) -> None:
    """Cheap enough to follow every reading."""
    while rows := db.rows(
        "SELECT * FROM readings WHERE id > ? ORDER BY id LIMIT ?", (newest_id(copy), _PAGE)
    ):
        untimed = db.rows(
            "SELECT * FROM untimed WHERE reading BETWEEN ? AND ?", (rows[0][0], rows[-1][0])
        )
        with copy.transaction():
            insert_rows(copy, "readings", rows)
            insert_rows(copy, "untimed", untimed)


def history_changed(db: Database, copy: Database) -> bool:
    """Whether old readings were recalibrated or re-timed since the copy was level."""
    waiting = "SELECT reading FROM untimed"
    retimed = not set(copy.rows(waiting)) <= set(db.rows(waiting))
    return retimed or newest_id(db, "calibrations") != newest_id(copy, "calibrations")


def bring_level(db: Database, copy: Database, *, all_history: bool) -> None:
    """Make the copy equal to the database: its small tables, and the newest or all of the rest."""
    copy.rows("PRAGMA foreign_keys = OFF")
    for table, columns in tables(db).items():
        recent = columns[0] == "id" and not all_history
        _level(db, copy, table, (newest_id(copy, table) - _RECENT_ROWS,) if recent else None)


def insert_rows(db: Database, table: str, rows: Sequence[tuple[Any, ...]]) -> int:
    """Add those whose key is free and that the table's rules allow; return how many."""
    if not rows:
        return 0
    marks = ", ".join("?" * len(rows[0]))
    with db.transaction() as connection:
        return connection.executemany(
            f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows
        ).rowcount


def _level(db: Database, copy: Database, table: str, after: tuple[Any, ...] | None) -> None:
    """The rows whose key is above `after`, a page at a time: the tables grow with the years."""
    columns = sorted(db.rows(f"PRAGMA table_info({table})"), key=lambda column: column[5])
    places, names = zip(*(column[:2] for column in columns if column[5]), strict=True)
    key, marks = ", ".join(names), ", ".join("?" * len(names))
    size = _LARGE_ROWS if table in ("curves", "analysis") else _PAGE

    def key_of(row: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(row[place] for place in places)

    while True:
        where = f"WHERE ({key}) > ({marks})" if after else ""
        query = f"SELECT * FROM {table} {where} ORDER BY {key} LIMIT {size}"
        wanted, held = db.rows(query, after or ()), copy.rows(query, after or ())
        # Beyond the end of a full page, nothing is known of that side yet.
        end = min((key_of(rows[-1]) for rows in (wanted, held) if len(rows) == size), default=None)
        if wanted != held:
            differing = {row for row in set(wanted) ^ set(held) if not end or key_of(row) <= end}
            stale = [key_of(row) for row in held if row in differing]
            with copy.transaction() as connection:
                connection.executemany(f"DELETE FROM {table} WHERE ({key}) = ({marks})", stale)
                insert_rows(copy, table, [row for row in wanted if row in differing])
        if (after := end) is None:
            return
