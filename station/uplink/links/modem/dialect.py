"""What differs between modems. The commands follow those that the TinyGSM library sends."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

from station.settings.modem import Modem
from station.uplink.failures import ModemError
from station.uplink.links.modem.at import AtChannel, CommandRefusedError

# The longest that attaching or connecting may take, in seconds.
NETWORK_WAIT_S = 85.0
SEND_WAIT_S = 30.0


class ServiceRefusedError(ModemError):
    """The modem itself will not start its data service. The network was not asked."""


class Dialect(ABC):
    """One TCP connection at a time. A refused step raises `CommandRefusedError`."""

    power_key_s: ClassVar[float]
    reset_s: ClassVar[float]
    start_s: ClassVar[float]
    most_send_bytes: ClassVar[int]
    registration_commands: ClassVar[tuple[str, ...]] = ("+CREG",)
    network_time_command: ClassVar[str] = "+CTZU=1"
    reset_command: ClassVar[str] = "+CFUN=1,1"
    # An unasked line that says the connection is gone.
    closed_line: ClassVar[str]

    def __init__(self, at: AtChannel) -> None:
        self.at = at
        self.closed = True
        self.data_waits = False
        at.on_line = self._hear

    def _hear(self, line: str) -> None:
        if re.fullmatch(self.closed_line, line):
            self.closed = True
        elif re.fullmatch(r"\+CIPRXGET: ?1,\d+", line):
            self.data_waits = True

    def fileno(self) -> int:
        return self.at.fileno()

    def profiles(self, modem: Modem) -> list[Modem]:
        """The settings, in each of the ways that `attach` may try them, the likeliest first."""
        return [modem]

    def set_apn(self, modem: Modem) -> None:  # noqa: B027
        """Before registration. A 2G network does not ask for it then."""

    @abstractmethod
    def pin_tries_left(self) -> int | None:
        """`None` if the modem cannot tell."""

    @abstractmethod
    def attach(self, modem: Modem) -> bool:
        """Start the data service afresh. False if the network turns the APN down."""

    @abstractmethod
    def open(self, host: str, port: int) -> bool:
        """False if the host cannot be reached."""

    @abstractmethod
    def send(self, data: bytes) -> bool:
        """False unless the modem took all of it."""

    @abstractmethod
    def receive(self, *, ask: bool) -> bytes:
        """What has arrived. With `ask`, do not rely on the modem having announced it."""

    @abstractmethod
    def close(self) -> None: ...

    def switch_off(self) -> None:
        self.at.command("+CPOF")


class SimcomDialect(Dialect):
    """SIMCom's modems keep received data until it is fetched."""

    def receive(self, *, ask: bool) -> bytes:
        self.at.listen()
        if ask or self.data_waits:
            self.data_waits = False
            try:
                left = self.at.command("+CIPRXGET=2,0,1460", r"\+CIPRXGET: ?2,\d+,\d+,(\d+)", "OK")
                self.data_waits |= int(left[1]) > 0
            except CommandRefusedError:
                pass  # how they say that nothing waits
        return self.at.take_data()
