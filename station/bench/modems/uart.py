"""The serial side of an emulated modem: a pty, and the thread that serves it."""

import os
import random
import select
import socket
import threading
import time
import tty
from abc import ABC, abstractmethod
from contextlib import suppress

from station.bench.modems.network import ModemFaults

_UNASKED = ('+CMTI: "SM",3', '*PSUTTZ: 2026,3,14,15,9,26,"-12",0', "+CTZV: -12,0", "DST: 0", "RING")


class ModemUart(ABC):
    """Subclasses run under `lock`, which anything else that changes the modem must hold too."""

    def __init__(self, faults: ModemFaults, seed: int) -> None:
        self.faults = faults
        self.lock = threading.RLock()
        self.connection: socket.socket | None = None
        self._random = random.Random(seed)
        self._outgoing = b""
        # The far end stays open here too, or the pty would hang up between two users.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        self._bell, self._ringer = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, name="bench modem", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """The thread ends, and closes what it used."""
        self._ringer.close()

    @abstractmethod
    def from_host(self, data: bytes) -> None: ...

    @abstractmethod
    def from_peer(self, data: bytes) -> None:
        """Empty when the peer has closed."""

    def emit(self, data: bytes) -> None:
        self._outgoing += data

    def say(self, *lines: str, data: bytes = b"") -> None:
        """Reply lines; `data` follows the last one directly."""
        for line in lines:
            if self.faults.choppy and self._random.random() < 0.3:
                self.emit(f"\r\n{self._random.choice(_UNASKED)}\r\n".encode())
            self.emit(f"\r\n{line}\r\n".encode())
        self.emit(data)

    def hang_up(self) -> None:
        if self.connection:
            self.connection.close()
            self.connection = None

    def _serve(self) -> None:
        while True:
            peer = self.connection
            sources: list[int | socket.socket] = [self._near, self._bell, *([peer] if peer else [])]
            try:
                readable, writable, _ = select.select(
                    sources, [self._near] if self._outgoing else [], []
                )
            except (OSError, ValueError):
                continue  # a reset has closed the connection just now
            if self._bell in readable:
                break
            with self.lock:
                if peer and peer in readable and peer is self.connection:
                    self.from_peer(_received(peer))
                if self._near in readable:
                    with suppress(BlockingIOError):
                        self.from_host(os.read(self._near, 4096))
            if writable:
                self._write_some()
        self.hang_up()
        self._bell.close()
        os.close(self._near)
        os.close(self._far)

    def _write_some(self) -> None:
        size = self._random.choice((1, 3, 9, 40, 500)) if self.faults.choppy else 4096
        with self.lock, suppress(BlockingIOError):
            self._outgoing = self._outgoing[os.write(self._near, self._outgoing[:size]) :]
        if self.faults.choppy:
            time.sleep(0.0001)  # so that the host reads this piece by itself


def _received(peer: socket.socket) -> bytes:
    try:
        return peer.recv(1348)
    except OSError:
        return b""
