"""Note that a module was cleaned, so that the analysis can allow for dirt on the reference."""

import argparse
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from station.cli.options import add_data, data_folder
from station.clock import SystemClock
from station.errors import InputError
from station.scheduler.measuring.cleaned import forget_cleaning, note_cleaning
from station.settings.file import load_settings
from station.storage.database import Database

# Modules are cleaned in the cool of the morning, so a date alone means that.
_USUAL_HOUR = time(7)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("module", choices=("ref", "test", "both"), help="which was cleaned")
    parser.add_argument(
        "--at",
        metavar="TIME",
        help="2026-03-14 or '2026-03-14 08:30', in the site's time zone (default: now)",
    )
    parser.add_argument(
        "--undo", action="store_true", help="take back the last note, or that of the day in --at"
    )
    add_data(parser)


def run(args: argparse.Namespace) -> None:
    folder, now = data_folder(args), SystemClock().now()
    zone = ZoneInfo(load_settings(folder).site.timezone)
    at = _moment(args.at, zone, now) if args.at else None
    with Database(folder.database) as db:
        if args.undo:
            when = forget_cleaning(db, args.module, at)
            print(f"{when.astimezone(zone):%Y-%m-%d %H:%M %Z}: the note was taken back.")
        else:
            said = note_cleaning(db, args.module, now, at)
            print(f"{(at or now).astimezone(zone):%Y-%m-%d %H:%M %Z}: {said}")


def _moment(text: str, zone: ZoneInfo, now: datetime) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = datetime.combine(date.min, time())
    if not 1990 <= moment.year <= 2999:
        raise InputError(f"--at: “{text}” is not a time such as 2026-03-14 or '2026-03-14 08:30'.")
    if len(text.strip()) <= len("2026-03-14"):
        morning = datetime.combine(moment.date(), _USUAL_HOUR, zone)
        return min(morning, now) if moment.date() == now.astimezone(zone).date() else morning
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
