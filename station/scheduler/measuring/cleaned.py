"""Noting that someone has cleaned a module."""

from datetime import datetime, timedelta

from station.errors import InputError
from station.records import TWINS, Event
from station.storage.database import Database
from station.storage.tables.cleanings import (
    LoggedCleaning,
    add_cleaning,
    logged_cleanings,
    remove_cleaning,
)
from station.storage.tables.events import add_event
from station.text import Text

# A phone's clock may run a little ahead of the station's; a button may be pressed twice.
_SLACK = timedelta(minutes=10)


def note_cleaning(db: Database, which: str, now: datetime, at: datetime | None = None) -> Text:
    """Log a cleaning of "ref", "test" or "both", at `at` or now. Returns what to tell the user.

    The analysis job takes it into account within ten minutes.
    """
    messages = {
        "ref": Text("The reference module was cleaned."),
        "test": Text("The test module was cleaned."),
        "both": Text("Both modules were cleaned."),
    }
    if which not in messages:
        raise InputError(Text("Choose one of: {choices}.", choices=", ".join(messages)))
    at = at or now
    if at > now + _SLACK:
        raise InputError(Text("That time is still to come. Note a cleaning once it is done."))
    with db.transaction():
        fresh = [
            twin
            for twin in TWINS
            if which in (twin, "both")
            and all(abs(old.time - at) > _SLACK for old in logged_cleanings(db, twin))
        ]
        if not fresh:
            return Text("That cleaning was already noted.")
        for twin in fresh:
            add_cleaning(db, LoggedCleaning(at, twin))
        add_event(db, Event(at, "info", "cleaned", messages[which]))
    return messages[which]


def forget_cleaning(db: Database, which: str, near: datetime | None = None) -> datetime:
    """Take back the operator's latest note, or the one nearest to `near`. Returns its time."""
    with db.transaction():
        notes = [
            note
            for note in logged_cleanings(db)
            if which in (note.module, "both") and note.cleaner == "operator"
            if near is None or abs(note.time - near) <= timedelta(hours=17)
        ]
        if not notes:
            raise InputError(Text("No such cleaning was noted."))
        chosen = min(notes, key=lambda note: abs(note.time - (near or notes[-1].time))).time
        for note in notes:
            if note.time == chosen:
                remove_cleaning(db, note)
    return chosen
