"""The listening sockets: waitress for HTTP, and the HTTPS relay in front of it."""

import errno
import logging
import socket
import threading
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from waitress import wasyncore
from waitress.server import create_server

from station.errors import StationError
from station.scheduler.context import Station
from station.settings.web import Web
from station.text import Text
from station.webconfig.app import LARGEST_REQUEST, create_app
from station.webconfig.portal import Portal
from station.webconfig.serving.memory import Trimmer

if TYPE_CHECKING:
    from station.webconfig.security.tls import TlsRelay

log = logging.getLogger(__name__)

Place = tuple[str, int]


class Servers:
    def __init__(self, station: Station) -> None:
        self._portal = Portal.of(station)
        self._app = create_app(self._portal)
        self._http: _Waitress | None = None
        self._https: TlsRelay | None = None
        self._https_for: object = None
        self._trimmer = Trimmer()
        logging.getLogger().addHandler(self._portal.log)
        # A browser's burst of requests is no news.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)

    @property
    def port(self) -> int | None:
        return self._http.bound[1] if self._http else None

    def follow(self, web: Web, port: int | None) -> None:
        """Listen as `web` says. Where that fails, stay at the old place, so nobody is shut out."""
        everywhere = "127.0.0.1" if self._portal.station.source == "bench" else "0.0.0.0"
        address = web.address or everywhere
        http = self._serve_http((address, web.port if port is None else port))
        wanted = (http.bound, web.https_port, web.certificate) if web.https else None
        if wanted != self._https_for:
            self._close_https()
            if web.https:
                self._serve_https(web, http.bound)
            self._https_for = wanted

    def close(self) -> None:
        logging.getLogger().removeHandler(self._portal.log)
        self._close_https()
        if self._http:
            self._http.close()

    def _serve_http(self, place: Place) -> "_Waitress":
        old = self._http
        if old and old.asked == place:
            return old
        if old and old.bound[1] == place[1]:
            _bind((place[0], 0)).close()  # the address must be good before the port is given up
            old.close()
            old = self._http = None
        self._http = _Waitress(self._answer, place)
        if old:
            old.close()
        log.info("The web page is at http://%s:%d", *self._http.bound)
        return self._http

    def _serve_https(self, web: Web, http: Place) -> None:
        from station.webconfig.security.tls import TlsRelay, tls_context

        context = tls_context(self._portal.station.folder, web)
        self._https = TlsRelay(_bind((http[0], web.https_port)), context, http)
        self._portal.https_port = web.https_port

    def _close_https(self) -> None:
        if self._https:
            self._https.close()
        self._https = self._https_for = self._portal.https_port = None

    def _answer(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        near = (environ["REMOTE_ADDR"].removeprefix("::ffff:"), int(environ["REMOTE_PORT"]))
        if (relay := self._https) and (client := relay.clients.get(near)):
            environ.update({"REMOTE_ADDR": client, "wsgi.url_scheme": "https"})
        self._trimmer.soon()
        return self._app(environ, start)


class _Waitress:
    def __init__(self, app: WSGIApplication, place: Place) -> None:
        listener = _bind(place)
        self.asked, self.bound = place, listener.getsockname()[:2]
        self._channels: dict[int, Any] = {}
        self._server: Any = create_server(
            app,
            map=self._channels,
            sockets=[listener],
            threads=4,
            ident="station",
            connection_limit=60,
            channel_timeout=60,
            max_request_body_size=LARGEST_REQUEST,
            max_request_header_size=32 * 1024,
            # A slow download then holds its thread back, and does not pile up in memory.
            outbuf_high_watermark=256 * 1024,
            # They are never believed; they only show that a local client is a proxy.
            clear_untrusted_proxy_headers=False,
        )
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="web", daemon=True)
        self._thread.start()

    def close(self) -> None:
        server, self._stopping = self._server, True
        server.pull_trigger()
        self._thread.join()
        wasyncore.dispatcher.close(server)
        for channel in list(server.active_channels.values()):
            channel.handle_close()
        server.task_dispatcher.shutdown(timeout=2)
        # A thread that is still at work will write to this pipe. Closed, its number could by
        # then be another file's.
        if not server.task_dispatcher.threads:
            server.trigger.close()

    def _run(self) -> None:
        while not self._stopping:
            wasyncore.loop(timeout=30, use_poll=True, map=self._channels, count=1)


def _bind(place: Place) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in place[0] else socket.AF_INET
        return socket.create_server(place, family=family, dualstack_ipv6=place[0] == "::")
    except OSError as error:
        reasons = {
            errno.EADDRINUSE: Text("another program uses that port"),
            errno.EACCES: Text("ports under 1024 need privileges"),
            errno.EADDRNOTAVAIL: Text("the station does not have that address"),
        }
        raise StationError(
            Text(
                "The web page cannot listen on {address}, port {port}: {reason}. "
                "Measuring goes on.",
                address=place[0],
                port=place[1],
                reason=reasons.get(error.errno or 0, error.strerror),
            )
        ) from None
