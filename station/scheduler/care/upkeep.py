"""Housekeeping after each reading: the second copy, the card, the settings file."""

import shutil
import time
from contextlib import suppress

from station.errors import CorruptDatabaseError, StorageError
from station.memory import give_back_memory
from station.scheduler.care.recovery import (
    drop_second_copy,
    identity,
    is_sound,
    mend_database,
    tend_card,
)
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.settings.file import LiveSettings
from station.storage.database import Database
from station.storage.safekeeping.aside import IDENTITY, place_aside
from station.storage.safekeeping.second_copy import bring_level, copy_new_readings, history_changed
from station.storage.tables.state import get_state, set_state
from station.text import Text

_CHECKED = "database_checked"
_LEVEL_EVERY_S = 6 * 3600


def keep_up(station: Station) -> None:
    _note_settings(station)
    tend_card(station)
    now = station.clock.now()
    daily = get_state(station.db, _CHECKED) != now.date().isoformat()
    if daily:
        # Before the copy is brought level, so that damage does not spread to it.
        mend_database(station)
        _clear_scraps(station)
    if "card" not in station.faults():
        due = now.timestamp() % _LEVEL_EVERY_S < station.settings.schedule.interval_s
        _keep_second_copy(station, level=due, daily=daily)
    if daily:
        set_state(station.db, _CHECKED, now.date().isoformat())
    give_back_memory()


def _keep_second_copy(station: Station, *, level: bool, daily: bool) -> None:
    try:
        copy, is_new = _own_copy(station)
        if daily and not is_sound(copy):
            raise CorruptDatabaseError(str(copy.path))
        all_history = daily or is_new or history_changed(station.db, copy)
        if all_history or level:
            bring_level(station.db, copy, all_history=all_history)
        else:
            copy_new_readings(station.db, copy)
    except CorruptDatabaseError:
        if not is_sound(station.db):
            raise
        drop_second_copy(station)
        message = Text("The database's second copy was damaged, and has been made anew.")
        station.note("warning", "second_copy_rebuilt", message)
        bring_level(station.db, _own_copy(station)[0], all_history=True)


def _own_copy(station: Station) -> tuple[Database, bool]:
    """The copy of this very database. That of an earlier one, as after a restore, is set aside."""
    own = identity(station.db)
    copy = station.second_copy = station.second_copy or Database(station.folder.second_copy)
    found = get_state(copy, IDENTITY)
    if found not in (own, None):
        drop_second_copy(station, place_aside(station.folder, "earlier-copy", station.clock.now()))
        return _own_copy(station)
    return copy, found is None


def _note_settings(station: Station) -> None:
    live = station.read_settings
    if isinstance(live, LiveSettings):
        live()
        message = live.problem and Text(
            "The settings file is broken, so the last good settings stay in force. {problem}",
            problem=live.problem,
        )
        mended = Text("The settings file is valid again.")
        with suppress(StorageError):
            station.set_fault("settings", message, mended=mended, code="settings_broken")


def _clear_scraps(station: Station) -> None:
    """Remove the half-written files that a power cut leaves."""
    for scrap in (*station.folder.path.glob(".*.part*"), *station.folder.path.glob(".backup-*")):
        with suppress(OSError):
            if time.time() - scrap.stat().st_mtime > 86400:
                shutil.rmtree(scrap) if scrap.is_dir() else scrap.unlink()


UPKEEP_JOB = Job(
    "upkeep", keep_up, lambda settings: settings.schedule.interval_s, "storage", 6, at_start=True
)
