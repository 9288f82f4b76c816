"""The table of events: what happened to the station, in words."""

import json

from station.records import Event
from station.storage.database import Database
from station.storage.times import from_seconds, to_seconds
from station.text import pack, unpack


def add_event(db: Database, event: Event) -> None:
    with db.transaction() as connection:
        connection.execute(
            "INSERT INTO events (time, level, code, message) VALUES (?, ?, ?, ?)",
            (to_seconds(event.time), event.level, event.code, json.dumps(pack(event.message))),
        )


def recent_events(
    db: Database, limit: int = 100, before_id: int | None = None
) -> list[tuple[int, Event]]:
    """The newest events first, each with its id; `before_id` gives the next page."""
    rows = db.rows(
        "SELECT id, time, level, code, message FROM events WHERE id < ? ORDER BY id DESC LIMIT ?",
        (2**62 if before_id is None else before_id, limit),
    )
    return [
        (number, Event(from_seconds(time), level, code, unpack(json.loads(message))))
        for number, time, level, code, message in rows
    ]


def last_of(db: Database, codes: tuple[str, ...]) -> str | None:
    """Which of these codes the latest such event has."""
    marks = ", ".join("?" * len(codes))
    found = db.value(
        f"SELECT code FROM events WHERE code IN ({marks}) ORDER BY id DESC LIMIT 1", codes
    )
    return None if found is None else str(found)
