"""A station with WiFi and a USB stick, made of network namespaces. Nothing can leave them.

For a process that `unshare` has put in namespaces of its own. Its own is the station's; each
link's far side is another, with a name server and a webhook at the same addresses in both.
"""

import ctypes
import os
import select
import socket
import struct
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.servers.http_server import WebhookReceiver

_CLONE_NEWNET = 0x40000000
_LIBC = ctypes.CDLL(None, use_errno=True)
SERVER, PUBLIC_DNS, NAME = "198.51.100.7", "198.51.100.53", "data.example.com"


def ip(*commands):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


@contextmanager
def unprivileged():
    """This thread and those that it starts have no capability in force, as under the unit."""
    header, sets = struct.pack("Ii", 0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert _LIBC.capget(header, sets) == 0
    assert _LIBC.capset(header, (ctypes.c_uint32 * 6)(0, sets[1], sets[2], 0, *sets[4:])) == 0
    try:
        yield
    finally:
        assert _LIBC.capset(header, sets) == 0


class FarSide(ExitStack):
    """A router at `{net}.1` with the internet behind it, on the station's `device`."""

    def __init__(self, device, net, metric):
        super().__init__()
        self.device, self.router, self.metric = device, f"{net}.1", metric
        self.asked, self.answers = [], True
        self._billed = 0
        home = self.enter_context(Path("/proc/thread-self/ns/net").open())  # noqa: SIM115
        assert _LIBC.unshare(_CLONE_NEWNET) == 0
        try:
            self._build(f"/proc/{os.getpid()}/fd/{home.fileno()}")
        finally:
            assert _LIBC.setns(home.fileno(), _CLONE_NEWNET) == 0
        self.callback(ip, f"link del {device}")
        ip(f"link set {device} addrgenmode none", f"addr add {net}.100/24 dev {device}")
        self.connect()

    def connect(self):
        route = f"route add default via {self.router} dev {self.device} metric {self.metric}"
        ip(f"link set {self.device} up", route)

    def disconnect(self):
        ip(f"link set {self.device} down")

    @property
    def billed_bytes(self):
        """Every IPv4 packet, both ways, as the far side saw it."""
        while select.select([self._tap], [], [], 0)[0]:
            packet, (_, protocol, *_) = self._tap.recvfrom(70000)
            self._billed += len(packet) if protocol == 0x0800 else 0
        return self._billed

    def _build(self, home):
        ip(
            f"link add name far type veth peer name {self.device} netns {home}",
            "link set far addrgenmode none",
            *(f"addr add {each} dev far" for each in (f"{self.router}/24", SERVER, PUBLIC_DNS)),
            "link set far up",
            "link set lo up",
        )
        self._tap = self.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM))
        self._tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._tap.bind(("far", 3))  # every protocol
        self.webhook = self.enter_context(WebhookReceiver())
        self._serve(self._answer_names, socket.SOCK_DGRAM, self.router, 53)
        self._serve(self._answer_names, socket.SOCK_DGRAM, PUBLIC_DNS, 53)
        self._serve(self._relay, socket.SOCK_STREAM, SERVER, 80)

    def _serve(self, serve, kind, *address):
        server = self.enter_context(socket.socket(socket.AF_INET, kind))
        server.bind(address)
        if kind == socket.SOCK_STREAM:
            server.listen()
        threading.Thread(target=serve, args=[server], daemon=True).start()

    def _relay(self, server):
        while True:
            near, _ = server.accept()
            with near, socket.create_connection(("127.0.0.1", self.webhook.port)) as far:
                other = {near: far, far: near}
                try:
                    while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                        other[ready].sendall(data)
                except ConnectionError:
                    continue

    def _answer_names(self, server):
        while True:
            question, asker = server.recvfrom(512)
            self.asked.append(question)
            if self.answers:
                server.sendto(dns_reply(question), asker)


def dns_reply(question):
    """The one name that is known is an alias, as those of hosted services are."""
    if b"\x04data\x07example\x03com\0\0\x01" not in question:
        return question[:2] + b"\x81\x83" + question[4:]
    alias = b"\xc0\x0c" + struct.pack("!HHIH", 5, 1, 60, 5) + b"\x02lb\xc0\x11"
    record = b"\x02lb\xc0\x11" + struct.pack("!HHIH", 1, 1, 60, 4) + socket.inet_aton(SERVER)
    return question[:2] + struct.pack("!5H", 0x8180, 1, 2, 0, 0) + question[12:] + alias + record


def show_driver(sysfs, name, driver, *, maker="12d1", kind=None):
    """Lay a USB network device out as the kernel does."""
    usb = sysfs / "devices" / f"usb-{name}"
    (usb / "1-1:1.0").mkdir(parents=True)
    (usb / "idVendor").write_text(f"{maker}\n")
    (usb / "1-1:1.0/driver").symlink_to(f"../../../bus/usb/drivers/{driver}")
    (sysfs / name).mkdir()
    (sysfs / name / "device").symlink_to(usb / "1-1:1.0")
    (sysfs / name / "type").write_text("1\n")
    (sysfs / name / "uevent").write_text(f"DEVTYPE={kind}\n" * bool(kind) + f"INTERFACE={name}\n")
