"""What is not the station, in a process of its own: ThingSpeak, the WiFi to it, and a visitor."""

import multiprocessing
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import cycle

SPAWN = multiprocessing.get_context("spawn")
_far_side = None


class Outside:
    """`call` runs a method of the far side. Keep `time.value` at the true time."""

    def __init__(self, stack: ExitStack):
        self.time = SPAWN.RawValue("d")
        self._process = stack.enter_context(ProcessPoolExecutor(1, SPAWN, _start, (self.time,)))

    def call(self, method: str, *arguments) -> Future:
        return self._process.submit(_call, method, *arguments)


def _start(time) -> None:
    global _far_side
    _far_side = _FarSide(time)


def _call(method: str, *arguments):
    return getattr(_far_side, method)(*arguments)


class _FarSide:
    def __init__(self, time):
        # Here, so that the measured process loads none of it.
        import requests

        from benchmarks import web
        from tests.servers.relay import Relay
        from tests.servers.thingspeak import ThingSpeak

        self._thingspeak = ThingSpeak(lambda: datetime.fromtimestamp(time.value, UTC)).__enter__()
        self._wifi = Relay(self._thingspeak.port).__enter__()
        self._web, self._browser = web, requests.Session()
        self._browser.headers["Connection"] = "close"
        self._pages = cycle((*web.PAGES, "/static/page.css"))
        self._languages = cycle(("en", "es", "es"))

    def describe(self) -> tuple[dict[str, object], int, int, str]:
        """The settings for uploads, the WiFi's port and the server's, and the page's password."""
        settings = self._thingspeak.settings()
        settings["thingspeak.url"] = f"http://127.0.0.1:{self._wifi.port}"
        return settings, self._wifi.port, self._thingspeak.port, self._web.PASSWORD

    def set_wifi(self, up: bool) -> None:
        self._wifi.port_behind = self._thingspeak.port if up else None

    def uploaded(self) -> set[float]:
        return {time.timestamp() for time in self._thingspeak.entries}

    def visit(self, port: int) -> str | None:
        """Look at the next page, and log in if it asks. Returns what went wrong."""
        url, page = f"http://127.0.0.1:{port}", next(self._pages)
        self._thingspeak.requests.clear()
        self._browser.headers["Accept-Language"] = next(self._languages)
        try:
            reply = self._browser.get(url + page, timeout=120)
            if reply.status_code == 401 or "/login" in reply.url:
                self._web.log_in(self._browser, url)
                reply = self._browser.get(url + page, timeout=120)
        except OSError as error:
            return f"{page}: {error}"
        # Its answer while a fault stands.
        unwell = page == "/healthz" and reply.status_code == 503
        shown = (reply.ok or unwell) and "/login" not in reply.url
        return None if shown else f"{page}: {reply.status_code}"
