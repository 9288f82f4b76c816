"""The table of solar days, and the readings as a day needs them."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from station.records import Day, Flag
from station.storage.database import Database
from station.storage.slices import one_of_many
from station.storage.tables.state import get_state, set_state

_MEASURED = "date, soiling_ratio, uncertainty, samples, flags, insolation, rain_mm"
# `soiling.days.corrected` gives the same for a file's days.
_CORRECTED = (
    "SELECT date, soiling_ratio, days.uncertainty, samples, days.flags, insolation, rain_mm, "
    "factor, day_corrections.uncertainty, day_corrections.flags, "
    "loss_pct, day_energy.uncertainty, revision, revised_as "
    "FROM days LEFT JOIN day_corrections USING (date) LEFT JOIN day_energy USING (date)"
)
_BETWEEN = "WHERE date BETWEEN ? AND ?"
_TIMED = f"instr(flags, '{Flag.CLOCK_UNTRUSTED.value}') = 0"
# A day is sent again once it has moved by this much, and by half its uncertainty.
_TRIFLE = 0.0005
# A smaller change of a correction, or of an energy loss, is not stored.
_LEAST_FACTOR, _LEAST_POINTS = 0.00002, 0.025
_DAYS_TO_READ, _DAYS_TO_WRITE = 100, 50


def days_between(db: Database, first: date | None = None, last: date | None = None) -> list[Day]:
    """The days from `first` to `last`, both included, corrected for dirt on the reference."""
    return list(StoredDays(db, first, last))


class StoredDays(Sequence[Day]):
    """The days of `days_between`, read a few at a time as they are asked for."""

    def __init__(self, db: Database, first: date | None = None, last: date | None = None) -> None:
        self._db, self._span = db, _span(first, last)
        self._count = int(db.value(f"SELECT count(*) FROM days {_BETWEEN}", self._span))

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Day]:
        first = self._span[0]
        while days := self._read(first, 0, _DAYS_TO_READ):
            yield from days
            first = f"{days[-1].date} "  # sorts just after that date

    def __getitem__(self, index: Any) -> Any:
        places = range(self._count)[index]
        if isinstance(places, int):
            return self._read(self._span[0], places, 1)[0]
        if not places:
            return []
        low, high = sorted((places[0], places[-1]))
        return self._read(self._span[0], low, high - low + 1)[:: places.step]

    def _read(self, first: str, skip: int, count: int) -> list[Day]:
        sql = f"{_CORRECTED} {_BETWEEN} ORDER BY date LIMIT ? OFFSET ?"
        return [_corrected(row) for row in self._db.rows(sql, (first, self._span[1], count, skip))]


def latest_day(db: Database) -> Day | None:
    """The newest day that has a ratio."""
    rows = db.rows(f"{_CORRECTED} WHERE soiling_ratio IS NOT NULL ORDER BY date DESC LIMIT 1")
    return _corrected(rows[0]) if rows else None


def days_after(db: Database, revision: int, limit: int) -> list[tuple[int, Day]]:
    """Up to `limit` finished days that are new or changed since `revision`, each with its own."""
    rows = db.rows(f"{_CORRECTED} WHERE revision > ? ORDER BY revision LIMIT ?", (revision, limit))
    return [(row[-2], _corrected(row)) for row in rows]


def measured_days(db: Database, first: date | None = None, last: date | None = None) -> list[Day]:
    """The days as measured, before the analysis corrects them."""
    sql = f"SELECT {_MEASURED} FROM days WHERE date BETWEEN ? AND ? ORDER BY date"
    return [_measured(row) for row in db.rows(sql, _span(first, last))]


def digest_of_days(db: Database, last: date) -> tuple[Any, ...]:
    """A few numbers that change when the ratio of any day up to `last` does."""
    sql = "SELECT count(*), total(samples), total(soiling_ratio) FROM days WHERE date <= ?"
    return tuple(db.rows(sql, (last.isoformat(),))[0])


def unfinished_dates(db: Database) -> list[date]:
    rows = db.rows("SELECT date FROM days WHERE revision IS NULL")
    return [date.fromisoformat(text) for (text,) in rows]


def stored_dates(db: Database) -> list[date]:
    return [date.fromisoformat(text) for (text,) in db.rows("SELECT date FROM days")]


def put_day(db: Database, day: Day, *, finished: bool) -> None:
    """Store a day as measured. A day that was finished once stays so."""
    row = day.as_dict() | {"flags": " ".join(day.flags)}
    marks = ", ".join(f":{name}" for name in _MEASURED.split(", "))
    with db.transaction() as connection:
        if measured_days(db, day.date, day.date) != [day]:
            connection.execute(
                f"INSERT INTO days ({_MEASURED}) VALUES ({marks}) "
                f"ON CONFLICT (date) DO UPDATE SET ({_MEASURED}) = ({marks})",
                row,
            )
        _revise(db, row["date"], finished=finished)


def remove_day(db: Database, day: date) -> None:
    with db.transaction() as connection:
        connection.execute("DELETE FROM days WHERE date = ?", (day.isoformat(),))


def put_corrections(
    db: Database, corrections: Mapping[date, tuple[float, float, tuple[str, ...]]]
) -> None:
    """Store each day's (factor, added uncertainty, flags), where they differ from those stored.

    Each analysis moves old days in the last digit; that is not worth a write.
    """
    wanted = {day.isoformat(): (*new[:2], " ".join(new[2])) for day, new in corrections.items()}
    _put_changed(db, "day_corrections", wanted, _LEAST_FACTOR)


def put_energy(db: Database, days: Iterable[Day]) -> None:
    """Store the energy loss of the days that have one, as `put_corrections` does."""
    wanted = {
        day.date.isoformat(): (day.energy_loss_pct, day.energy_loss_uncertainty)
        for day in days
        if day.energy_loss_pct is not None
    }
    _put_changed(db, "day_energy", wanted, _LEAST_POINTS)


def _put_changed(
    db: Database, table: str, wanted: Mapping[str, tuple[Any, ...]], least: float
) -> None:
    stored = {row[0]: row[1:] for row in db.rows(f"SELECT * FROM {table}")}
    both = wanted.keys() & stored.keys()
    alike = {day for day in both if _alike(stored[day], wanted[day], least)}
    changed = sorted((wanted.keys() | stored.keys()) - alike)
    for first in range(0, len(changed), _DAYS_TO_WRITE):
        with one_of_many(db) as connection:
            for day in changed[first : first + _DAYS_TO_WRITE]:
                connection.execute(f"DELETE FROM {table} WHERE date = ?", (day,))
                if day in wanted:
                    marks = ", ?" * len(wanted[day])
                    connection.execute(
                        f"INSERT INTO {table} VALUES (?{marks})", (day, *wanted[day])
                    )
                _revise(db, day, finished=False)


def samples_between(db: Database, start: float, end: float) -> list[Any]:
    """The fields of a `Sample` for each reading whose time is trusted, in order."""
    return db.rows(
        "SELECT time, g_ref, soiling_ratio, rain_mm, isc_ref, isc_test FROM readings "
        f"WHERE time >= ? AND time < ? AND {_TIMED} ORDER BY time",
        (start, end),
    )


def thinned_samples(db: Database, start: float, end: float) -> list[Any]:
    """As `samples_between`, with at most one reading in ten minutes."""
    return db.rows(
        "SELECT min(time), g_ref, soiling_ratio, rain_mm, isc_ref, isc_test FROM readings "
        f"WHERE time >= ? AND time < ? AND {_TIMED} GROUP BY time / 600 ORDER BY 1",
        (start, end),
    )


def recent_light(db: Database, seconds: int) -> list[tuple[float, float]]:
    """(time, g_ref) over the last `seconds` that have readings, at most one in five minutes."""
    lit = f"g_ref IS NOT NULL AND {_TIMED}"
    newest = db.value(f"SELECT time FROM readings WHERE {lit} ORDER BY time DESC LIMIT 1")
    return db.rows(
        f"SELECT avg(time), avg(g_ref) FROM readings WHERE time > ? AND {lit} "
        "GROUP BY time / 300 ORDER BY 1",
        ((newest or 0) - seconds,),
    )


def newest_reading_id(db: Database) -> int:
    return int(db.value("SELECT max(id) FROM readings") or 0)


def times_after(db: Database, last_id: int, origin: float) -> Iterable[float]:
    """One time from each day that has readings newer than `last_id`; days begin at `origin`."""
    rows = db.rows(
        f"SELECT min(time) FROM readings NOT INDEXED WHERE id > ? AND {_TIMED} "
        "GROUP BY CAST((time - ?) / 86400 AS INTEGER)",
        (last_id, origin),
    )
    return [time for (time,) in rows]


def _revise(db: Database, day: str, *, finished: bool) -> None:
    for row in db.rows(f"{_CORRECTED} WHERE date = ?", (day,)):
        revision, revised_as = row[-2:]
        shown = _corrected(row)
        now = [shown.soiling_ratio, shown.uncertainty, list(shown.flags)]
        if shown.energy_loss_pct is not None:
            now += [shown.energy_loss_pct / 100, (shown.energy_loss_uncertainty or 0.0) / 100]
        if _worth_sending(json.loads(revised_as), now) if revision else finished:
            # Counted apart from the table: removing a day must not free its number.
            revision = get_state(db, "days.revision", 0) + 1
            set_state(db, "days.revision", revision)
            with db.transaction() as connection:
                connection.execute(
                    "UPDATE days SET revision = ?, revised_as = ? WHERE date = ?",
                    (revision, json.dumps(now), day),
                )


def _worth_sending(sent: list[Any], now: list[Any]) -> bool:
    """Each is the ratio, its uncertainty and the flags; then any energy loss and its own."""
    if len(sent) != len(now) or sent[2] != now[2] or sent[0] is None or now[0] is None:
        return sent != now
    return _has_moved(sent[:2], now[:2]) or (len(now) > 3 and _has_moved(sent[3:], now[3:]))


def _has_moved(sent: list[float], now: list[float]) -> bool:
    moved = abs(now[0] - sent[0]) > max(_TRIFLE, min(now[1], sent[1]) / 2)
    return bool(moved or abs(now[1] - sent[1]) > max(_TRIFLE, min(now[1], sent[1])))


def _alike(old: tuple[Any, ...], new: tuple[Any, ...], least: float) -> bool:
    close = max(least, 0.05 * new[1])
    return bool(abs(old[0] - new[0]) <= close >= abs(old[1] - new[1]) and old[2:] == new[2:])


def _span(first: date | None, last: date | None) -> tuple[str, str]:
    return (first or date.min).isoformat(), (last or date.max).isoformat()


def _measured(row: tuple[Any, ...]) -> Day:
    day, ratio, uncertainty, samples, flags, *rest = row
    return Day(date.fromisoformat(day), ratio, uncertainty, samples, tuple(flags.split()), *rest)


def _corrected(row: tuple[Any, ...]) -> Day:
    day, ratio, uncertainty, samples, flags, insolation, rain, factor, added, more = row[:10]
    derived = () if ratio is None else (*row[10:12], ratio)
    if ratio is not None and factor is not None:
        ratio = round(ratio * factor, 5)
        uncertainty = round(math.hypot(uncertainty, added), 5)
        flags = f"{flags} {more}"
    return _measured((day, ratio, uncertainty, samples, flags, insolation, rain, *derived))
