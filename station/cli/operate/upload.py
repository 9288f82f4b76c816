"""Send what is unsent now, to each destination that is switched on.

Rows that a destination has confirmed are not sent again, unless --from asks for them.
"""

import argparse
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from station.cli.options import add_bench, add_data, add_json, iso_date
from station.cli.output import print_json, progress, remark
from station.cli.wiring import open_station
from station.errors import InputError, StationError
from station.scheduler.context import Station
from station.scheduler.reporting.upload import upload_now
from station.uplink.destinations.table import DESTINATIONS, Destination, enabled_destinations
from station.uplink.sender import Tally
from station.uplink.status import DestinationStatus, destination_status, uplink_status

_KINDS = ("readings", "days", "curves")
_LINKS = {"network": "WiFi or Ethernet", "modem": "the modem"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="start",
        type=iso_date,
        metavar="DATE",
        help="send everything again from this date on, rows that were set aside too",
    )
    parser.add_argument("--only", choices=list(DESTINATIONS), help="just this destination")
    parser.add_argument("--status", action="store_true", help="show what waits, and send nothing")
    add_data(parser)
    add_bench(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.status and args.start:
        raise InputError("--status sends nothing, so it cannot go with --from.")
    with open_station(args, hardware=False) as station:
        settings = station.settings
        chosen = [d for d in enabled_destinations(settings) if args.only in (None, d.name)]
        if args.only and not chosen:
            raise InputError(
                f"{args.only} is off. Switch it on: station config set {args.only}.enabled true"
            )
        tallies = {} if args.status else _send(station, chosen, args)
        status = uplink_status(station.db, settings, station.clock.now())
    shown = [each for each in status.destinations if args.only in (None, each.name)]
    if args.json:
        described = [each.as_dict() | _sent(tallies.get(each.name, Tally())) for each in shown]
        print_json(status.as_dict() | {"destinations": described})
    else:
        for each in shown:
            _print_destination(each, tallies.get(each.name), ZoneInfo(settings.site.timezone))
        if settings.modem.enabled or status.modem_bytes:
            limit = f" of {settings.modem.budget_mb:g}" if settings.modem.budget_mb else ""
            print(f"Modem: {status.modem_bytes / 1e6:.2f}{limit} MB used this month.")
    if not shown:
        keys = ", ".join(f"{name}.enabled" for name in DESTINATIONS)
        remark(f"No destination is on. Switch one on with `station config set`: {keys}.")
    if (failures := _failures(shown)) and not args.status:
        incomplete = any(destination.lacks(settings) for destination in chosen)
        raise (InputError if incomplete else StationError)(failures)


def _send(
    station: Station, chosen: list[Destination], args: argparse.Namespace
) -> dict[str, Tally]:
    settings = station.settings
    start = args.start and datetime.combine(args.start, time(), ZoneInfo(settings.site.timezone))
    waiting = [destination_status(station.db, settings, destination) for destination in chosen]
    total = None if start else sum(each.backlog + each.imported_backlog for each in waiting)
    with progress("Sending", total, " rows") as bar:
        return upload_now(station, chosen, again_from=start, on_sent=bar.update)


def _failures(destinations: list[DestinationStatus]) -> str:
    """Each error once, after the destinations that have it."""
    labels: dict[str, list[str]] = {}
    for each in destinations:
        if each.error:
            labels.setdefault(each.error, []).append(each.label)
    return " ".join(f"{', '.join(names)}: {error}" for error, names in labels.items())


def _sent(tally: Tally) -> dict[str, Any]:
    return {"sent": {kind: tally.sent[kind] for kind in _KINDS}}


def _print_destination(status: DestinationStatus, tally: Tally | None, zone: ZoneInfo) -> None:
    link = _LINKS.get(status.link or "")
    if tally is None:
        last = status.last_success
        done = (
            f"last reached {last.astimezone(zone):%F %R} over {link}" if last else "never reached"
        )
    elif counts := [_counted(tally.sent[kind], kind) for kind in _KINDS if tally.sent[kind]]:
        done = f"sent {', '.join(counts)} over {link}"
    else:
        done = "nothing sent" if status.error or status.backlog else "nothing new to send"
    print(f"{status.label}: {done}.")
    for count, why in (
        (status.backlog, "still to send"),
        (status.imported_backlog, "of imported history to send, by WiFi or Ethernet only"),
        (status.untimed, "waiting for the clock to be set"),
        (status.set_aside, "set aside; --from DATE tries again"),
    ):
        if count:
            print(f"  {_counted(count, 'rows')} {why}")
    for row in status.latest_set_aside[:5]:
        print(f"    {row.kind[:-1]} of {row.time.astimezone(zone):%F %R}: {row.reason}")
    if tally is None and status.error:
        print(f"  {status.error}")


def _counted(count: int, plural: str) -> str:
    return f"{count} {plural[:-1] if count == 1 else plural}"
