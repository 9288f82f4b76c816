"""The web server inside the daemon."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from station.errors import StationError, StorageError
from station.scheduler.context import Station
from station.settings.model import Settings
from station.text import Text

if TYPE_CHECKING:
    from station.webconfig.serving.server import Servers

_RETRY_S = 20.0


class WebService:
    """`port` overrides `web.port`. One that is in use is noted as a fault, and tried again."""

    def __init__(self, station: Station, port: int | None = None) -> None:
        self._station, self._port = station, port
        self._lock = threading.Lock()
        self._servers: Servers | None = None
        self._retry: threading.Timer | None = None
        self._closed = False

    @property
    def port(self) -> int | None:
        """On which the page answers now."""
        return self._servers.port if self._servers else None

    def apply(self, settings: Settings) -> None:
        with self._lock:
            self._stop_retrying()
            if self._closed:
                return
            problem = self._listen(settings)
            with suppress(StorageError):
                mended = Text("The web page is served as the settings ask.")
                self._station.set_fault("web", problem, mended=mended, code="web_fault")
            if problem:
                self._retry = threading.Timer(_RETRY_S, self.apply, [settings])
                self._retry.daemon = True
                self._retry.start()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._stop_retrying()
            if self._servers:
                self._servers.close()
                self._servers = None

    def _listen(self, settings: Settings) -> str | None:
        # Flask takes seconds to load on a Pi Zero, and the first measurement must not wait.
        from station.webconfig.serving.server import Servers

        try:
            self._servers = self._servers or Servers(self._station)
            self._servers.follow(settings.web, self._port)
        except StationError as error:
            return error.message
        except OSError as error:
            return Text("The web page cannot start: {reason}.", reason=error.strerror or str(error))
        return None

    def _stop_retrying(self) -> None:
        if self._retry:
            self._retry.cancel()
