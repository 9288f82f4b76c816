"""What every page has to work with."""

import threading
from dataclasses import dataclass, field

from flask import current_app

from station.scheduler.context import Station
from station.settings.web import Web
from station.webconfig.security.access import Access
from station.webconfig.security.tries import Tries
from station.webconfig.serving.log import RecentLog
from station.webconfig.tasks import Tasks


@dataclass
class Portal:
    station: Station
    access: Access
    tries: Tries
    tasks: Tasks = field(default_factory=Tasks)
    log: RecentLog = field(default_factory=RecentLog)
    # A slow download holds one of the server's threads, and the pages need the others.
    downloads: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(2))
    # The port on which HTTPS really answers, if it does.
    https_port: int | None = None

    @classmethod
    def of(cls, station: Station) -> "Portal":
        return cls(station, Access(station.folder), Tries(station.clock.monotonic))

    @property
    def web(self) -> Web:
        return self.station.settings.web


def portal() -> Portal:
    """That of the request being answered."""
    found: Portal = current_app.extensions["portal"]
    return found


def current_station() -> Station:
    return portal().station
