"""What the station does by itself about a damaged database or a full card."""

import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from station.errors import CardFullError, CorruptDatabaseError, StorageError
from station.folder import DataFolder
from station.records import Event
from station.scheduler.context import Station, log
from station.storage.database import Database
from station.storage.safekeeping.aside import IDENTITY, new_identity, place_aside
from station.storage.safekeeping.room import has_room, keep_reserve, thin_oldest_curves
from station.storage.safekeeping.salvage import move_database, rebuild
from station.storage.safekeeping.second_copy import newest_id
from station.storage.tables.events import add_event
from station.storage.tables.state import get_state
from station.text import Text

Result = TypeVar("Result")

# Jobs in several threads may meet the same trouble at once.
_MENDING = threading.RLock()


def open_mended(folder: DataFolder, now: datetime) -> Database:
    """The folder's database, rebuilt first if it is damaged or has lost what its copy holds."""
    try:
        db = _open_with_room(folder)
    except CorruptDatabaseError:
        event = _rebuild(folder, now)
        db = Database(folder.database)
        add_event(db, event)
    try:
        damaged = _is_behind_its_copy(db, folder)
    except CorruptDatabaseError:
        damaged = True
    if damaged:
        _rebuild_open(db, folder, now)
    return db


def mending(station: Station, work: Callable[[], Result]) -> Result:
    """Do `work`. If the database is damaged or the card full, mend that and do it again."""
    while True:
        try:
            return work()
        except CardFullError as error:
            if not mend(station, error):
                raise
        except CorruptDatabaseError as error:
            mend(station, error)  # or another job just has
            return work()


def mend(station: Station, error: StorageError) -> bool:
    """Do something about the error, and say whether anything could be done."""
    with _MENDING:
        return _make_room(station) if isinstance(error, CardFullError) else mend_database(station)


def mend_database(station: Station) -> bool:
    """Rebuild the database if it is damaged, and say whether it was."""
    with _MENDING:
        if is_sound(station.db):
            return False
        _rebuild_open(station.db, station.folder, station.clock.now())
        return True


def is_sound(db: Database) -> bool:
    """Reads the whole file, on a connection of its own so that nothing has to wait for it."""
    try:
        with Database(db.path) as reader:
            return bool(reader.value("PRAGMA integrity_check(1)") == "ok")
    except CorruptDatabaseError:
        return False


def tend_card(station: Station) -> None:
    """Once there is room again, say so and set the reserve aside anew."""
    if has_room(station.db):
        keep_reserve(station.folder.reserve)
        _set_card_fault(station, None)


def identity(db: Database) -> str:
    if get_state(db, IDENTITY) is None:
        new_identity(db)
    return str(get_state(db, IDENTITY))


def drop_second_copy(station: Station, aside: Path | None = None) -> None:
    if station.second_copy:
        station.second_copy.close()
        station.second_copy = None
    if aside:
        move_database(station.folder.second_copy, aside)
    for part in station.folder.path.glob(f"{station.folder.second_copy.name}*"):
        part.unlink()


def _open_with_room(folder: DataFolder) -> Database:
    """Even to be read, a database needs room for its WAL's index."""
    try:
        return Database(folder.database)
    except CardFullError:
        folder.reserve.unlink(missing_ok=True)
        return Database(folder.database)


def _is_behind_its_copy(db: Database, folder: DataFolder) -> bool:
    """A file that was cut to nothing, or lost its WAL, opens without complaint."""
    newest, own = newest_id(db), get_state(db, IDENTITY)
    if not folder.second_copy.exists():
        return False
    with suppress(StorageError), Database(folder.second_copy) as copy:
        related = own == get_state(copy, IDENTITY) or (own is None and not newest)
        # Asked again, since a running daemon may have added to both in the meantime.
        return related and newest_id(copy) > newest_id(db)
    return False


def _rebuild_open(db: Database, folder: DataFolder, now: datetime) -> None:
    with db.closed():
        event = _rebuild(folder, now)
    add_event(db, event)


def _rebuild(folder: DataFolder, now: datetime) -> Event:
    aside = place_aside(folder, "damaged", now)
    salvaged = rebuild(folder.database, folder.second_copy, aside)
    message = Text(
        "The database was damaged, and has been rebuilt: {own} readings were saved from it and "
        "{copied} came from its second copy. The damaged file is kept in {folder}. If this "
        "happens again, change the card.",
        own=salvaged.from_damaged,
        copied=salvaged.from_copy,
        folder=aside.name,
    )
    log.error("%s", message)
    return Event(now, "error", "database_rebuilt", message)


def _make_room(station: Station) -> bool:
    """Give up one thing, the least precious first. False once there is nothing left to give."""
    folder = station.folder
    if folder.reserve.exists():
        folder.reserve.unlink()
    elif not _thinned(station):
        if not folder.second_copy.exists():
            return False
        drop_second_copy(station)
    message = Text(
        "The card is full. Readings go on in the room made by thinning old I-V curves, and sweeps "
        "have stopped. Free some space, or change the card."
    )
    with suppress(StorageError):
        _set_card_fault(station, message)
    return True


def _thinned(station: Station) -> bool:
    try:
        return thin_oldest_curves(station.db) > 0
    except CardFullError:
        return False


def _set_card_fault(station: Station, message: str | None) -> None:
    station.set_fault("card", message, mended=Text("The card has room again."), code="card_full")
