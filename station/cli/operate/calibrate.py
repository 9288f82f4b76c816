"""Match the twins to each other (the default), or a sensor to a meter."""

import argparse
from datetime import date, datetime, timedelta

from station.cli.operate import calibrate_sensor
from station.cli.options import add_data, add_json, data_folder, iso_date, number
from station.cli.output import print_json
from station.clock import SystemClock
from station.errors import InputError
from station.scheduler.analysing.days import refresh_days, site_longitude
from station.scheduler.measuring.calibration import calibrate_twins, calibration_progress, set_k_ref
from station.settings.file import load_settings
from station.settings.model import Settings
from station.soiling.daily.solar import day_start
from station.storage.database import Database
from station.storage.tables.calibrations import Calibration
from station.storage.times import from_seconds

_TWINS = """\
Find K, which makes the two modules read alike when both are clean, from five clear days of stored
readings, and recompute the history with it. Clean both modules on each of those mornings and note
that with `station cleaned both`.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_twin_arguments(parser)
    parser.set_defaults(calibrate=_run_twins)
    kinds = parser.add_subparsers(title="what to calibrate", metavar="twins|sensor")
    twins = kinds.add_parser("twins", help="the twins' K (the default)", description=_TWINS)
    _add_twin_arguments(twins)
    sensor = kinds.add_parser(
        "sensor", help="a sensor's gain and offset", description=calibrate_sensor.__doc__
    )
    calibrate_sensor.add_arguments(sensor)
    sensor.set_defaults(calibrate=calibrate_sensor.run)
    for kind in kinds.choices.values():
        _keep_earlier_flags(kind, parser)


def run(args: argparse.Namespace) -> object:
    return args.calibrate(args)


def _add_twin_arguments(parser: argparse.ArgumentParser) -> None:
    def add_date(flag: str, dest: str, about: str) -> None:
        parser.add_argument(flag, dest=dest, metavar="DATE", type=iso_date, help=about)

    add_date("--from", "first", "the first clean day (default: the last cleaning of both)")
    add_date("--to", "last", "the last clean day (default: the fifth clear one)")
    add_date(
        "--applies-from",
        "applies_from",
        "recompute from this day (default: all history the first time, later from --from)",
    )
    parser.add_argument(
        "--k-ref", metavar="K", type=number(0.5, 2), help="store a K that you know already"
    )
    parser.add_argument("--check", action="store_true", help="show the progress; store nothing")
    add_data(parser)
    add_json(parser)


def _keep_earlier_flags(kind: argparse.ArgumentParser, parent: argparse.ArgumentParser) -> None:
    """Let `calibrate --data DIR twins` work: argparse would put the default over DIR."""
    shared = {action.dest for action in parent._actions}
    for action in kind._actions:
        if action.dest in shared and action.option_strings:
            action.default = argparse.SUPPRESS


def _run_twins(args: argparse.Namespace) -> None:
    if args.first and args.last and args.last < args.first:
        raise InputError("--to is before --from.")
    if args.k_ref is not None and (args.first or args.last or args.check):
        raise InputError("--k-ref needs no days. Say from when it holds with --applies-from.")
    folder, now = data_folder(args), SystemClock().now()
    settings = load_settings(folder)
    with Database(folder.database) as db:
        refresh_days(db, settings, now)
        start, since = (
            _midnight(db, settings, now, day) for day in (args.first, args.applies_from)
        )
        end = _midnight(db, settings, now, args.last and args.last + timedelta(days=1))
        if args.k_ref is not None:
            made = set_k_ref(db, settings, now, args.k_ref, applies_from=since)
            _show(made, f"K is now {made.k_ref:.4f}.", args)
            return
        progress = calibration_progress(db, settings, now, start=start, end=end)
        if not args.check:
            made = calibrate_twins(db, settings, now, start=start, end=end, applies_from=since)
            _show(made, progress.message, args)
        elif args.json:
            print_json(progress.as_dict())
        else:
            print(progress.message)


def _midnight(db: Database, settings: Settings, now: datetime, day: date | None) -> datetime | None:
    if day is None:
        return None
    return from_seconds(round(day_start(day, site_longitude(db, settings, now))))


def _show(made: Calibration, message: str, args: argparse.Namespace) -> None:
    if args.json:
        print_json(made.as_dict() | {"message": message})
    elif made.applies_from:
        print(f"{message}\nThe readings from {made.applies_from:%Y-%m-%d %H:%M} UTC on now use it.")
    else:
        print(f"{message}\nThe whole history was recomputed with it.")
