"""The station's links, for any job: a connection, a POST, an SMS, the time, and the modem off.

Each raises an `UploadError` whose message is a `Text`.
"""

import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

from station.scheduler.context import Station
from station.uplink.links.choice import Links
from station.uplink.links.link import Link

if TYPE_CHECKING:
    from station.uplink.links.http import Reply


def open_links(station: Station) -> Links:
    """For a `with`. `over_best(action)` tries a whole exchange on each link in turn."""
    return Links(
        station.settings, station.folder, station.db, station.clock, lambda: station.rig.board
    )


@contextmanager
def connect(
    station: Station, host: str, port: int, *, tls: bool = False
) -> Iterator[socket.socket]:
    """A socket over the first link that reaches the host; with `tls`, a verified one."""
    with (
        open_links(station) as links,
        links.over_best(lambda link: link.connect(host, port, tls=tls)) as connected,
    ):
        yield connected


def post(
    station: Station, url: str, body: bytes, headers: Mapping[str, str] | None = None
) -> "Reply":
    """POST JSON over the first link on which the server itself answers, with whatever status."""
    from station.uplink.links.http import Poster

    def over(link: Link) -> "Reply":
        with Poster(link, url) as poster:
            return poster.post(body, headers)

    with open_links(station) as links:
        return links.over_best(over)


def send_sms(station: Station, number: str, text: str) -> None:
    """It goes even when the data budget is spent. Raises `InputError` for a bad number."""
    with open_links(station) as links:
        links.modem.send_sms(number, text)


def network_time(station: Station) -> datetime | None:
    """The mobile network's time in UTC; `None` with no modem, or if the operator sends none."""
    if not station.settings.modem.enabled:
        return None
    with open_links(station) as links:
        return links.modem.network_time()


def switch_modem_off(station: Station) -> None:
    """Its next use switches it on again. It costs next to nothing if the modem is off already."""
    if station.settings.modem.enabled:
        with open_links(station) as links:
            links.modem.switch_off()
