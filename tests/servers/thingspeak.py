"""A stand-in for ThingSpeak's write API, with the limits that its documents give a free account."""

import json
from datetime import UTC, datetime
from urllib.parse import parse_qsl, urlsplit

from tests.servers.http_server import HttpServer, Response

MOST_ROWS = 960
PAUSE_S = 15
FIELD_BYTES = 255


class ThingSpeak(HttpServer):
    """`entries` maps each stored time to its row. `now` gives the time that the rate limit uses.

    The documents do not say what becomes of a time that is stored already: it is skipped, or with
    `rejects_stored` it fails the call, or with `drops_stored` the whole call is dropped and
    answered as a success. With `zero_when_too_soon`, a bulk write that comes too soon
    is answered as a single one is, with 200 and `0`.
    """

    channel = 424242
    key = "K7W2P9XQ4M1ZR8TB"

    def __init__(
        self,
        now=None,
        tls=None,
        *,
        rejects_stored=False,
        drops_stored=False,
        zero_when_too_soon=False,
    ):
        super().__init__(tls=tls)
        self.entries = {}
        self.quota = 3_000_000
        self.too_soon = 0
        self.reply_headers = {}
        self._now = now or (lambda: datetime.now(UTC))
        self._rejects_stored, self._zero = rejects_stored, zero_when_too_soon
        self._drops_stored = drops_stored
        self._last_write = None

    def settings(self):
        return {
            "thingspeak.enabled": True,
            "thingspeak.url": self.url,
            "thingspeak.channel": self.channel,
            "thingspeak.write_key": self.key,
        }

    def answer(self, request):
        url = urlsplit(request.path)
        if url.path == "/update":
            return self._single(dict(parse_qsl(url.query or request.body.decode())))
        if url.path != f"/channels/{self.channel}/bulk_update.json":
            return _error(404, "error_resource_not_found")
        try:
            document = json.loads(request.body)
            return self._bulk(document.get("write_api_key"), document["updates"])
        except (ValueError, KeyError):
            return _error(400, "error_bad_request")

    def _single(self, row):
        if row.pop("api_key", None) != self.key:
            return Response(400, b"0")
        if self._is_too_soon() or not self._store({self._time(row): row}):
            return Response(200, b"0")
        return Response(200, str(len(self.entries)).encode())

    def _bulk(self, key, updates):
        if key != self.key:
            return _error(401, "error_auth_required")
        if self._is_too_soon():
            return Response(200, b"0") if self._zero else _error(429, "error_too_many_requests")
        if len(updates) > MOST_ROWS:
            return _error(413, "error_request_too_large")
        if len(self.entries) + len(updates) > self.quota:
            return _error(402, "error_payment_required")
        rows = {self._time(row): row for row in updates}
        too_long = any(len(str(v).encode()) > FIELD_BYTES for row in updates for v in row.values())
        repeated = self._rejects_stored and rows.keys() & self.entries.keys()
        if not rows or len(rows) < len(updates) or too_long or repeated:
            return _error(400, "error_bad_request")
        self._store({} if self._drops_stored and rows.keys() & self.entries.keys() else rows)
        return Response(202, b'{"success":true}', self.reply_headers)

    def _store(self, rows):
        new = {time: row for time, row in rows.items() if time not in self.entries}
        self.entries |= new
        self._last_write = self._now()
        return bool(new)

    def _is_too_soon(self):
        soon = self._last_write and (self._now() - self._last_write).total_seconds() < PAUSE_S
        self.too_soon += bool(soon)
        return soon

    def _time(self, row):
        """An unreadable time silently becomes the server's."""
        try:
            return datetime.fromisoformat(row["created_at"]).astimezone(UTC)
        except (KeyError, ValueError):
            return self._now()


def _error(status, code):
    return Response(
        status, json.dumps({"status": str(status), "error": {"error_code": code}}).encode()
    )
