"""A modem's TCP connection as an ordinary socket, so that TLS, HTTP, MQTT and SMTP run over it."""

import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from station.uplink.failures import ModemError
from station.uplink.links.modem.at import CommandRefusedError

_ASK_EVERY_S = 1.0
_LAST_WORDS_S = 2.0

# The operator bills whole IP packets, which the modem does not show. So each piece of data is
# reckoned with its headers and its acknowledgement, and each connection with a name look-up
# and the seven packets that open and close it.
_HEADER_BYTES = 52
_PIECE_BYTES = 2 * _HEADER_BYTES
CONNECTION_BYTES = 200 + 7 * _HEADER_BYTES


class Carrier(Protocol):
    """An open connection, as `Dialect` describes it."""

    closed: bool
    data_waits: bool

    @property
    def most_send_bytes(self) -> int: ...
    def fileno(self) -> int: ...
    def send(self, data: bytes) -> bool: ...
    def receive(self, *, ask: bool) -> bytes: ...
    def close(self) -> None: ...


class Stream:
    """A thread that carries bytes between one end of a socket pair and the open connection."""

    def __init__(self, dialect: Carrier, allowance: Callable[[int], bool]) -> None:
        self.socket, self._inner = socket.socketpair()
        self.failure: ModemError | None = None
        self._dialect = dialect
        self._allowance = allowance
        self._stop_at = float("inf")
        self._inner.settimeout(_LAST_WORDS_S * 5)
        self._thread = threading.Thread(target=self._run, name="modem", daemon=True)
        self._thread.start()

    def finish(self) -> None:
        """End the connection, after a moment for what is already written, such as a goodbye."""
        self._stop_at = time.monotonic() + _LAST_WORDS_S
        with suppress(OSError):
            self._inner.shutdown(socket.SHUT_RD)
        self._thread.join()

    def _run(self) -> None:
        try:
            with self._inner, suppress(OSError, CommandRefusedError):
                self._carry()
            self._dialect.close()
        except ModemError as error:
            self.failure = ModemError(error.message)  # without the frames, which hold this stream

    def _carry(self) -> None:
        dialect = self._dialect
        quiet = False
        while time.monotonic() < self._stop_at:
            was_closed = dialect.closed
            # The last of the data may still wait in the modem after the peer has closed.
            if received := dialect.receive(ask=was_closed or quiet):
                if not self._allowance(_PIECE_BYTES + len(received)):
                    return
                self._inner.sendall(received)
            elif was_closed:
                return
            busy = dialect.closed or dialect.data_waits
            ready, _, _ = select.select(
                [dialect.fileno(), self._inner.fileno()], [], [], 0 if busy else _ASK_EVERY_S
            )
            quiet = not ready
            if self._inner.fileno() in ready and not dialect.closed:
                data = self._inner.recv(dialect.most_send_bytes)
                if not data or not self._allowance(_PIECE_BYTES + len(data)):
                    return
                if not self._sent(data):
                    dialect.closed = True

    def _sent(self, data: bytes) -> bool:
        try:
            return self._dialect.send(data)
        except CommandRefusedError:
            return False  # the peer may have closed with an answer that is still to be read
