"""Connections and name look-ups that keep to some interfaces, whatever the routes prefer.

The system's resolver cannot be bound to an interface, so names are asked for here (RFC 1035).
"""

import errno
import ipaddress
import secrets
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from station.uplink.links.interfaces import ANYWHERE, families, family_of, route_to

# Where the first names only a forwarder on this computer, the others name its servers.
_RESOLVER_FILES = (
    Path("/etc/resolv.conf"),
    Path("/run/systemd/resolve/resolv.conf"),
    Path("/run/NetworkManager/no-stub-resolv.conf"),
)
_HOSTS_FILE = Path("/etc/hosts")
_DNS_PORT = 53
_DNS_WAIT_S = 3.0
_DNS_ROUNDS = 2
_RECORD_TYPES = {socket.AF_INET: 1, socket.AF_INET6: 28}
_NO_SUCH_NAME = 3


def connect_by(devices: Sequence[str], host: str, port: int, timeout_s: float) -> socket.socket:
    """As `socket.create_connection`, with its errors, but no packet leaves by another device."""
    code = errno.ENETUNREACH
    for address in _addresses(host, devices):
        try:
            return _connected(devices, socket.SOCK_STREAM, address, port, timeout_s)
        except OSError as error:
            code = error.errno or errno.ETIMEDOUT
    raise OSError(code, "No connection")


def _connected(
    devices: Sequence[str], kind: int, address: str, port: int, timeout_s: float
) -> socket.socket:
    route = route_to(address)
    if route is None or route.device not in devices:
        route = min(filter(None, (route_to(address, name) for name in devices)), default=None)
    if route is None:
        raise OSError(errno.ENETUNREACH, "No route")
    with ExitStack() as unless_connected:
        made = unless_connected.enter_context(socket.socket(family_of(address), kind))
        # It needs no privilege since Linux 5.7.
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, route.device.encode())
        made.settimeout(timeout_s)
        made.connect((address, port))
        unless_connected.pop_all()
    return made


def _addresses(host: str, devices: Sequence[str]) -> Iterator[str]:
    """IPv6 is asked for only if IPv4 leads nowhere, as each question costs."""
    if _address(host):
        yield host
        return
    name = host.encode("idna").decode().lower().rstrip(".")
    if listed := [words[0] for words in _lines(_HOSTS_FILE) if name in words[1:]]:
        yield from listed
        return
    if name.endswith(".local"):  # asked of the neighbours, not of a server
        yield from (
            str(found[4][0]) for found in socket.getaddrinfo(name, 0, 0, socket.SOCK_STREAM)
        )
        return
    settings = [words for file in _RESOLVER_FILES for words in _lines(file)]
    domains = [word for key, *words in settings if key in ("search", "domain") for word in words]
    names = [name] if "." in name else [*(f"{name}.{end}" for end in dict.fromkeys(domains)), name]
    servers = _servers([words[1] for words in settings if words[0] == "nameserver"], devices)
    found = []
    for family in sorted({f for device in devices for f in families(device)}) or [socket.AF_INET]:
        answers = (_ask(servers, devices, each, family) for each in names)
        found += (addresses := next(filter(None, answers), []))
        yield from addresses
    if not found:
        raise socket.gaierror(socket.EAI_NONAME, "No such name")


def _lines(file: Path) -> list[list[str]]:
    with suppress(OSError):
        lines = file.read_text(errors="replace").lower().splitlines()
        return [words for line in lines if len(words := line.partition("#")[0].split()) > 1]
    return []


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(text)
    return None


def _servers(listed: list[str], devices: Sequence[str]) -> list[str]:
    """The system's own, but for another interface's neighbours, and then the devices' routers."""

    def is_ours(server: str) -> bool:
        address, route = _address(server), route_to(server)
        # A forwarder on this computer would ask over any interface.
        if not address or address.is_loopback or not route:
            return False
        return route.device in devices or route[1:] == _default_way(server, route.device)

    ways = [route_to(ANYWHERE[socket.AF_INET], device) for device in devices]
    routers = [way.gateway for way in ways if way and way.gateway]
    return list(dict.fromkeys([*filter(is_ours, listed), *routers]))


def _default_way(server: str, device: str) -> tuple[str, str] | None:
    route = route_to(ANYWHERE[family_of(server)], device)
    return route[1:] if route else None


def _ask(
    servers: list[str], devices: Sequence[str], name: str, family: socket.AddressFamily
) -> list[str]:
    """Empty if a server says that there is none. Raises `OSError` if none of them says."""
    for server in servers * _DNS_ROUNDS:
        question = dns_question(name, family)
        with (
            suppress(OSError, ValueError),
            _connected(devices, socket.SOCK_DGRAM, server, _DNS_PORT, _DNS_WAIT_S) as asking,
        ):
            asking.send(question)
            return dns_addresses(question, asking.recv(4096), family)
    raise OSError(errno.ENETUNREACH, "No name server answers")


def dns_question(name: str, family: socket.AddressFamily) -> bytes:
    labels = b"".join(bytes([len(label)]) + label for label in name.encode().split(b".") if label)
    header = secrets.token_bytes(2) + struct.pack("!HH6x", 0x0100, 1)  # with recursion
    return header + labels + struct.pack("!xHH", _RECORD_TYPES[family], 1)


def dns_addresses(question: bytes, reply: bytes, family: socket.AddressFamily) -> list[str]:
    """Raises `ValueError` unless `reply` is a sound answer to `question`."""
    at, addresses = len(question), []
    try:
        flags, count = struct.unpack_from("!2xH2xH", reply)
        is_answer = flags & 0x8000 and flags & 0xF in (0, _NO_SUCH_NAME)
        if not is_answer or reply[:2] + reply[12:at].lower() != question[:2] + question[12:]:
            raise ValueError("Not the answer")
        for _ in range(count):
            # A name ends with an empty label, or with two bytes that point at an earlier one.
            while 0 < reply[at] < 0xC0:
                at += 1 + reply[at]
            at += 2 if reply[at] else 1
            kind, size = struct.unpack_from("!H6xH", reply, at)
            at += 10 + size
            if kind == _RECORD_TYPES[family]:
                addresses.append(socket.inet_ntop(family, reply[at - size : at]))
    except (IndexError, struct.error):
        raise ValueError("Cut short") from None
    return addresses
