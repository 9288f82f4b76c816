"""MQTT with QoS 1: the station's messages, its status with a last will, and Home Assistant."""

import secrets
from collections.abc import Sequence
from contextlib import closing, suppress

from station.records import Day, Health, Reading, Record
from station.uplink.destinations.discovery import LATEST, announcements, latest_payload
from station.uplink.destinations.mqtt_client import BrokerConnection, too_large
from station.uplink.destinations.table import Caller, Session
from station.uplink.failures import LinkError, RefusedError, UploadError
from station.uplink.message import Kind, topic

# AWS IoT Core takes no larger payload, though the packet size that it announces is larger.
_MOST_BATCH_BYTES = 128_000


class _Mqtt(Session):
    stays_open = True

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._settings = caller.settings.mqtt
        self._station = caller.settings.site.id
        self._connection: BrokerConnection | None = None
        # The present values, and whether this connection has carried them.
        self._latest: tuple[Reading | None, Day | None] | None = None
        self._shown = False

    def send(self, kind: Kind, records: Sequence[Record]) -> None:
        rows = [record.as_dict() for record in records]
        payload = self._caller.payload(kind, rows, gzip=self._settings.compress)
        if len(payload) > _MOST_BATCH_BYTES and len(rows) > 1:
            raise too_large(self._settings.host, len(payload))
        kept = self._connection
        try:
            self._connected().publish(topic(self._station, kind), payload)
        except LinkError:
            if kept is None or kept is not self._connection or self._caller.link.metered:
                raise
            # A router may forget an idle connection while the link itself is good.
            self._connected().publish(topic(self._station, kind), payload)

    def announce(self) -> None:
        if not self._settings.home_assistant:
            return
        if self._caller.link.metered:
            self.close()  # the modem carries one connection at a time
        # On a connection of its own: a fleet's broker forbids these topics, and may hang up.
        with suppress(RefusedError), closing(self._open()) as connection:
            for where, payload in announcements(self._caller.settings).items():
                connection.publish(where, payload, retain=True)
            if self._caller.follows_batch:  # a broker that forgot those forgot this too
                connection.publish(*self._status(online=True), retain=True)
            if self._latest and self._caller.link.metered:
                # A sensor that is described anew counts as expired until its next value.
                self._publish_latest(connection, *self._latest)

    def show_latest(self, reading: Reading | None, day: Day | None) -> None:
        # Each new reading goes, even with the values of the last: the sensors would expire.
        if self._settings.home_assistant and not (self._shown and self._latest == (reading, day)):
            with suppress(RefusedError):
                self._publish_latest(self._connected(), reading, day)
            self._latest, self._shown = (reading, day), True

    def probe(self, health: Health) -> None:
        # With no will and no status: a test must not change what the station is seen to be.
        self._connection = self._open()
        self.send("health", [health])

    def close(self, *, stopping: bool = False) -> None:
        if connection := self._connection:
            if stopping and connection.alive:
                with suppress(UploadError):
                    connection.publish(*self._status(online=False), retain=True)
            connection.close()
        self._connection = None

    def _connected(self) -> BrokerConnection:
        if self._connection and self._connection.alive:
            return self._connection
        self.close()
        caller = self._caller
        # Only a standing connection leaves a will: the end of another is no news.
        standing = caller.daemon and not caller.link.metered
        will = self._status(online=False) if standing else None
        # Under the same name, the broker first ends the daemon's old connection and tells its will.
        connection = self._open(self._station if caller.daemon else None, will)
        self._connection, self._shown = connection, False
        if not caller.follows_batch:
            connection.publish(*self._status(online=True), retain=True)
        if not caller.link.metered:
            with suppress(LinkError):
                self.announce()  # the broker may have restarted and forgotten
        return connection

    def _open(
        self, name: str | None = None, will: tuple[str, bytes] | None = None
    ) -> BrokerConnection:
        # A second client of the station's own name would throw the daemon off the broker.
        name = name or f"{self._station}-{secrets.token_hex(3)}"
        return BrokerConnection(self._caller.link, self._settings, name, will)

    def _publish_latest(
        self, connection: BrokerConnection, reading: Reading | None, day: Day | None
    ) -> None:
        connection.publish(topic(self._station, LATEST), latest_payload(reading, day), retain=True)

    def _status(self, *, online: bool) -> tuple[str, bytes]:
        payload = self._caller.payload("status", [{"online": online}], gzip=False)
        return topic(self._station, "status"), payload


def open_session(caller: Caller) -> Session:
    return _Mqtt(caller)
