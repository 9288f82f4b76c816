"""What is remembered of the modem between its uses."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime

from station.storage.database import Database
from station.storage.tables.state import get_state, set_state

_KEY = "modem"


@dataclass
class ModemState:
    # The calendar month, in UTC, that `used_bytes` counts.
    month: str = ""
    used_bytes: int = 0
    signal_dbm: int | None = None
    error: str | None = None
    # A digest of the settings under which the data service was left up and idle.
    attached_as: str | None = None
    off: bool = False
    # The network interface that last carried the data, if it was not the serial port.
    interface: str | None = None
    # A digest of the settings that all below is about.
    tried_as: str | None = None
    # Restarts since a connection last opened, and the Unix time of the latest.
    restarts: int = 0
    restarted_at: float = 0.0
    # The Unix time since which no connection has opened, if any has been tried.
    unreached_since: float | None = None
    # Which of the dialect's profiles is tried first, and which has carried a connection.
    profile: int = 0
    proven: int | None = None


def load_modem_state(db: Database, now: datetime) -> ModemState:
    stored = get_state(db, _KEY, {})
    state = ModemState(**{f.name: stored[f.name] for f in fields(ModemState) if f.name in stored})
    month = f"{now:%Y-%m}"
    # A clock that falls back to an earlier month must not open a new budget. One that was more
    # than a year ahead was the wrong one.
    if month > state.month or f"{now.year + 1}-{now:%m}" < state.month:
        state.month, state.used_bytes = month, 0
    return state


def save_modem_state(db: Database, state: ModemState) -> None:
    set_state(db, _KEY, asdict(state))
