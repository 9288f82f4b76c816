"""A new database from what can still be read of a damaged one and of its second copy."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from station.folder import replacing
from station.storage.database import Database
from station.storage.rescaling import restart_rescaling
from station.storage.safekeeping.second_copy import insert_rows, tables
from station.storage.tables.boots import end_rtc_run
from station.storage.tables.outbox import note_cursors_set_back

_PAGE = 500
# With its last page gone, a table's end is unknown. Look this far past the last row found.
_SEARCH_ROWS = 20_000
_TYPES = {"INTEGER": int, "REAL": float, "TEXT": str, "BLOB": bytes}


@dataclass(frozen=True)
class Salvaged:
    """How many readings came from the damaged file, and how many more from the copy."""

    from_damaged: int
    from_copy: int


def rebuild(path: Path, copy: Path, aside: Path) -> Salvaged:
    """Put a sound database at `path`. The damaged files move, unchanged, into `aside`."""
    counts = [0, 0]
    with replacing(path) as scratch:
        with Database(scratch, durable=False) as new:
            new.rows("PRAGMA foreign_keys = OFF")
            for table, columns in tables(new).items():
                kinds = [
                    _TYPES.get(row[2], object) for row in new.rows(f"PRAGMA table_info({table})")
                ]
                for place, source in enumerate((path, copy)):
                    reader = _Reader(source, table, columns, kinds)
                    added = sum(insert_rows(new, table, rows) for rows in reader.pages())
                    counts[place] += added if table == "readings" else 0
                    # A small table that was read whole is newer than its copy, deletions and all.
                    if reader.whole and reader.found and columns[0] != "id":
                        break
            _reconcile(new)
        move_database(path, aside)
    return Salvaged(*counts)


def move_database(path: Path, aside: Path) -> None:
    """Move a closed database, with its WAL, into a folder."""
    for part in (Path(f"{path}-shm"), Path(f"{path}-wal"), path):
        if part.exists():
            aside.mkdir(exist_ok=True)
            part.replace(aside / part.name)


def _reconcile(db: Database) -> None:
    """The tables come from two moments: make them agree again."""
    with db.transaction() as connection:
        connection.execute(
            "DELETE FROM untimed WHERE reading NOT IN "
            "(SELECT id FROM readings WHERE instr(flags, 'clock_untrusted'))"
        )
        # The days are derived, and without this mark they are all computed anew.
        connection.execute("DELETE FROM state WHERE key = 'days.progress'")
        connection.execute("DELETE FROM state WHERE NOT json_valid(value)")
        restart_rescaling(db)
        end_rtc_run(db)
        connection.execute("DELETE FROM events WHERE NOT json_valid(message)")
        connection.execute("UPDATE curves SET analysis = NULL WHERE NOT json_valid(analysis)")
        # Lost rows' numbers will be given out again, and a cursor beyond them would skip those.
        for table, number in (("readings", "id"), ("curves", "id"), ("days", "revision")):
            connection.execute(
                f"UPDATE outbox_cursors SET number = min(number, "
                f"(SELECT coalesce(max({number}), 0) FROM {table})) WHERE stream = ?",
                (table,),
            )
        note_cursors_set_back(db)


class _Reader:
    """Reads one table, stepping over damaged pages and over rows that make no sense."""

    def __init__(self, path: Path, table: str, columns: list[str], kinds: list[type]) -> None:
        self.whole, self.found = True, False
        self._path, self._kinds, self._numbered = path, kinds, columns[0] == "id"
        self._select = f"SELECT {', '.join(columns)} FROM {table}"

    def pages(self) -> Iterator[list[tuple[Any, ...]]]:
        if not self._path.exists():
            return
        # Read-only, or closing it would fold the WAL into the damaged file.
        address = f"{self._path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as connection:
            # Otherwise a file that is shorter than its header says is refused outright.
            self._read(connection, "PRAGMA writable_schema = ON")
            if not self._numbered:
                yield self._read(connection, self._select)[0]
                return
            start = last_found = 0
            while start - last_found < _SEARCH_ROWS:
                query = f"{self._select} WHERE id > {start} ORDER BY id LIMIT {_PAGE}"
                rows, failed = self._read(connection, query)
                rows = [row for row in rows if start < row[0] < start + _SEARCH_ROWS]
                if rows:
                    yield rows
                    start = last_found = rows[-1][0]
                elif failed:
                    start += 1
                else:
                    return

    def _read(self, connection: sqlite3.Connection, query: str) -> tuple[list[Any], bool]:
        rows, failed = [], False
        try:
            for row in connection.execute(query):
                pairs = zip(row, self._kinds, strict=True)
                if all(value is None or isinstance(value, kind) for value, kind in pairs):
                    rows.append(row)
                else:
                    failed = True
        except (sqlite3.DatabaseError, UnicodeDecodeError):
            failed = True
        self.whole &= not failed
        self.found |= bool(rows)
        return rows, failed
