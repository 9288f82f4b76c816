"""How the uploads stand, from the database alone: no link is touched."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from station.records import Record
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.outbox import IMPORTED, Outbox, SetAside
from station.storage.times import from_seconds
from station.uplink.destinations.table import Destination, enabled_destinations
from station.uplink.links.choice import told_together
from station.uplink.links.modem.state import load_modem_state
from station.uplink.progress import load_progress

_SHOWN_SET_ASIDE = 20


@dataclass(frozen=True, slots=True)
class DestinationStatus(Record):
    """The counts are of readings, days and curves together.

    `backlog` can be sent now, and `oldest_unsent` is the time of its oldest row. Neither counts
    `imported_backlog`, which waits for WiFi, or `untimed`, which waits for the right time.
    `link` is "network" or "modem": that of `last_success`. `error` ends at the next success.
    """

    name: str
    label: str
    last_success: datetime | None
    link: str | None
    error: str | None
    backlog: int
    oldest_unsent: datetime | None
    imported_backlog: int
    untimed: int
    set_aside: int
    latest_set_aside: tuple[SetAside, ...]

    def as_dict(self) -> dict[str, Any]:
        rows = [row.as_dict() for row in self.latest_set_aside]
        return Record.as_dict(self) | {"latest_set_aside": rows}


@dataclass(frozen=True, slots=True)
class UplinkStatus(Record):
    """`destinations` are those switched on. `modem_bytes` is an estimate for this month (UTC)."""

    destinations: tuple[DestinationStatus, ...]
    link: str | None
    signal_dbm: int | None
    modem_bytes: int
    modem_budget_bytes: int | None
    modem_error: str | None

    def as_dict(self) -> dict[str, Any]:
        return Record.as_dict(self) | {"destinations": [d.as_dict() for d in self.destinations]}


def uplink_status(db: Database, settings: Settings, now: datetime) -> UplinkStatus:
    destinations = [destination_status(db, settings, d) for d in enabled_destinations(settings)]
    successes = [(d.last_success, d.link) for d in destinations if d.last_success and d.link]
    modem = load_modem_state(db, now)
    fitted = settings.modem.enabled or bool(modem.interface and modem.used_bytes)
    return UplinkStatus(
        destinations=tuple(destinations),
        link=max(successes)[1] if successes else None,
        signal_dbm=modem.signal_dbm if fitted else None,
        modem_bytes=modem.used_bytes,
        modem_budget_bytes=(round(settings.modem.budget_mb * 1e6) or None) if fitted else None,
        modem_error=modem.error if fitted else None,
    )


def destination_status(
    db: Database, settings: Settings, destination: Destination
) -> DestinationStatus:
    progress = load_progress(db, destination.name, destination.digest(settings))
    errors = [progress.errors[link] for link in ("network", "modem") if link in progress.errors]
    outboxes = [Outbox(db, destination.name, stream) for stream in destination.streams(settings)]
    backlogs = {outbox.stream: outbox.backlog() for outbox in outboxes}
    own = [backlog for stream, backlog in backlogs.items() if stream is not IMPORTED]
    aside = [row for outbox in outboxes for row in outbox.rows_set_aside(_SHOWN_SET_ASIDE)]
    aside.sort(key=lambda row: row.time, reverse=True)
    return DestinationStatus(
        name=destination.name,
        label=destination.label,
        last_success=from_seconds(int(progress.last_success)) if progress.last_success else None,
        link=progress.link,
        error=destination.lacks(settings) or (told_together(*errors) if errors else None),
        backlog=sum(backlog.unsent for backlog in own),
        oldest_unsent=min((b.oldest_unsent for b in own if b.oldest_unsent), default=None),
        imported_backlog=backlogs[IMPORTED].unsent if IMPORTED in backlogs else 0,
        untimed=sum(backlog.untimed for backlog in own),
        set_aside=sum(backlog.set_aside for backlog in backlogs.values()),
        latest_set_aside=tuple(aside[:_SHOWN_SET_ASIDE]),
    )
