"""The log of cleanings, by hand or by the washer."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from station.records import Record, Twin
from station.storage.database import Database
from station.storage.times import from_seconds, to_seconds

Cleaner = Literal["operator", "washer"]


@dataclass(frozen=True, slots=True)
class LoggedCleaning(Record):
    time: datetime
    module: Twin
    cleaner: Cleaner = "operator"


def add_cleaning(db: Database, cleaning: LoggedCleaning) -> bool:
    """Store it; `False` if it was there already."""
    with db.transaction() as connection:
        cursor = connection.execute(
            "INSERT OR IGNORE INTO cleanings (time, module, cleaner) VALUES (?, ?, ?)",
            (to_seconds(cleaning.time), cleaning.module, cleaning.cleaner),
        )
    return cursor.rowcount > 0


def remove_cleaning(db: Database, cleaning: LoggedCleaning) -> None:
    with db.transaction() as connection:
        connection.execute(
            "DELETE FROM cleanings WHERE time = ? AND module = ?",
            (to_seconds(cleaning.time), cleaning.module),
        )


def logged_cleanings(db: Database, module: Twin | None = None) -> list[LoggedCleaning]:
    """Of one module or of both, oldest first."""
    rows = db.rows(
        "SELECT time, module, cleaner FROM cleanings WHERE ?1 IS NULL OR module = ?1 "
        "ORDER BY time, module",
        (module,),
    )
    return [LoggedCleaning(from_seconds(time), *rest) for time, *rest in rows]


def last_cleaned(db: Database, module: Twin) -> datetime | None:
    time = db.value("SELECT max(time) FROM cleanings WHERE module = ?", (module,))
    return None if time is None else from_seconds(time)


def digest_of_cleanings(db: Database) -> list[tuple[str, int, int]]:
    """A few numbers that change whenever the log does."""
    return db.rows("SELECT module, count(*), sum(time) FROM cleanings GROUP BY module")
