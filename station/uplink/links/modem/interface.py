"""A modem that Linux shows as a network interface: it, or NetworkManager, does the dialling."""

import select
import socket
from collections.abc import Callable

from station.buses import Board
from station.clock import Clock
from station.settings.modem import Modem
from station.text import Text
from station.uplink.failures import ModemError
from station.uplink.links.interfaces import bytes_passed, connected_modem, modem_interfaces

# A stick that shares the station's power switch starts later than the Pi.
_START_S = 60


def bring_up(modem: Modem, board: Callable[[], Board], clock: Clock) -> str:
    """The name of the interface, once it is connected. Raises a `StationError`."""
    if modem.apn:
        board().host.connect_mobile()
    for _ in range(max(1, round(_START_S * modem.patience))):
        if name := connected_modem(modem.interface):
            return name
        clock.sleep(1)
    if idle := modem_interfaces(modem.interface):
        raise ModemError(
            Text(
                "The modem's interface {name} is not connected. Check its SIM and its signal; "
                "one that does not dial by itself needs modem.apn.",
                name=idle[0],
            )
        )
    raise ModemError(
        Text(
            "No network interface is a modem. Check its USB cable, or give its name in "
            "modem.interface."
        )
    )


class _SocketCarrier:
    most_send_bytes = 8192
    data_waits = False

    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        self.closed = False

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, data: bytes) -> bool:
        try:
            self._socket.sendall(data)
        except OSError:
            return False
        return True

    def receive(self, *, ask: bool) -> bytes:
        if not select.select([self._socket], [], [], 0)[0]:
            return b""
        data = self._socket.recv(self.most_send_bytes)
        self.closed |= not data
        return data

    def close(self) -> None:
        self._socket.close()


class InterfaceModem:
    def __init__(self, name: str) -> None:
        self._name = name
        self._counted = bytes_passed(name)

    def open(self, host: str, port: int, timeout_s: float) -> _SocketCarrier | None:
        """`None` if the host cannot be reached."""
        from station.uplink.links.bound import connect_by

        try:
            connected = connect_by([self._name], host, port, timeout_s)
        except OSError:
            return None
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # What waits here is not yet counted, so it is by how much the budget can be overrun.
        connected.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
        return _SocketCarrier(connected)

    def new_bytes(self) -> int:
        """What the kernel has counted since the last call, retransmissions and look-ups too.

        Between uses nothing is counted: a stick chats with the Pi all day, and that is not billed.
        """
        before, self._counted = self._counted, bytes_passed(self._name)
        return max(self._counted - before, 0)
