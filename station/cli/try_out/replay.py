"""A recorded log sets the light on the emulated modules, and the whole station measures it.

A gap in the log is a gap in the readings. Without --data nothing is kept.
"""

import argparse

from station.bench.running.replay import replay
from station.cli.log_options import add_log_options, load_log
from station.cli.options import add_json, iso_date
from station.cli.output import TERMINAL, print_json, print_table, remark, shown
from station.cli.try_out.folder import BAND, simulation_folder
from station.settings.file import change_settings
from station.storage.database import Database
from station.storage.sources import refuse_mixing
from station.storage.tables.days import days_between


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a log of twin modules: CSV, TSV, TOA5 or xlsx")
    add("--from", dest="first", metavar="DATE", type=iso_date, help="the first day to replay")
    add("--to", dest="last", metavar="DATE", type=iso_date, help="the last day, included")
    add("--data", metavar="DIR", help="keep the readings in this folder, and use its settings")
    add_json(parser)
    add_log_options(parser)


def run(args: argparse.Namespace) -> None:
    log = load_log(args)
    for warning in log.warnings:
        remark(warning)
    site = {"site.latitude": args.lat, "site.longitude": args.lon}
    with simulation_folder(args, site) as folder, Database(folder.database, durable=False) as db:
        refuse_mixing(db, "bench")
        if args.lon is not None:
            change_settings(
                folder, {key: value for key, value in site.items() if value is not None}
            )
        added = replay(log, folder, db, args.first, args.last, TERMINAL, name=args.file)
        days = days_between(db)
    remark(f"Stored {added} new readings.")
    if args.json:
        print_json([day.as_dict() for day in days])
        return
    print_table(
        ("date", "ratio", "±95 %", "samples", "flags"),
        [
            (
                str(d.date),
                shown(d.soiling_ratio, ".4f"),
                shown(d.uncertainty, ".4f"),
                str(d.samples),
                " ".join(d.flags),
            )
            for d in days
        ],
    )
    remark(BAND)
