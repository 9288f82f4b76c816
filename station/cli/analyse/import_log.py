"""Add another logger's history to the station's. Importing a file twice adds nothing."""

import argparse
from pathlib import Path
from typing import Any

from station.cli.log_options import add_log_options, log_options
from station.cli.options import add_data, add_json, data_folder
from station.cli.output import TERMINAL, print_json, remark
from station.folder import DataFolder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a log of twin modules: CSV, TSV, TOA5 or xlsx"
    )
    parser.add_argument(
        "--replace",
        action="store_true",
        help="in place of what was imported for the same period, as after a wrong --tz or K",
    )
    add_data(parser)
    add_json(parser)
    add_log_options(parser)


def run(args: argparse.Namespace) -> None:
    folder, options = data_folder(args), log_options(args)
    from station.scheduler.analysing.import_log import import_log

    summary = import_log(Path(args.file), options, folder, TERMINAL, replacing=args.replace)
    if args.json:
        print_json(summary)
    else:
        _show(summary, folder)


def _show(summary: dict[str, Any], folder: DataFolder) -> None:
    for warning in summary["warnings"]:
        remark(f"Warning: {warning}")
    columns = ", ".join(f"{role} = {name}" for role, name in summary["columns"].items())
    print(
        f"Read {summary['first'][:10]} to {summary['last'][:10]} in {summary['unit']}: {columns}."
    )
    if summary["k_source"] == "earlier":
        print(f"K is {summary['k_ref']:.4f}, as in the earlier import; --k-ref gives another.")
    print(f"Added {summary['added']:,} readings.")
    for key, about in (
        ("already_stored", "Stored already"),
        ("overlapping", "Left out, as the station measured then itself"),
        ("removed", "Removed from earlier imports"),
    ):
        if summary[key]:
            print(f"{about}: {summary[key]:,}.")
    print(f"Next: station soiling --data {folder.path}")
