"""HTTP over a link: `requests`, on a socket that the link opens. Import it only when needed."""

import re
import socket
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter
from urllib3.connection import HTTPConnection

from station import __version__
from station.settings.uplink import host_name
from station.text import Text
from station.uplink.failures import LinkError, RefusedError
from station.uplink.links.link import Link, no_answer

_MOST_REPLY_BYTES = 65536
_WEB_PAGE = re.compile(rb"<(!doctype html|html|form|meta|script)\b", re.IGNORECASE)
_PORTAL_STATUSES = (200, 403)


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    retry_after_s: int | None = None

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300


class Poster:
    """Posts to one address, over one connection for as long as the server keeps it."""

    def __init__(self, link: Link, url: str) -> None:
        parts = urlsplit(url)
        self.host = host_name(parts.hostname or "")
        self.tls = parts.scheme == "https"
        self._url = url
        self._timeout_s = link.timeout_s
        self._adapter = _LinkAdapter(link, self.host, parts.port, self.tls)

    def post(self, body: bytes, headers: Mapping[str, str] | None = None) -> Reply:
        """Post JSON. Raises `LinkError` unless the reply is the destination's own."""
        usual = {"User-Agent": f"station/{__version__}", "Content-Type": "application/json"}
        try:
            request = requests.Request("POST", self._url, usual | dict(headers or {}), data=body)
            prepared = request.prepare()
        except ValueError:
            raise RefusedError(
                Text("Write a whole address, such as https://example.com/path.")
            ) from None
        try:
            with self._adapter.send(prepared, stream=True, timeout=self._timeout_s) as response:
                wait = re.fullmatch(r"[0-9]{1,9}", response.headers.get("Retry-After", ""))
                status, content = response.status_code, self._read(response)
        except (OSError, urllib3.exceptions.HTTPError) as error:
            _clear_frames(error)
            raise no_answer(self.host) from None
        # Behind a verified certificate there can be no impostor.
        if not self.tls and _from_portal(status, content):
            raise portal_answered(self.host)
        return Reply(status, content, int(wait[0]) if wait else None)

    def _read(self, response: requests.Response) -> bytes:
        """The start of the body: an endless or dripping one must not hold the uploads up."""
        content = b""
        give_up = time.monotonic() + self._timeout_s
        while len(content) < _MOST_REPLY_BYTES and time.monotonic() < give_up:
            if not (part := response.raw.read1(4096, decode_content=True)):
                break
            content += part
        return content

    def close(self) -> None:
        self._adapter.pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def portal_answered(host: str) -> LinkError:
    return LinkError(
        Text(
            "A web page or a redirection came in place of an answer from {host}. The WiFi may "
            "want a login, or the address may be wrong: try https.",
            host=host,
        )
    )


def _from_portal(status: int, content: bytes) -> bool:
    redirected = 300 <= status < 400 or status == 511
    return redirected or (status in _PORTAL_STATUSES and bool(_WEB_PAGE.search(content)))


def _clear_frames(error: BaseException | None) -> None:
    """urllib3 keeps its errors in the frames that they hold, and those hold the batch."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


class _LinkConnection(HTTPConnection):
    """The link does the TLS, so urllib3 sees a plain connection either way."""

    def __init__(self, *args: Any, link: Link, tls: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        self._link, self._tls = link, tls

    def _new_conn(self) -> socket.socket:
        return self._link.connect(self.host, self.port, tls=self._tls)


class _TlsLinkConnection(_LinkConnection):
    default_port = 443  # type: ignore[misc]  # the Host header leaves it out


class _LinkAdapter(HTTPAdapter):
    def __init__(self, link: Link, host: str, port: int | None, tls: bool) -> None:
        super().__init__()
        kind = _TlsLinkConnection if tls else _LinkConnection
        self.pool = urllib3.HTTPConnectionPool(host, port or kind.default_port, link=link, tls=tls)
        self.pool.ConnectionCls = kind

    def get_connection_with_tls_context(self, *_: Any, **__: Any) -> urllib3.HTTPConnectionPool:
        return self.pool

    def cert_verify(self, *_: Any, **__: Any) -> None:
        """`Link.connect` has done it."""
