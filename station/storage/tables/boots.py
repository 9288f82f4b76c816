"""What is known of each boot while readings or curves wait for their time."""

import json
import uuid
from typing import Any

from station.storage.database import Database
from station.storage.tables.state import get_state, set_state

_BOOT, _RUN = "boot.", "clock.rtc_run"
_ALL = f"FROM state WHERE key GLOB '{_BOOT}*'"
# A longer step is no count: something else has set the chip.
_LONGEST_COUNT_S = 2 * 365 * 86400


def boot_facts(db: Database) -> dict[str, dict[str, Any]]:
    """By boot: `start` in true Unix seconds, or `rtc_start` by the count of the RTC's `run`."""
    rows = db.rows(f"SELECT key, value {_ALL}")
    return {key.removeprefix(_BOOT): json.loads(value) for key, value in rows}


def note_true_start(db: Database, boot: str, start: float) -> None:
    _add(db, boot, start=start)


def knows_rtc_start(db: Database, boot: str) -> bool:
    return "run" in get_state(db, _BOOT + boot, {})


def note_rtc_start(db: Database, boot: str, rtc_start: float) -> None:
    """Boots share a run for as long as the RTC neither stops nor is set."""
    with db.transaction():
        run, before = get_state(db, _RUN) or (None, rtc_start)
        if run is None or not -2 <= rtc_start - before <= _LONGEST_COUNT_S:
            run = uuid.uuid4().hex[:12]
        set_state(db, _RUN, [run, rtc_start])
        _add(db, boot, run=run, rtc_start=rtc_start)


def end_rtc_run(db: Database) -> None:
    """Call it before the RTC is set, and whenever the database may have missed that."""
    if get_state(db, _RUN):
        set_state(db, _RUN, None)


def forget_boots(db: Database) -> None:
    with db.transaction() as connection:
        connection.execute(f"DELETE {_ALL}")


def _add(db: Database, boot: str, **facts: Any) -> None:
    with db.transaction():
        set_state(db, _BOOT + boot, get_state(db, _BOOT + boot, {}) | facts)
