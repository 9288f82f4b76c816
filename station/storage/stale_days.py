"""The days that are still to be computed anew. The note outlives a power cut."""

from datetime import date, timedelta
from typing import NamedTuple

from station.storage.database import Database
from station.storage.tables.state import get_state, set_state

_KEY = "days.stale"
_EPOCH = date(1970, 1, 1).toordinal()
_FIRST, _LAST = date.min.toordinal() + 2, date.max.toordinal() - 2


class StaleDays(NamedTuple):
    """`changes` counts up: a day that was worked out under an earlier count may be wrong."""

    changes: int
    first: date
    last: date

    @property
    def any(self) -> bool:
        return self.first <= self.last


def stale_days(db: Database) -> StaleDays:
    changes, first, last = get_state(db, _KEY, [0, _LAST, _FIRST])
    return StaleDays(changes, date.fromordinal(first), date.fromordinal(last))


def mark_stale(db: Database, start: float | None = None, end: float | None = None) -> None:
    """Call it in the transaction that changes the readings between these Unix times."""
    # At any longitude, a solar day is within one of the day in UTC.
    first = _FIRST if start is None else max(_EPOCH + int(start // 86400) - 1, _FIRST)
    last = _LAST if end is None else min(_EPOCH + int(end // 86400) + 1, _LAST)
    with db.transaction():
        old = stale_days(db)
        if old.any:
            first, last = min(first, old.first.toordinal()), max(last, old.last.toordinal())
        set_state(db, _KEY, [old.changes + 1, first, last])


def mark_done(db: Database, up_to: date) -> None:
    with db.transaction():
        changes, first, last = stale_days(db)
        first = max(first, up_to + timedelta(days=1))
        set_state(db, _KEY, [changes, first.toordinal(), last.toordinal()])


def next_stored(db: Database, day: date, time: float) -> tuple[date | None, int | None]:
    """The first stored day from `day` on, and the time of the first reading from `time` on."""
    [(stored, taken)] = db.rows(
        "SELECT (SELECT min(date) FROM days WHERE date >= ?), "
        "(SELECT min(time) FROM readings WHERE time >= ?)",
        (day.isoformat(), time),
    )
    return stored and date.fromisoformat(stored), taken
