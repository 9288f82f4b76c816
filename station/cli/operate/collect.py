"""Store what a fleet of stations sends by MQTT in PostgreSQL or MariaDB.

Keep passwords off the command line: put them in STATION_BROKER_PASSWORD and
STATION_DATABASE_PASSWORD. STATION_SESSION is the secret name of the queue at the broker.
"""

import argparse
import logging
import os
import re
import signal
import threading
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from station.cli.options import add_json, number
from station.cli.output import print_json, print_table, remark, shown
from station.errors import InputError
from station.fleet.address import BROKER_PORTS, DATABASE_PORTS, Address, parse_address
from station.fleet.collector import Collector, Share
from station.fleet.store import Store
from station.settings.certificate import ClientCertificate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--broker",
        metavar="URL",
        help="mqtt://USER@HOST or mqtts://USER@HOST "
        "(default: $STATION_BROKER, else mqtt://localhost)",
    )
    parser.add_argument(
        "--database",
        metavar="URL",
        help="postgresql://USER@HOST/NAME or mariadb://USER@HOST/NAME (default: $STATION_DATABASE)",
    )
    parser.add_argument(
        "--ca-file", metavar="FILE", type=Path, help="the authority of the broker's certificate"
    )
    parser.add_argument(
        "--cert-file", metavar="FILE", help="a client certificate, if the broker asks for one"
    )
    parser.add_argument(
        "--key-file",
        metavar="FILE",
        help="its key, unless that file has it; any password goes in STATION_KEY_PASSWORD",
    )
    parser.add_argument(
        "--share",
        metavar="N/M",
        type=_share,
        default=Share(),
        help="be collector N of M, and store that part of the fleet (default: 1/1)",
    )
    parser.add_argument(
        "--silent-after",
        metavar="HOURS",
        type=number(0.01, 8760),
        default=3.0,
        help="report a station unheard for this long and for three of its uploads (default: 3)",
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--check", action="store_true", help="try both logins, make the tables and exit"
    )
    instead.add_argument(
        "--status", action="store_true", help="list the stations; exit with 1 if any is silent"
    )
    instead.add_argument(
        "--leave", action="store_true", help="retire this share: the broker drops its queue"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.json and not args.status:
        raise InputError("--json goes with --status.")
    database = _address("database", args.database, DATABASE_PORTS, default="")
    if args.status:
        return _show_stations(database, args.json)
    broker = _address("broker", args.broker, BROKER_PORTS, default="mqtt://localhost")
    for flag, given in (("--ca-file", args.ca_file), ("--cert-file", args.cert_file)):
        if given and broker.scheme != "mqtts":
            raise InputError(f"{flag} needs a broker URL that starts with mqtts://.")
    silent_after = timedelta(hours=args.silent_after)
    collector = Collector(
        broker,
        database,
        args.ca_file,
        _session(),
        args.share,
        silent_after,
        certificate=_certificate(args),
    )
    if args.check:
        collector.check()
        remark("The broker and the database are ready. The broker now keeps every message.")
    elif args.leave:
        collector.leave()
        remark(f"The broker keeps nothing more for share {args.share.number}/{args.share.count}.")
    else:
        logging.getLogger("station.fleet").setLevel(logging.INFO)
        stop = threading.Event()
        signal.signal(signal.SIGTERM, lambda *_: stop.set())
        collector.run(stop)
    return 0


def _address(what: str, url: str | None, ports: dict[str, int], default: str) -> Address:
    variable = f"STATION_{what.upper()}"
    url = url or os.environ.get(variable) or default
    if not url:
        raise InputError(f"Name the {what} with --{what} URL, or in {variable}.")
    return parse_address(url, ports, what, os.environ.get(f"{variable}_PASSWORD", ""))


def _certificate(args: argparse.Namespace) -> ClientCertificate | None:
    if not args.cert_file:
        if args.key_file:
            raise InputError("--key-file goes with --cert-file.")
        return None
    password = os.environ.get("STATION_KEY_PASSWORD", "")
    return ClientCertificate(args.cert_file, args.key_file or "", password)


def _session() -> str:
    name = os.environ.get("STATION_SESSION") or "collector"
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", name):
        raise InputError("STATION_SESSION takes 1 to 64 letters, digits, hyphens and underscores.")
    return name


def _share(text: str) -> Share:
    found = re.fullmatch(r"(\d{1,3})/(\d{1,3})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise argparse.ArgumentTypeError(f"“{text}” is not a share such as 1/2 or 2/2")
    return Share(int(found[1]), int(found[2]))


def _show_stations(database: Address, as_json: bool) -> int:
    with closing(Store(database)) as store:
        stations = store.stations()
    if as_json:
        print_json([station.as_dict() for station in stations])
    elif not stations:
        remark("No station has been heard yet.")
    else:
        print_table(
            ("Park", "Station", "Name", "Last heard (UTC)", "Soiling ratio", "State"),
            (
                (
                    _printable(one.park),
                    one.station,
                    _printable(one.name),
                    f"{one.last_seen:%F %H:%M}",
                    shown(one.soiling_ratio, ".3f"),
                    "SILENT" if one.silent else "ok",
                )
                for one in stations
            ),
        )
    return int(any(station.silent for station in stations))


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
