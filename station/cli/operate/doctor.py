"""Check each part of the station and say what to fix. Exit status 1 means an error was found."""

import argparse

from station.cli.options import add_bench, add_data, add_json
from station.cli.output import print_json, print_table
from station.cli.wiring import open_station
from station.scheduler.checks.doctor import run_doctor
from station.text import translate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bench(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    with open_station(args, hardware=False) as station:
        checks, language = run_doctor(station), station.settings.site.language
    well = all(check.status != "error" for check in checks)
    if args.json:
        print_json({"ok": well, "checks": [check.as_dict() for check in checks]})
    else:
        print_table(
            ("status", "part", "result"),
            [
                (c.status, translate(c.part, language), translate(c.message, language))
                for c in checks
            ],
        )
    return 0 if well else 1
