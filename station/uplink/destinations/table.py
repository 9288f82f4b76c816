"""The table of destinations. A new one is a module with `open_session`, and a line here."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module

from station.clock import Clock
from station.records import Day, Health, Reading, Record
from station.settings.model import Settings
from station.storage.tables.outbox import IMPORTED, STREAMS, Stream
from station.text import Text
from station.uplink.digest import digest
from station.uplink.links.link import Link
from station.uplink.message import Kind, Message, encode

# Some 15 kB a batch: a poor connection lasts that long, and a lost one costs little.
_MOST_BY_MODEM = {"readings": 60, "days": 60, "curves": 2}


def link_rest_s(settings: Settings) -> int:
    """For how long a working link may hold a row back: the modem's batch, the hourly radio."""
    by_modem = settings.modem.enabled and settings.upload.link != "network"
    return max(settings.modem.batch_s * by_modem, 3600 * (settings.wifi.radio == "hourly"))


@dataclass(frozen=True)
class Caller:
    """Who opens a session, and over what. `daemon` is false for a command or a test.

    With `follows_batch`, what the last batch by modem told of the station still holds.
    """

    settings: Settings
    link: Link
    clock: Clock
    daemon: bool = False
    follows_batch: bool = False

    def payload(self, kind: Kind, rows: Sequence[Mapping[str, object]], *, gzip: bool) -> bytes:
        """The station's JSON message; with `gzip`, packed if the link is metered."""
        settings, site = self.settings, self.settings.site
        period_s = min(settings.schedule.interval_s, settings.upload.health_s)
        every_s = max(period_s, link_rest_s(settings))
        message = Message(site.id, kind, self.clock.now(), rows, site.name, site.park, every_s)
        return encode(message, compress=gzip and self.link.metered)


class Session(ABC):
    """Talk with one destination over one link. Each call raises an `UploadError` or succeeds."""

    # Whether the daemon should keep it open between uploads, where that is free.
    stays_open = False
    # Whether it takes only one row at a time.
    single_rows = False

    @abstractmethod
    def send(self, kind: Kind, records: Sequence[Record]) -> None:
        """Return only once the far end has confirmed all of them."""

    @abstractmethod
    def probe(self, health: Health) -> None:
        """Prove the address and the credentials, and store no reading."""

    @abstractmethod
    def close(self, *, stopping: bool = False) -> None:
        """`stopping`: the station will not be back soon."""

    def announce(self) -> None:  # noqa: B027
        """Tell the far end what this station is, if it cares."""

    def show_latest(self, reading: Reading | None, day: Day | None) -> None:  # noqa: B027
        """Give the present values to a far end that shows those rather than history."""


@dataclass(frozen=True)
class Destination:
    """`name` is that of its settings section and of its module."""

    name: str
    label: Text
    required: tuple[str, ...]
    most_rows: Mapping[str, int] = field(hash=False)
    takes_health: bool = True
    pause_s: float = 0.0
    # Whether a row that it holds already may cost the whole batch.
    minds_repeats: bool = False

    def enabled(self, settings: Settings) -> bool:
        return bool(settings.get(f"{self.name}.enabled"))

    def lacks(self, settings: Settings) -> Text | None:
        keys = [f"{self.name}.{name}" for name in self.required]
        missing = ", ".join(key for key in keys if not settings.get(key))
        return Text("Its settings are not complete. Set {keys}.", keys=missing) if missing else None

    def digest(self, settings: Settings) -> str:
        own = getattr(settings, self.name)
        timing = (settings.schedule, settings.power, settings.wifi)
        return digest(own, settings.site, settings.upload, settings.modem, *timing)

    def streams(self, settings: Settings) -> list[Stream]:
        carried = [stream for stream in STREAMS if stream.kind in self.most_rows]
        return [stream for stream in carried if settings.upload.imported or stream is not IMPORTED]

    def batch_size(self, stream: Stream, link: Link) -> int:
        most = self.most_rows[stream.kind]
        return min(most, _MOST_BY_MODEM[stream.kind]) if link.metered else most

    def open(self, caller: Caller) -> Session:
        # Imported only now, as a station that uses no MQTT should not hold paho in memory.
        session: Session = import_module(f"{__package__}.{self.name}").open_session(caller)
        return session


_JSON_ROWS = {"readings": 250, "days": 250, "curves": 10}

DESTINATIONS = {
    destination.name: destination
    for destination in (
        # The limits of a free account: 960 rows a call, and 15 s between calls.
        Destination(
            "thingspeak",
            Text("ThingSpeak"),
            ("url", "channel", "write_key"),
            {"readings": 960},
            takes_health=False,
            pause_s=15.5,
            minds_repeats=True,
        ),
        Destination("webhook", Text("Webhook"), ("url",), _JSON_ROWS),
        Destination("mqtt", Text("MQTT"), ("host",), _JSON_ROWS),
    )
}


def enabled_destinations(settings: Settings) -> list[Destination]:
    return [destination for destination in DESTINATIONS.values() if destination.enabled(settings)]
