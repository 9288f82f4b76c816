"""Save the database and the settings in one file. The daemon may keep running."""

import argparse
from pathlib import Path

from station.cli.options import add_data, data_folder
from station.clock import SystemClock
from station.storage.safekeeping.backup import write_backup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="the ZIP file to write")
    parser.add_argument("--no-secrets", action="store_true", help="leave passwords and keys out")
    add_data(parser)


def run(args: argparse.Namespace) -> None:
    secrets = not args.no_secrets
    readings = write_backup(data_folder(args), args.file, SystemClock().now(), secrets=secrets)
    about = "It holds the passwords and keys: keep it private" if secrets else "It has no secrets"
    print(f"Saved {readings} readings and the settings in {args.file}. {about}.")
