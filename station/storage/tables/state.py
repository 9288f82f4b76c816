"""Small named values that must outlive a restart."""

import json
from typing import Any

from station.storage.database import Database
from station.text import pack, unpack


def get_state(db: Database, key: str, default: Any = None) -> Any:
    stored = db.value("SELECT value FROM state WHERE key = ?", (key,))
    return default if stored is None else unpack(json.loads(stored))


def set_state(db: Database, key: str, value: Any) -> None:
    """Store JSON values and `Text`. An unchanged value costs the card no write."""
    with db.transaction() as connection:
        connection.execute(
            "INSERT INTO state VALUES (?1, ?2) "
            "ON CONFLICT (key) DO UPDATE SET value = ?2 WHERE value <> ?2",
            (key, json.dumps(pack(value), separators=(",", ":"))),
        )
