"""A modem's replies, through a whole session. The first byte picks the dialect."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from station.clock import VirtualClock
from station.settings.modem import Modem
from station.uplink.failures import ModemError
from station.uplink.links.modem import causes, network, sms
from station.uplink.links.modem.at import AtChannel
from station.uplink.links.modem.link import DIALECTS
from station.uplink.links.modem.sim import unlock_sim

_BETWEEN_REPLIES = b"\x1e"
_PAYLOAD = b"hello"
# What a sound modem says to each command, by how the command begins. The rest get OK.
_USUAL = {
    "AT+SPIC": "+SPIC: 3,10,3,10\nOK",
    "AT+CREG?": "+CREG: 0,5\nOK",
    "AT+CEREG?": "+CEREG: 0,2\nOK",
    "AT+CGREG?": "+CME ERROR: unknown",
    "AT+CSQ": "+CSQ: 17,99\nOK",
    "AT+CCLK?": '+CCLK: "26/03/14,12:00:05-12"\nOK',
    "AT+CGMI": "SIMCOM INCORPORATED\nOK",
    "AT+CGDCONT?": '+CGDCONT: 1,"IP","m2m"\n+CGDCONT: 2,"IPV4V6","ims"\nOK',
    "AT+CGATT?": "+CGATT: 1\nOK",
    "AT+CEER": "+CEER: Missing or unknown APN\nOK",
    "AT+CIPSHUT": "SHUT OK",
    "AT+CIPSEND": "> ",
    "AT+CIPRXGET=2": "+CIPRXGET: 2,0,5,0\nhello\nOK",
    "AT+CMGS": "> ",
    "text": "+CMGS: 7\nOK",
}
_OWN = {
    "a6": {
        "AT+CIPSTART": "+CIPNUM:0\nCONNECT OK\nOK",
        "hello": "OK\n+CIPRCV:0,5,hello\n+TCPCLOSED:0",
    },
    "sim800": {
        "AT+CIFSR": "10.1.2.3",
        "AT+CIPSTART": "OK\n0, CONNECT OK",
        "hello": "DATA ACCEPT:0,5\n+CIPRXGET: 1,0",
        "AT+CIPCLOSE": "0, CLOSE OK",
        "AT+CPOWD": "NORMAL POWER DOWN",
    },
    "sim7600": {
        "AT+NETCLOSE": "OK\n+NETCLOSE: 0",
        "AT+NETOPEN": "OK\n+NETOPEN: 0",
        "AT+CIPOPEN": "OK\n+CIPOPEN: 0,0",
        "hello": "OK\n+CIPSEND: 0,5,5\n+IPCLOSE: 0,1",
        "AT+CIPCLOSE": "OK\n+CIPCLOSE: 0,0",
    },
}
_OWN["a7670"] = _OWN["sim7600"]


class _Port:
    """A serial port that has the whole answer ready as soon as it is written to."""

    def __init__(self, answer: Callable[[bytes], bytes]) -> None:
        self._answer = answer
        self._unread = b""

    def fileno(self) -> int:
        return _always_ready()

    def write(self, data: bytes) -> None:
        self._unread += self._answer(data)

    def read(self, _size: int) -> bytes:
        unread, self._unread = self._unread, b""
        return unread


@cache
def _always_ready() -> int:
    return os.open(os.devnull, os.O_RDONLY)


def seeds() -> Iterator[bytes]:
    for number, model in enumerate(DIALECTS):
        yield bytes([number]) + _BETWEEN_REPLIES.join(_sound_replies(model))


def _sound_replies(model: str) -> list[bytes]:
    replies = []
    table = _USUAL | _OWN[model] | {"AT+CPIN?": "+CPIN: SIM PIN\nOK"}

    def answer(command: bytes) -> bytes:
        if command.startswith(b"AT+CPIN="):
            table["AT+CPIN?"] = "+CPIN: READY\nOK"
        said = next((table[key] for key in table if command.startswith(key.encode())), "OK")
        replies.append(f"\n{said}\n".replace("\n", "\r\n").encode())
        return replies[-1]

    with tempfile.TemporaryDirectory() as scratch:
        for step in _session(model, _Port(answer), Path(scratch)):
            step()
    return replies


def check(data: bytes, scratch: Path) -> None:
    if not data:
        return
    replies = iter(data[1:].split(_BETWEEN_REPLIES))
    model = list(DIALECTS)[data[0] % len(DIALECTS)]
    for step in _session(model, _Port(lambda _: next(replies, b"")), scratch):
        with suppress(ModemError):
            step()


def _session(model: str, port: Any, scratch: Path) -> list[Callable[[], object]]:
    at = AtChannel(port, patience=0)
    dialect, clock = DIALECTS[model](at), VirtualClock(datetime(2026, 3, 14, tzinfo=UTC))
    modem = Modem(model=model, apn="m2m", username="user")
    tried = scratch / "tried-pins"
    tried.unlink(missing_ok=True)

    def read_signal() -> None:
        assert network.signal_dbm(at) in (None, *range(-113, -50))

    return [
        lambda: at.answers(1),
        lambda: unlock_sim(dialect, "4711", tried, clock),
        lambda: network.await_registration(dialect, clock),
        read_signal,
        lambda: network.read_network_time(at),
        lambda: causes.check_make(at, modem),
        lambda: dialect.attach(dialect.profiles(modem)[-1]),
        lambda: causes.no_data_service(at, modem, None),
        lambda: dialect.open("example.com", 443),
        lambda: dialect.send(_PAYLOAD),
        lambda: dialect.receive(ask=True),
        dialect.close,
        lambda: sms.send_text(at, "+56912345678", "text"),
        dialect.switch_off,
    ]
