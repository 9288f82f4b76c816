"""The database as the queue: what each destination has confirmed, and what it is still owed."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from station.records import Flag, Record
from station.storage.database import Database
from station.storage.slices import ROWS_TO_SEARCH, ROWS_TO_WRITE, one_of_many
from station.storage.tables.curves import sweeps_after
from station.storage.tables.days import days_after
from station.storage.tables.readings import readings_after
from station.storage.tables.state import get_state, set_state
from station.storage.tables.untimed import select_bounded
from station.storage.times import from_seconds, to_seconds
from station.text import pack, unpack

_TIMED = f"instr(flags, '{Flag.CLOCK_UNTRUSTED.value}') = 0"
_MINE = "destination = :destination AND stream = :stream"
# A curve waits this long for its analysis, and then goes without.
_ANALYSIS_WAIT_S = 3600
_SET_BACK = "outbox.set_back"
# Twice the readings of the six hours by which the second copy's cursors may lag.
_SET_BACK_ROWS = 72


@dataclass(frozen=True)
class Stream:
    """Rows of one table whose number only ever grows. The last four fields are SQL."""

    name: str
    kind: Literal["readings", "days", "curves"]
    fetch: Callable[[Database, int, int], Sequence[tuple[int, Record]]]
    number: str = "id"
    seconds: str = "time"
    belongs: str = "1"
    timed: str = _TIMED


READINGS = Stream("readings", "readings", readings_after, belongs="source <> 'import'")
IMPORTED = Stream("imported", "readings", readings_after, belongs="source = 'import'")
CURVES = Stream("curves", "curves", sweeps_after)
DAYS = Stream("days", "days", days_after, "revision", "strftime('%s', date) + 43200", timed="1")
STREAMS = (READINGS, DAYS, CURVES, IMPORTED)


@dataclass(frozen=True)
class Batch:
    stream: Stream
    numbers: tuple[int, ...]
    records: tuple[Record, ...]
    last_try: bool = False


@dataclass(frozen=True)
class Backlog:
    """`unsent` can go now; `untimed` waits to be re-timed; `set_aside` was refused."""

    unsent: int
    oldest_unsent: datetime | None
    untimed: int
    set_aside: int


@dataclass(frozen=True)
class SetAside(Record):
    kind: str
    time: datetime
    reason: str


def note_cursors_set_back(db: Database) -> None:
    """After a restore or a salvage, a destination may hold the next readings that it is owed."""
    rows = db.rows(
        "SELECT destination, min(number + ?, (SELECT coalesce(max(id), 0) FROM readings)) "
        "FROM outbox_cursors WHERE stream = ?",
        (_SET_BACK_ROWS, READINGS.name),
    )
    set_state(db, _SET_BACK, dict(rows))


class Outbox:
    """One destination's view of one stream.

    With `apart`, rows that the destination may hold already never share a batch with others.
    """

    def __init__(
        self, db: Database, destination: str, stream: Stream, *, apart: bool = False
    ) -> None:
        self.stream = stream
        self._db, self._apart = db, apart
        self._keys = {"destination": destination, "stream": stream.name}
        self._unconfirmed_key = f"unconfirmed.{destination}.{stream.name}"
        cursor = f"coalesce((SELECT number FROM outbox_cursors WHERE {_MINE}), 0)"
        self._cursor = cursor
        self._ahead = f"FROM {stream.kind} WHERE {stream.number} > {cursor} AND {stream.belongs}"
        self._behind = (
            f"FROM outbox_rows CROSS JOIN {stream.kind} ON {stream.number} = number WHERE {_MINE}"
        )

    def next_batch(self, limit: int, now: datetime) -> Batch | None:
        """Up to `limit` rows to send, oldest first. They stay owed until `confirm`."""
        if self.stream is READINGS:
            self._pass_imports()
        if last_try := self._held("last_try", 1):
            return self._batch(last_try, last_try=True)
        for group in self.unconfirmed():
            # Rows may have been deleted since.
            for first in range(0, len(group), limit):
                if batch := self._batch(group[first : first + limit]):
                    return batch
        if self._apart:
            return self._batch(self._held("owed", limit) or self._new_apart(limit, now))
        new = self._new(limit, now)
        return self._batch(self._held("owed", limit - len(new)) + new)

    def unconfirmed(self) -> list[list[int]]:
        """Groups of rows that left with no answer: the destination has each whole or not at all."""
        return get_state(self._db, self._unconfirmed_key, []) if self._apart else []

    def set_unconfirmed(self, groups: list[list[int]]) -> None:
        if self._apart:
            set_state(self._db, self._unconfirmed_key, groups)

    def before_sending(self, batch: Batch) -> None:
        """Commit that it leaves, since a power cut may come before the answer."""
        if not batch.last_try:
            self.set_unconfirmed([list(batch.numbers), *self._unconfirmed_without(batch)])

    def newest(self) -> int:
        """The highest number that a row has now."""
        return int(self._db.value(f"SELECT max({self.stream.number}) FROM {self.stream.kind}") or 0)

    def confirm(self, batch: Batch) -> None:
        """The destination has the batch. So it does take such rows: try the doubted once more."""
        with self._db.transaction():
            self._pass(batch)
            self._run(
                f"UPDATE outbox_rows SET state = 'last_try' WHERE {_MINE} AND state = 'doubted'"
            )

    def set_aside(self, batch: Batch, reason: str) -> None:
        with self._db.transaction():
            self._pass(batch)
            for number in batch.numbers:
                self._run(
                    "INSERT INTO outbox_rows VALUES (:destination, :stream, :number, :state, :why)",
                    number=number,
                    state="refused" if batch.last_try else "doubted",
                    why=json.dumps(pack(reason)),
                )

    def send_again(self, start: datetime) -> None:
        """Owe once more all rows from `start` on, those set aside included."""
        stream, number = self.stream, self.stream.number
        [(cursor,)] = self._run(f"SELECT {self._cursor}")
        for after in range(0, cursor, ROWS_TO_WRITE):
            with one_of_many(self._db):
                # The reason tells the rows that the destination had from those that it never took.
                self._run(
                    f"INSERT INTO outbox_rows SELECT :destination, :stream, {number}, 'owed', "
                    f"'\"again\"' FROM {stream.kind} WHERE {number} > :after AND {number} <= :last "
                    f"AND {stream.belongs} AND +({stream.seconds}) >= :start "
                    "ON CONFLICT (destination, stream, number) DO UPDATE "
                    "SET state = 'owed', reason = NULL WHERE state <> 'owed'",
                    after=after,
                    last=min(after + ROWS_TO_WRITE, cursor),
                    start=to_seconds(start),
                )

    def backlog(self) -> Backlog:
        stream = self.stream
        waits = "0"
        if stream.kind != "days":
            waits = f"NOT {stream.timed} AND id NOT IN ({select_bounded(stream.kind)})"
        columns = f"SELECT {stream.timed} AS timed, {stream.seconds} AS seconds, {waits} AS waits"
        [(unsent, oldest, untimed)] = self._run(
            "SELECT total(timed), min(CASE WHEN timed THEN seconds END), total(waits) FROM "
            f"({columns} {self._ahead} UNION ALL {columns} {self._behind} AND state = 'owed')"
        )
        [(aside,)] = self._run(f"SELECT count(*) {self._behind} AND state <> 'owed'")
        since = None if oldest is None else from_seconds(oldest)
        return Backlog(int(unsent), since, int(untimed), aside)

    def rows_set_aside(self, limit: int) -> list[SetAside]:
        """The newest first."""
        rows = self._run(
            f"SELECT {self.stream.seconds}, reason {self._behind} AND state <> 'owed' "
            "ORDER BY number DESC LIMIT :limit",
            limit=limit,
        )
        return [
            SetAside(self.stream.kind, from_seconds(seconds), unpack(json.loads(reason)))
            for seconds, reason in rows
        ]

    def _batch(self, numbers: list[int], *, last_try: bool = False) -> Batch | None:
        fetched = [row for number in numbers for row in self.stream.fetch(self._db, number - 1, 1)]
        # A day may have got a new revision just now. It comes in a later batch.
        rows = dict(row for row in fetched if row[0] in numbers)
        return Batch(self.stream, tuple(rows), tuple(rows.values()), last_try) if rows else None

    def _unconfirmed_without(self, batch: Batch) -> list[list[int]]:
        gone = set(batch.numbers)
        groups = ([n for n in group if n not in gone] for group in self.unconfirmed())
        return [group for group in groups if group]

    def _new(self, limit: int, now: datetime) -> list[int]:
        stream = self.stream
        waits = "0"
        if stream is CURVES:
            waits = f"analysis IS NULL AND abs(:now - time) < {_ANALYSIS_WAIT_S}"
        rows = self._run(
            f"SELECT {stream.number}, {waits} {self._ahead} AND {stream.timed} "
            f"ORDER BY {stream.number} LIMIT :limit",
            limit=limit,
            now=to_seconds(now),
        )
        ready = next((place for place, (_, waiting) in enumerate(rows) if waiting), len(rows))
        return [number for number, _ in rows[:ready]]

    def _new_apart(self, limit: int, now: datetime) -> list[int]:
        new = self._new(limit, now)
        doubted = get_state(self._db, _SET_BACK, {}).get(self._keys["destination"], 0)
        return new[:1] if new and self.stream is READINGS and new[0] <= doubted else new

    def _held(self, state: str, limit: int) -> list[int]:
        rows = self._run(
            f"SELECT number, reason {self._behind} AND state = :state AND {self.stream.timed} "
            "ORDER BY number LIMIT :limit",
            state=state,
            limit=limit,
        )
        return [number for number, reason in rows if not self._apart or reason == rows[0][1]]

    def _pass(self, batch: Batch) -> None:
        """Move the cursor over the batch. Whatever else it passes is owed, so none can be lost."""
        number, last = self.stream.number, max(batch.numbers)
        self.set_unconfirmed(self._unconfirmed_without(batch))
        self._run(
            f"INSERT OR IGNORE INTO outbox_rows SELECT :destination, :stream, {number}, 'owed', "
            f"NULL {self._ahead} AND {number} <= :last AND {number} NOT IN ({_listed(batch)})",
            last=last,
        )
        self._run(f"DELETE FROM outbox_rows WHERE {_MINE} AND number IN ({_listed(batch)})")
        self._move_cursor(last)

    def _pass_imports(self) -> None:
        """Step over years of imported rows here, or one statement would have to."""
        [(cursor,)] = self._run(f"SELECT {self._cursor}")
        while (last := cursor + ROWS_TO_SEARCH) < self.newest():
            sql = f"SELECT 1 {self._ahead} AND id <= :last LIMIT 1"
            if self._run(sql, last=last):
                return
            with one_of_many(self._db):
                self._move_cursor(cursor := last)

    def _move_cursor(self, last: int) -> None:
        self._run(
            "INSERT INTO outbox_cursors VALUES (:destination, :stream, :last) "
            "ON CONFLICT (destination, stream) DO UPDATE SET number = max(number, :last)",
            last=last,
        )

    def _run(self, sql: str, **values: Any) -> list[Any]:
        return self._db.rows(sql, self._keys | values)


def _listed(batch: Batch) -> str:
    return ", ".join(f"{number:d}" for number in batch.numbers)
