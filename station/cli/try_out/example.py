"""Write a made-up log and a made-up I-V curve, to try `soiling`, `iv` and the Python API on."""

import argparse
from pathlib import Path

from station.bench.running.examples import example_curve, example_log
from station.errors import InputError
from station.folder import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(), metavar="DIR", help="default: this one"
    )


def run(args: argparse.Namespace) -> None:
    log, curve = args.folder / "made-up-log.csv", args.folder / "made-up-curve.csv"
    texts = {log: example_log(), curve: example_curve()}
    for path, text in texts.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists, and was left as it is. Name another folder.")
    args.folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_atomically(path, text)
    print(f"Wrote {log} and {curve}. Try `station soiling` and `station iv` on them.")
