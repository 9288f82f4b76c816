"""What lies around an emulated modem: its SIM, the mobile network, and what goes wrong."""

import ipaddress
import math
import socket
from dataclasses import dataclass, field

# TCP with timestamps over IPv4, in segments of the size that mobile networks commonly allow.
_HEADER_BYTES = 52
_SEGMENT_BYTES = 1348
# A DNS question and its answer, then three packets to open a connection and four to close it.
_LOOK_UP_BYTES = 65 + 130
_OPEN_AND_CLOSE_BYTES = 2 * 60 + 5 * _HEADER_BYTES


@dataclass
class Sim:
    inserted: bool = True
    pin: str = ""
    tries_left: int = 3


@dataclass
class ModemFaults:
    # Replies come in pieces, with unasked lines between them.
    choppy: bool = False
    # It answers nothing, and ignores its power key, until it is reset.
    stuck: bool = False
    # After so many more bytes are sent, `mishap` happens once: the connection is "dropped", the
    # modem is "unregistered" for its next few looks at the network, or it gets "stuck".
    mishap_after_bytes: int | None = None
    mishap: str = "dropped"
    # Once turned away, it asks no more until a restart: "radio", "reset" or "power".
    gives_up_until: str | None = None
    # It has lost sight of its SIM, and looks again only when it starts.
    sim_lost: bool = False
    # Its flight-mode pin is high.
    grounded: bool = False
    # On USB its port is gone while it is off or starting, and a new one comes afterwards.
    on_usb: bool = False
    # A SIM7600's whole answer to +NETOPEN, whatever the network would say.
    netopen: tuple[str, ...] | None = None
    # An A6 that opens no connection after +CSTT until it is reset, and one without +CIPMUX.
    login_breaks: bool = False
    single_connection: bool = False
    # It registers and attaches, but opens no connection until it next starts.
    jammed: bool = False


@dataclass
class MobileNetwork:
    """`registration` is as in +CREG: 1 home, 2 searching, 3 denied, 5 roaming."""

    registration: int = 1
    signal: int = 18
    # `None` takes any APN except "wrong".
    apn: str | None = None
    login: tuple[str, str] | None = None
    # The zone in quarters of an hour; `None` where the operator sends no time.
    zone: int | None = -12
    # Where (host, port) leads, if not to the same port on loopback.
    routes: dict[tuple[str, int], int] = field(default_factory=dict)
    # As an operator counts: whole IP packets, both ways, with an acknowledgement for each.
    billed_bytes: int = 0
    sms: list[tuple[str, bytes]] = field(default_factory=list)
    # As on LTE: a modem that starts its radio with no good APN is not let on at all.
    apn_to_register: bool = False
    # False where the SIM is let on for calls and SMS alone.
    packets: bool = True
    pdp_types: tuple[str, ...] = ("IP", "IPV4V6")
    # The contexts that the operator's profile in a SIM7600 will not open, and those that it
    # opens to its own voice network, where no server is.
    barred_contexts: tuple[int, ...] = ()
    voice_contexts: tuple[int, ...] = ()

    def admits(self, apn: str, login: tuple[str, str]) -> bool:
        known = apn != "wrong" if self.apn is None else apn == self.apn
        return known and self.login in (None, login)

    def dial(self, host: str, port: int) -> socket.socket | None:
        """The bench's internet is this computer: nothing but loopback can be reached."""
        self.billed_bytes += _LOOK_UP_BYTES + _OPEN_AND_CLOSE_BYTES
        if (host, port) in self.routes:
            host, port = "127.0.0.1", self.routes[host, port]
        try:
            address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
            if not address.is_loopback:
                return None
            connection = socket.create_connection((str(address), port), 10)
        except (OSError, ValueError):
            return None
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def bill(self, data: bytes) -> None:
        self.billed_bytes += len(data) + math.ceil(len(data) / _SEGMENT_BYTES) * 2 * _HEADER_BYTES
