"""ThingSpeak's write API. A channel has one row for each moment, so it carries only readings."""

import json
import math
from collections.abc import Sequence
from datetime import UTC
from typing import Any
from urllib.parse import urlencode

from station.records import Health, Reading, Record
from station.text import Text
from station.uplink.destinations.table import DESTINATIONS, Caller, Session
from station.uplink.failures import RefusedError, RowsRejectedError, TooSoonError
from station.uplink.links.http import Poster, Reply, portal_answered
from station.uplink.message import Kind

# Fields 1 to 7 in the order of the published station, so its channels and charts still fit,
# each with its decimals.
FIELDS = {
    "g_test": 2,
    "g_ref": 2,
    "isc_test": 5,
    "isc_ref": 5,
    "temp_test": 2,
    "temp_ref": 2,
    "soiling_ratio": 5,
}
_NO_ACTION = 421


def to_update(reading: Reading, field8: str = "none") -> dict[str, Any]:
    """One row of a bulk write. A missing value is left out: ThingSpeak would chart a 0."""
    update: dict[str, Any] = {"created_at": f"{reading.time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"}
    names = FIELDS if field8 == "none" else FIELDS | {field8: 3}
    for number, (name, decimals) in enumerate(names.items(), 1):
        value = getattr(reading, name)
        if value is not None and math.isfinite(value):
            update[f"field{number}"] = round(value, decimals)
    if reading.flags:
        update["status"] = " ".join(reading.flags)[:255]
    return update


class _BulkWrites(Session):
    def __init__(self, caller: Caller) -> None:
        self._settings = settings = caller.settings.thingspeak
        bulk = f"channels/{settings.channel}/bulk_update.json"
        self._poster = Poster(caller.link, f"{settings.url}/{bulk if settings.bulk else 'update'}")

    def send(self, kind: Kind, records: Sequence[Record]) -> None:
        # Two rows of one second would spoil the whole call. The channel could keep only one.
        updates = {r.time: r for r in records if isinstance(r, Reading)}.values()
        self._judge(self._write([to_update(r, self._settings.field8) for r in updates]))

    def probe(self, health: Health) -> None:
        # An empty write stores nothing. If emptiness is the only complaint, the key has passed.
        reply = self._write([])
        if reply.status not in (400, _NO_ACTION):
            self._judge(reply)

    def close(self, *, stopping: bool = False) -> None:
        self._poster.close()

    def _write(self, updates: list[dict[str, Any]]) -> Reply:
        body = {"write_api_key": self._settings.write_key, "updates": updates}
        return self._poster.post(json.dumps(body, separators=(",", ":")).encode())

    def _judge(self, reply: Reply) -> None:
        answer = _json(reply.body)
        success = answer.get("success") if isinstance(answer, dict) else None
        if reply.ok and success in (True, "true"):
            return
        if reply.status == 429 or (reply.ok and (answer == 0 or success is False)):
            raise TooSoonError(
                Text(
                    "ThingSpeak did not store the readings and asks for a pause. If this lasts, "
                    "check that nothing else writes to the channel, and check the write key."
                ),
                max(reply.retry_after_s or 0, DESTINATIONS["thingspeak"].pause_s),
            )
        if reply.ok:
            raise portal_answered(self._poster.host)
        if reply.status in (400, 413, _NO_ACTION, 422):
            raise RowsRejectedError(
                Text("ThingSpeak rejected the data (HTTP {status}).", status=reply.status)
            )
        raise RefusedError(self._refusal(reply.status))

    def _refusal(self, status: int) -> Text:
        channel = self._settings.channel
        if status in (401, 403):
            return Text(
                "The write key is wrong for ThingSpeak channel {channel}. Copy the Write API Key "
                "from the channel's API Keys tab into thingspeak.write_key.",
                channel=channel,
            )
        if status == 402:
            return Text("The ThingSpeak account has used up its messages. Renew or upgrade it.")
        if status == 404:
            return Text(
                "ThingSpeak has no channel {channel}. Check thingspeak.channel and thingspeak.url.",
                channel=channel,
            )
        return Text("ThingSpeak takes no data just now (HTTP {status}).", status=status)


class _SingleWrites(_BulkWrites):
    """For a server with no bulk write. It answers with the new row's number, or with 0."""

    single_rows = True

    def probe(self, health: Health) -> None:
        # No write could prove the key without storing a row, so this only finds the server.
        if (reply := self._post({})).status in (404, 405):
            self._judge(reply)

    def _write(self, updates: list[dict[str, Any]]) -> Reply:
        [update] = updates
        return self._post({"api_key": self._settings.write_key, **update})

    def _post(self, form: dict[str, Any]) -> Reply:
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        return self._poster.post(urlencode(form).encode(), headers)

    def _judge(self, reply: Reply) -> None:
        number = _json(reply.body)
        if not isinstance(number, int) or reply.status not in (200, 400):
            super()._judge(reply)
        elif number <= 0:
            # Waiting would never end if the time is taken. A row set aside gets a second try.
            raise RowsRejectedError(
                Text(
                    "ThingSpeak answered 0: the write key is wrong, the write came too soon, or "
                    "the channel has a row of that time already."
                )
            )


def _json(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None


def open_session(caller: Caller) -> Session:
    return (_BulkWrites if caller.settings.thingspeak.bulk else _SingleWrites)(caller)
