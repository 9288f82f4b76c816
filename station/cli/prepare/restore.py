"""Bring a backup back. What the folder holds now is saved first. The daemon may keep running."""

import argparse
from pathlib import Path

from station.cli.options import add_data, data_folder
from station.clock import SystemClock
from station.storage.safekeeping.backup import restore_backup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a file from `station backup`")
    add_data(parser)


def run(args: argparse.Namespace) -> None:
    folder = data_folder(args)
    restored = restore_backup(folder, args.file, SystemClock().now())
    print(f"Restored {restored.readings} readings and the settings into {folder.path}.")
    if not restored.with_secrets:
        print("The backup has no passwords or keys. Any that the folder had are kept.")
    if restored.previous:
        print(f"What was there before is in {restored.previous}.")
