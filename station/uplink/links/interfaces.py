"""The system's network interfaces: which are modems, where routes lead, and what has passed."""

import os
import socket
import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_SYSFS = Path("/sys/class/net")
_MODEM_TYPES = {"DEVTYPE=wwan", "DEVTYPE=ppp"}
_MODEM_DRIVERS = {"cdc_ether", "cdc_ncm", "rndis_host"}
# Realtek's and ASIX's Ethernet chips use those drivers too.
_ETHERNET_MAKERS = {"0bda", "0b95"}
_ETHERNET_TYPE, _ETHERNET_HEADER_BYTES = "1", 14

# Addresses kept for documents, so only a default route leads there. Nothing is sent to them.
ANYWHERE = {socket.AF_INET: "203.0.113.1", socket.AF_INET6: "2001:db8:ffff::1"}

# From rtnetlink(7).
_NEW_ROUTE, _GET_ROUTE, _REQUEST, _FIB_MATCH = 24, 26, 1, 0x2000
_DESTINATION, _DEVICE, _GATEWAY, _METRIC = 1, 4, 5, 6
_HEADER = struct.Struct("=IHH8xBB6xI")


class Route(NamedTuple):
    metric: int
    device: str
    # Empty where the address is a neighbour, or the device has only one.
    gateway: str


def devices() -> list[str]:
    with suppress(OSError):  # a sandbox may forbid the question
        return [name for _, name in socket.if_nameindex()]
    return []


def modem_interfaces(choice: str) -> list[str]:
    """Those that are there now. `choice` is `modem.interface`."""
    return [name for name in devices() if (_is_modem(name) if choice == "auto" else name == choice)]


def connected_modem(choice: str) -> str | None:
    """The modem's interface, if it has a way out."""
    return next(filter(families, modem_interfaces(choice)), None)


def _is_modem(name: str) -> bool:
    if _MODEM_TYPES.intersection(_attribute(name, "uevent").split()):
        return True
    driver = Path(os.path.realpath(_SYSFS / name / "device/driver")).name
    maker = _attribute(name, "device/../idVendor")
    return driver in _MODEM_DRIVERS and maker not in _ETHERNET_MAKERS


def _attribute(name: str, file: str) -> str:
    with suppress(OSError):
        return (_SYSFS / name / file).read_text(errors="replace").strip()
    return ""


def bytes_passed(name: str) -> int:
    """Of IP packets, both ways, since the interface appeared; 0 if it is gone."""
    header = _ETHERNET_HEADER_BYTES if _attribute(name, "type") == _ETHERNET_TYPE else 0
    for line in Path("/proc/net/dev").read_text(errors="replace").splitlines():
        device, _, numbers = line.rpartition(":")
        if device.strip() == name:
            counts = list(map(int, numbers.split()))
            return counts[0] + counts[8] - header * (counts[1] + counts[9])
    return 0


def families(device: str) -> list[socket.AddressFamily]:
    """Those in which the device has a default route."""
    return [family for family, address in ANYWHERE.items() if route_to(address, device)]


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def route_to(address: str, device: str | None = None) -> Route | None:
    """The route that the kernel would take, by `device` if one is given. Nothing is sent."""
    family = family_of(address)
    try:
        packed = socket.inet_pton(family, address)
        asked = struct.pack("=HH", 4 + len(packed), _DESTINATION) + packed
        if device:
            asked += struct.pack("=HHI", 8, _DEVICE, socket.if_nametoindex(device))
        size = _HEADER.size + len(asked)
        header = _HEADER.pack(size, _GET_ROUTE, _REQUEST, family, 8 * len(packed), _FIB_MATCH)
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
            kernel.send(header + asked)
            told = _route_attributes(kernel.recv(8192))
        if _DEVICE not in told:
            return None
        route = Route(
            struct.unpack("=I", told.get(_METRIC, bytes(4)))[0],
            socket.if_indextoname(struct.unpack("=I", told[_DEVICE])[0]),
            socket.inet_ntop(family, told[_GATEWAY]) if _GATEWAY in told else "",
        )
    except OSError:
        return None
    return route if device in (None, route.device) else None


def _route_attributes(reply: bytes) -> dict[int, bytes]:
    size, kind, *_ = _HEADER.unpack_from(reply)
    found, at = {}, _HEADER.size
    while kind == _NEW_ROUTE and at < size:
        length, name = struct.unpack_from("=HH", reply, at)
        found[name] = reply[at + 4 : at + length]
        at += (length + 3) & ~3
    return found
