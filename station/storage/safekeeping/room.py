"""Room for readings on a full card. No reading is ever dropped to make it."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from station.storage.database import Database
from station.storage.safekeeping.second_copy import insert_rows

# SQLite needs free space even to delete. This file is given up to provide it.
RESERVE_BYTES = 8_000_000
_ROOMY_BYTES = 50_000_000
_POINT_BYTES = 8
_THIN_POINTS = 16
_BATCH = 100


def has_room(db: Database) -> bool:
    """Whether the card is well clear of full."""
    pages = db.value("PRAGMA max_page_count") - db.value("PRAGMA page_count")
    free = min(pages * db.value("PRAGMA page_size"), shutil.disk_usage(db.path.parent).free)
    return bool(free > _ROOMY_BYTES)


def keep_reserve(path: Path) -> None:
    if not path.exists():
        with suppress(OSError), path.open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, RESERVE_BYTES)


def thin_oldest_curves(db: Database) -> int:
    """Cut the oldest fitted curves to a few points, or else to none; return how many were cut.

    Their key points, fits and findings stay.
    """
    for keep in (_THIN_POINTS, 0):
        with db.transaction() as connection:
            found = connection.execute(
                "SELECT * FROM curves WHERE length(points) > ? AND analysis IS NOT NULL "
                "ORDER BY id LIMIT ?",
                (keep * _POINT_BYTES, _BATCH),
            )
            place = [column[0] for column in found.description].index("points")
            rows = [(*r[:place], _thinned(r[place], keep), *r[place + 1 :]) for r in found]
            # Shrunk in place they would keep their pages; written anew they pack into fewer.
            connection.executemany("DELETE FROM curves WHERE id = ?", (row[:1] for row in rows))
            insert_rows(db, "curves", rows)
        if rows:
            return len(rows)
    return 0


def _thinned(points: bytes, keep: int) -> bytes:
    last = len(points) // _POINT_BYTES - 1
    starts = (round(step * last / (keep - 1)) * _POINT_BYTES for step in range(keep))
    return b"".join(points[start : start + _POINT_BYTES] for start in starts)
