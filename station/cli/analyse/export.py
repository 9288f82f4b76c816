"""Write the stored readings, days or curves as CSV or JSON."""

import argparse
import sys
from pathlib import Path

from station.cli.options import add_data, data_folder, iso_date
from station.clock import SystemClock
from station.errors import InputError
from station.folder import replacing
from station.scheduler.analysing.days import refresh_days
from station.scheduler.reporting.exports import FORMATS, KINDS, export_text
from station.settings.file import load_settings
from station.storage.database import Database


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=KINDS)
    add("--from", dest="first", metavar="DATE", type=iso_date, help="the first day, at the site")
    add("--to", dest="last", metavar="DATE", type=iso_date, help="the last day, included")
    add("--format", choices=FORMATS, help="default: csv, or json for an --out that ends in .json")
    add("--json", dest="format", action="store_const", const="json", help="--format json")
    add("--out", metavar="FILE", type=Path, help="default: stdout")
    add_data(parser)


def run(args: argparse.Namespace) -> None:
    folder, out = data_folder(args), args.out
    settings = load_settings(folder)
    format = args.format or ("json" if out and out.suffix.lower() == ".json" else "csv")
    if out and folder.owns(out):
        raise InputError(f"{out} is one of the station's own files. Choose another name.")
    with Database(folder.database) as db:
        if args.kind == "days":
            refresh_days(db, settings, SystemClock().now())
        pieces = export_text(db, settings, args.kind, format, args.first, args.last)
        if out is None:
            sys.stdout.writelines(pieces)
        elif out.exists() and not out.is_file():  # a pipe or a device is written, not replaced
            with out.open("w", encoding="utf-8") as stream:
                stream.writelines(pieces)
        else:
            with replacing(out.resolve()) as scratch, scratch.open("w", encoding="utf-8") as stream:
                stream.writelines(pieces)
