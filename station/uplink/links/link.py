"""A link is a way to open a TCP connection. This is the plain one: WiFi or Ethernet."""

import socket
import ssl
from abc import ABC, abstractmethod
from typing import ClassVar

from station.settings.uplink import Upload
from station.text import Text
from station.uplink.failures import LinkError
from station.uplink.links.interfaces import devices, families, modem_interfaces
from station.uplink.links.tls import secure, tls_context


class Link(ABC):
    name: ClassVar[str]
    label: ClassVar[Text]
    # Each byte costs money, and the link is not up between uploads.
    metered: ClassVar[bool]

    def __init__(self, upload: Upload) -> None:
        self.ca_file = upload.ca_file
        self.timeout_s = upload.timeout_s
        self.has_connected = False

    def connect(self, host: str, port: int, *, tls: bool | ssl.SSLContext = False) -> socket.socket:
        """A connected socket with a timeout, for the caller to close. Raises `LinkError`.

        `tls` may be a context of the caller's own, such as one with a client certificate.
        """
        context = tls_context(self.ca_file) if tls is True else tls
        plain = self._open(host, port)
        plain.settimeout(self.timeout_s)
        connected = secure(plain, host, port, context) if context else plain
        self.has_connected = True
        return connected

    @abstractmethod
    def _open(self, host: str, port: int) -> socket.socket: ...


class NetworkLink(Link):
    """Whatever route the system has, but for a modem's. `modem_interface` is as in the settings."""

    name = "network"
    label = Text("WiFi or Ethernet")
    metered = False

    def __init__(self, upload: Upload, modem_interface: str = "auto") -> None:
        super().__init__(upload)
        self._modem_interface = modem_interface

    def _dial(self, host: str, port: int) -> socket.socket:
        modems = modem_interfaces(self._modem_interface)
        if not any(map(families, modems)):
            return socket.create_connection((host, port), self.timeout_s)
        from station.uplink.links.bound import connect_by

        free = [name for name in devices() if name not in modems]
        return connect_by(free, host, port, self.timeout_s)

    def _open(self, host: str, port: int) -> socket.socket:
        try:
            plain = self._dial(host, port)
        except (socket.gaierror, UnicodeError):
            problem = Text(
                "The name {host} was not found. Check its spelling and the network.", host=host
            )
        except ConnectionRefusedError:
            problem = Text(
                "{host} refused the connection on port {port}. Check the port, and that the "
                "server is running.",
                host=host,
                port=port,
            )
        except OSError:
            problem = Text(
                "{host} cannot be reached on port {port}. Check the network.", host=host, port=port
            )
        else:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return plain
        raise LinkError(problem)


def no_answer(host: str) -> LinkError:
    return LinkError(Text("The connection to {host} broke before it answered.", host=host))
