"""Each batch as one POST of the station's JSON message. Any 2xx reply confirms it."""

from collections.abc import Sequence

from station.records import Health, Record
from station.text import Text
from station.uplink.destinations.table import Caller, Session
from station.uplink.failures import RefusedError, RowsRejectedError, TooSoonError
from station.uplink.links.http import Poster
from station.uplink.message import Kind

_LONGEST_PAUSE_S = 3600


class _Webhook(Session):
    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._settings = caller.settings.webhook
        self._poster = Poster(caller.link, self._settings.url)

    def send(self, kind: Kind, records: Sequence[Record]) -> None:
        rows = [record.as_dict() for record in records]
        body = self._caller.payload(kind, rows, gzip=self._settings.compress)
        headers = {} if body.startswith(b"{") else {"Content-Encoding": "gzip"}
        if self._settings.token:
            headers["Authorization"] = f"Bearer {self._settings.token}"
        reply = self._poster.post(body, headers)
        if reply.ok:
            return
        where = {"host": self._poster.host, "status": reply.status}
        if reply.status in (400, 409, 413, 422):
            raise RowsRejectedError(Text("{host} rejected the data (HTTP {status}).", **where))
        if reply.status in (401, 403):
            raise RefusedError(
                Text("{host} refused the token (HTTP {status}). Check webhook.token.", **where)
            )
        if reply.status < 400 or reply.status in (404, 405, 410):
            raise RefusedError(
                Text("{host} has no such webhook (HTTP {status}). Check webhook.url.", **where)
            )
        busy = Text("{host} takes no data just now (HTTP {status}).", **where)
        if reply.retry_after_s is not None:
            raise TooSoonError(busy, min(reply.retry_after_s, _LONGEST_PAUSE_S))
        raise RefusedError(busy)

    def probe(self, health: Health) -> None:
        self.send("health", [health])

    def close(self, *, stopping: bool = False) -> None:
        self._poster.close()


def open_session(caller: Caller) -> Session:
    return _Webhook(caller)
