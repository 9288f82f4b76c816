"""Live tests of the modem and of each destination, for `station doctor` and the web page."""

from station.errors import StationError
from station.records import Check
from station.scheduler.checks.health import read_health
from station.scheduler.context import Station
from station.scheduler.reporting.links import open_links
from station.scheduler.reporting.upload import upload_turn
from station.text import Text
from station.uplink.destinations.table import (
    DESTINATIONS,
    Caller,
    Destination,
    enabled_destinations,
)
from station.uplink.failures import TooSoonError, UploadError
from station.uplink.links.choice import Links
from station.uplink.links.interfaces import connected_modem
from station.uplink.links.link import Link
from station.uplink.progress import load_progress, save_progress
from station.uplink.status import destination_status

# Level 10 of the 31 that +CSQ gives; below it, data is slow and drops.
_WEAK_DBM = -93


def check_uplink(station: Station) -> list[Check]:
    """The modem, if fitted, and each destination that is on."""
    destinations = enabled_destinations(station.settings)
    fitted = station.settings.modem.enabled or connected_modem(station.settings.modem.interface)
    checks = check_modem(station) if fitted else []
    for destination in destinations:
        checks += check_destination(station, destination.name)
    if not destinations:
        checks.append(Check(Text("Uploads"), "ok", Text("No destination is switched on.")))
    return checks


def check_modem(station: Station) -> list[Check]:
    """Wake it, unlock the SIM, register and start the data service. It may take minutes."""
    from station.uplink.links.modem.link import budget_is_spent
    from station.uplink.links.modem.sms import needs_a_port

    part, settings = Text("Modem"), station.settings.modem
    with open_links(station) as links:
        try:
            links.modem.attach()
        except UploadError as error:
            return [Check(part, "error", error.message)]
        modem = links.modem
    signal, used_mb = modem.state.signal_dbm, modem.state.used_bytes / 1e6
    ready = Text(
        "Ready for data. Signal: {signal} dBm. Used this month: {used:.1f} MB.",
        signal="?" if signal is None else signal,
        used=used_mb,
    )
    if name := modem.state.interface:
        ready = Text(
            "Connected as the network interface {name}. Used this month: {used:.1f} MB.",
            name=name,
            used=used_mb,
        )
    checks = [Check(part, "ok", ready)]
    if not settings.enabled:
        unset = Text(
            "{name} looks like a modem, so it gets batches and a budget. If it is one, set "
            "modem.model to interface and modem.enabled to true; if not, modem.interface to none.",
            name=name,
        )
        checks.append(Check(part, "warning", unset))
    elif station.settings.alerts.sms_to and not settings.has_port:
        checks.append(Check(part, "warning", needs_a_port()))
    if signal is not None and signal < _WEAK_DBM:
        weak = Text("The signal is weak. Move the antenna higher, and away from metal.")
        checks.append(Check(part, "warning", weak))
    if modem.budget_spent >= 1:
        checks.append(Check(part, "warning", budget_is_spent(settings)))
    return checks


def check_destination(station: Station, name: str) -> list[Check]:
    """Reach "thingspeak", "webhook" or "mqtt" with its credentials, even while it is off."""
    destination = DESTINATIONS[name]
    part = destination.label
    if lacking := destination.lacks(station.settings):
        return [Check(part, "error", lacking)]
    try:
        with upload_turn(station, wait_s=60), open_links(station) as links:
            link = _probe(station, destination, links)
    except UploadError as error:
        return [
            Check(part, "warning" if isinstance(error, TooSoonError) else "error", error.message)
        ]
    except StationError as error:
        return [Check(part, "warning", error.message)]
    status = destination_status(station.db, station.settings, destination)
    answers = Text(
        "Answers over {link}. Rows to send: {count}.",
        link=link.label,
        count=status.backlog + status.imported_backlog,
    )
    warnings = []
    if status.error:
        warnings.append(Text("The last upload failed. {reason}", reason=status.error))
    if status.set_aside:
        aside = Text(
            "Rows set aside: {count}. {reason} `station upload --from DATE` tries them again.",
            count=status.set_aside,
            reason=status.latest_set_aside[0].reason,
        )
        warnings.append(aside)
    if status.untimed:
        untimed = Text("Rows that wait for the clock to be set: {count}.", count=status.untimed)
        warnings.append(untimed)
    return [Check(part, "ok", answers), *(Check(part, "warning", text) for text in warnings)]


def _probe(station: Station, destination: Destination, links: Links) -> Link:
    """The link over which the destination answered. A test counts against its rate limit too."""
    clock, settings = station.clock, station.settings
    progress = load_progress(station.db, destination.name, destination.digest(settings))
    clock.sleep(min(progress.wait_left("pause", clock.now().timestamp()), destination.pause_s))

    def probe(link: Link) -> Link:
        session = destination.open(Caller(settings, link, clock))
        try:
            session.probe(read_health(station))
        finally:
            session.close()
        return link

    link = links.over_best(probe)
    if destination.pause_s:
        progress.wait("pause", clock.now().timestamp(), destination.pause_s)
        save_progress(station.db, destination.name, progress)
    return link
