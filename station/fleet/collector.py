"""Takes the stations' messages from the broker into the database, and notices who is silent."""

import logging
import threading
import zlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from paho.mqtt.client import MQTTMessage

from station.clock import Clock, SystemClock
from station.fleet.address import Address, OutageError, RefusedError
from station.fleet.store import BadRowError, Contact, Store
from station.fleet.subscription import Subscription
from station.settings.certificate import ClientCertificate
from station.uplink.message import Message, MessageError, decode

log = logging.getLogger("station.fleet")

_LONGEST_RETRY_S = 10
_LOOK_FOR_SILENCE_S = 60
_MISSED_UPLOADS = 3
_LONGEST_PERIOD_S = 31 * 86400


@dataclass(frozen=True)
class Share:
    """One of `count` parts of the fleet, numbered from 1.

    Each collector reads everything and stores its own part. MQTT's shared subscriptions would do
    the same for less traffic, but Mosquitto 2.0.11 forgets them when it restarts, and drops what
    comes before the collectors are back.
    """

    number: int = 1
    count: int = 1

    def holds(self, station: str) -> bool:
        return zlib.crc32(station.encode()) % self.count == self.number - 1


@dataclass
class Collector:
    """Keep `session` secret: a broker hands a session, queue and all, to any user who names it."""

    broker: Address
    database: Address
    ca_file: Path | None = None
    session: str = field(default="collector", repr=False)
    share: Share = field(default_factory=Share)
    silent_after: timedelta = timedelta(hours=3)
    clock: Clock = field(default_factory=SystemClock)
    certificate: ClientCertificate | None = None

    def check(self) -> None:
        """Make the tables and the session. From then on the broker keeps every message."""
        Store(self.database).close()
        self._subscribe().close()

    def leave(self) -> None:
        """End this share's session, so that the broker stops keeping messages for it."""
        self._subscribe(forget=True).close()

    def run(self, stop: threading.Event) -> None:
        """Collect until `stop`. It waits out any outage; a login refused at the start is raised."""
        started, trouble, retry_s = False, "", 0.5
        while not stop.is_set():
            try:
                # The session comes first: it keeps the messages while the database is down.
                with closing(self._subscribe()) as broker, closing(Store(self.database)) as store:
                    log.info("Collecting from %s into %s.", self.broker, self.database)
                    started, look_at = True, self.clock.monotonic() + _LOOK_FOR_SILENCE_S
                    while not stop.is_set():
                        look_at = self._step(broker, store, look_at)
                        trouble, retry_s = "", 0.5
            except (OutageError, RefusedError) as error:
                if isinstance(error, RefusedError) and not started:
                    raise
                if error.message != trouble:
                    log.warning("%s Trying again.", error.message)
                trouble = error.message
                stop.wait(retry_s)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    @property
    def _client_id(self) -> str:
        # No station's ID has a dot, so none takes this one by chance.
        return f"{self.session}.{self.share.number}.of.{self.share.count}"

    def _subscribe(self, *, forget: bool = False) -> Subscription:
        return Subscription(
            self.broker, self._client_id, self.ca_file, forget=forget, certificate=self.certificate
        )

    def _step(self, broker: Subscription, store: Store, look_at: float) -> float:
        """Store one batch. Returns when next to look for silent stations."""
        batch = broker.receive(wait_s=0.25)
        self._store(store, [one for one in batch if self.share.holds(one.topic.split("/")[1])])
        broker.confirm(batch)
        # While a backlog drains, a station that seems late may only be further down the queue.
        if len(batch) > 1 or self.clock.monotonic() < look_at:
            return look_at
        self._report_silence(store)
        return self.clock.monotonic() + _LOOK_FOR_SILENCE_S

    def _store(self, store: Store, batch: Sequence[MQTTMessage]) -> None:
        readable = []
        for delivery in batch:
            if not delivery.payload:
                continue  # This is how a retained message is cleared.
            try:
                readable.append((delivery, decode(bytes(delivery.payload), delivery.topic)))
            except MessageError as error:
                self._reject(store, delivery, error.message)
        if not readable:
            return
        try:
            contacts = [self._contact(message, one.retain) for one, message in readable]
            for station in store.add(contacts, self.clock.now()):
                log.info("Station %s is back.", station)
        except BadRowError as error:
            if len(readable) == 1:
                self._reject(store, readable[0][0], error.message)
            else:
                for delivery, _ in readable:
                    self._store(store, [delivery])

    def _contact(self, message: Message, retained: bool) -> Contact:
        now = self.clock.now()
        period = timedelta(seconds=min(message.every_s or 0, _LONGEST_PERIOD_S))
        patience = max(self.silent_after, _MISSED_UPLOADS * period)
        # The broker, not the station, sends a last will, and an old status to each new reader.
        if retained or (message.kind == "status" and not message.rows[0]["online"]):
            return Contact(message, None, min(message.sent.astimezone(now.tzinfo), now) + patience)
        return Contact(message, now, now + patience)

    def _reject(self, store: Store, delivery: MQTTMessage, reason: str) -> None:
        store.reject(delivery.topic, bytes(delivery.payload), reason, self.clock.now())
        log.warning("A message on %r is set aside in `rejected`. %s", delivery.topic[:200], reason)

    def _report_silence(self, store: Store) -> None:
        now = self.clock.now()
        for station, seen in store.overdue(now).items():
            if self.share.holds(station) and store.mark_silent(station, now):
                log.warning("Station %s is silent since %s UTC.", station, f"{seen:%F %H:%M}")
