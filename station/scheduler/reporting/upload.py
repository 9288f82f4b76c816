"""The upload job, and the same work on demand."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path

from station.errors import StationError
from station.scheduler.checks.health import read_health
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.reporting.links import open_links
from station.settings.model import Settings
from station.storage.tables.outbox import Outbox
from station.text import Text
from station.uplink.destinations.table import Destination, enabled_destinations
from station.uplink.sender import Tally
from station.uplink.uploader import OpenSessions, Uploader

# By data folder, as a job is a plain function that has nowhere else to keep them.
_open_sessions: dict[Path, OpenSessions] = {}


def upload_due(station: Station) -> None:
    """Send what is due, as back-off, rate limits and the modem's batches allow."""
    kept = _open_sessions.setdefault(station.folder.path, OpenSessions())
    with ExitStack() as turn:
        try:
            turn.enter_context(upload_turn(station, wait_s=0))
        except StationError:
            return  # `station upload` is doing the work
        settings = station.settings
        destinations = enabled_destinations(settings)
        kept.close_all_but({d.name: d.digest(settings) for d in destinations})
        _upload(station, {destination: Tally() for destination in destinations}, kept)


def upload_now(
    station: Station,
    destinations: Sequence[Destination] | None = None,
    *,
    again_from: datetime | None = None,
    on_sent: Callable[[int], object] = lambda rows: None,
) -> dict[str, Tally]:
    """Send all that is unsent, waiting out rate limits. `uplink_status` tells what failed."""
    if destinations is None:
        destinations = enabled_destinations(station.settings)
    tallies = {destination: Tally(on_sent) for destination in destinations}
    with upload_turn(station, wait_s=900):
        if again_from:
            for destination in destinations:
                for stream in destination.streams(station.settings):
                    Outbox(station.db, destination.name, stream).send_again(again_from)
        _upload(station, tallies, None)
    return {destination.name: tally for destination, tally in tallies.items()}


def upload_turn(station: Station, wait_s: float) -> AbstractContextManager[None]:
    busy = Text("An upload is under way. Try again in a few minutes.")
    return station.folder.lock("upload", wait_s=wait_s, busy=busy)


def _upload(station: Station, work: dict[Destination, Tally], kept: OpenSessions | None) -> None:
    with open_links(station) as links:
        health = partial(read_health, station)
        uploader = Uploader(station.settings, station.db, station.clock, links, health, kept)
        for destination, tally in work.items():
            uploader.upload(destination, tally)
            if tally.set_aside:
                message = Text(
                    "{destination}: rows set aside: {count}. {reason}",
                    destination=destination.label,
                    count=len(tally.set_aside),
                    reason=tally.set_aside[-1],
                )
                station.note("warning", "upload_set_aside", message)


def _every_s(settings: Settings) -> int | None:
    # More often than the tests: a look costs little, and a new reading then leaves promptly.
    return min(settings.schedule.interval_s // 2, 60) if enabled_destinations(settings) else None


UPLOAD_JOB = Job("upload", upload_due, _every_s, lane="network", offset_s=4, at_start=True)


class UploadService:
    """Ends the job's standing MQTT connection when it is switched off or the daemon stops."""

    def __init__(self, station: Station) -> None:
        self._station = station

    def apply(self, settings: Settings) -> None:
        # While any destination is on, the job runs and sees to it.
        if not enabled_destinations(settings):
            self.close()

    def close(self) -> None:
        if kept := _open_sessions.pop(self._station.folder.path, None):
            kept.close_all_but({})
