"""Puts a long outage of the links into the events, whether or not anyone gets alerts."""

from datetime import timedelta

from station.scheduler.context import Station
from station.scheduler.job import Job
from station.storage.tables.state import get_state, set_state
from station.text import Text
from station.uplink.destinations.table import enabled_destinations
from station.uplink.status import uplink_status

_OUTAGES = "link_outages"
# Shorter gaps are everyday life on a mobile link.
_LONG = timedelta(hours=3)


def note_outages(station: Station) -> None:
    now = station.clock.now()
    status = uplink_status(station.db, station.settings, now)
    outages: dict[str, bool] = get_state(station.db, _OUTAGES, {})

    def follow(part: str, code: str, trouble: str | None, mended: str) -> None:
        if trouble and not outages.get(part):
            station.note("warning", code, trouble)
        elif outages.get(part) and not trouble:
            station.note("info", f"{code}_ended", mended)
        outages[part] = bool(trouble)

    any_stalled = False
    for upload in status.destinations:
        overdue = upload.oldest_unsent is not None and now - upload.oldest_unsent > _LONG
        stalled = None
        if upload.error and (overdue or outages.get(upload.name)):
            any_stalled = True
            stalled = Text(
                "{destination} cannot be reached. The station keeps the data. {reason}",
                destination=upload.label,
                reason=upload.error,
            )
        mended = Text("{destination} is receiving again.", destination=upload.label)
        follow(upload.name, "upload_stalled", stalled, mended)
    modem = status.modem_error if any_stalled else None
    follow("modem", "modem_fault", modem, Text("Uploads no longer wait for the modem."))
    set_state(station.db, _OUTAGES, outages)


OUTAGE_JOB = Job(
    "outages",
    note_outages,
    lambda settings: 1800 if enabled_destinations(settings) else None,
    "network",
    offset_s=50,
)
