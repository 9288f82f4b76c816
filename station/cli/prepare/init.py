"""Create a station's folder with a commented station.toml. No uploads are on."""

import argparse

from station.bench.field.world import DEFAULT_LATITUDE, DEFAULT_LONGITUDE
from station.cli.options import add_data, data_folder
from station.errors import InputError
from station.settings.file import new_settings, save_settings
from station.storage.database import Database

BENCH_SITE = {
    "site.name": "Bench",
    "site.latitude": DEFAULT_LATITUDE,
    "site.longitude": DEFAULT_LONGITUDE,
    "site.timezone": "America/Argentina/Salta",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument("--bench", action="store_true", help="fill in the emulated station's site")


def run(args: argparse.Namespace) -> None:
    folder = data_folder(args)
    if folder.settings.exists():
        raise InputError(
            f"{folder.settings} exists, and was left as it is. Change it with `station config set`."
        )
    save_settings(folder, new_settings(BENCH_SITE if args.bench else {}))
    Database(folder.database).close()
    flags = f"--data {folder.path}" + (" --bench" if args.bench else "")
    print(f"Wrote {folder.settings}. Next: station doctor {flags}")
