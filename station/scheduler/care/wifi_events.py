"""Tells of WiFi going down and coming back: once for each cause, however many wakes it lasts."""

from contextlib import suppress

from station.errors import StationError, StorageError
from station.records import Check
from station.scheduler.context import Station
from station.scheduler.reporting.upload import upload_turn
from station.storage.tables.state import get_state, set_state
from station.text import Text
from station.uplink.destinations.table import enabled_destinations
from station.uplink.links.link import NetworkLink
from station.uplink.progress import load_progress, save_progress

_DOWN = "wifi.down"


def note_wifi_down(station: Station, cause: str) -> None:
    message = Text("WiFi is down, and the station keeps trying. {cause}", cause=cause)
    with suppress(StorageError):
        if get_state(station.db, _DOWN) != message:
            set_state(station.db, _DOWN, message)
            station.note("warning", "wifi_down", message)


def note_wifi_up(station: Station, *, rejoined: bool) -> None:
    with suppress(StationError):  # a full card, or an upload that is under way already
        if get_state(station.db, _DOWN):
            set_state(station.db, _DOWN, None)
            station.note("info", "wifi_down_ended", Text("WiFi is back."))
        elif rejoined:
            message = Text("WiFi did not connect by itself, and the station brought it up.")
            station.note("info", "wifi_rejoined", message)
        else:
            return
        _end_back_off(station)


def check_wifi(station: Station) -> list[Check]:
    """For `station doctor`."""
    message = get_state(station.db, _DOWN) if station.settings.wifi.radio != "off" else None
    return [Check(Text("WiFi"), "warning", message)] if message else []


def _end_back_off(station: Station) -> None:
    """The uploads' own wait would outlast an hourly window, or a wake."""
    with upload_turn(station, wait_s=0):
        for destination in enabled_destinations(station.settings):
            digest = destination.digest(station.settings)
            progress = load_progress(station.db, destination.name, digest)
            if progress.waits.pop(NetworkLink.name, None):
                save_progress(station.db, destination.name, progress)
