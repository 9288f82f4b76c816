"""Brokers that are no general ones, each in the one habit that its source or documents give."""

import socketserver
from contextlib import suppress

from tests.servers.threaded import ThreadedServer

_CONNECT, _PUBLISH = 1, 3


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        owner = self.server.owner
        with suppress(OSError, IndexError):
            line = owner.tls.wrap_socket(self.request, True) if owner.tls else self.request
            with line, line.makefile("rb") as incoming:
                while answer := self._answer(owner, *_packet(incoming)):
                    line.sendall(answer)

    def _answer(self, owner, kind, body):
        if kind == _CONNECT and owner.admits:
            return b"\x20\x03\x00\x00\x00"
        if kind == _PUBLISH:
            end = 2 + int.from_bytes(body[:2])
            code = owner.judge(body[2:end].decode(), body[end + 3 :])
            return code is not None and b"\x40\x03" + body[end : end + 2] + bytes([code])
        return None


def _packet(incoming):
    kind, size, shift = incoming.read(1)[0] >> 4, 0, 0
    while True:
        byte = incoming.read(1)[0]
        size, shift = size | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            return kind, incoming.read(size)


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True


class StrictBroker(ThreadedServer):
    """MQTT 5. `judge(topic, payload)` gives a message's reason code, or `None` to hang up.

    Unless it `admits` clients, it hangs up at the login, as AWS IoT Core does for its policies.
    """

    def __init__(self, judge=None, *, tls=None, admits=True):
        self.judge, self.tls, self.admits = judge, tls, admits
        super().__init__(_Server, _Handler)


def as_thingsboard(topic, _payload):
    """`MqttTransportHandler` answers "topic name invalid" to any topic but its own."""
    return 0 if topic.startswith(("v1/", "v2/")) else 0x90
