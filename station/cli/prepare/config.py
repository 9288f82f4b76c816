"""Read or change a setting. A running station takes a change up by itself."""

import argparse
import getpass
import json
import sys
from typing import Any

from station.cli.options import add_data, add_json, data_folder
from station.cli.output import print_json
from station.errors import InputError
from station.settings.file import change_settings, load_settings
from station.settings.model import Settings, all_settings, find_setting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--data DIR] [--json] list | get KEY | set KEY VALUE [KEY VALUE ...]"
    parser.add_argument("action", choices=("list", "get", "set"))
    parser.add_argument(
        "words",
        nargs="*",
        metavar="KEY VALUE",
        help="a key such as schedule.interval_s; the value `-` is read from the keyboard or stdin",
    )
    add_data(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    folder, words = data_folder(args), args.words
    if args.action == "set":
        if not words or len(words) % 2:
            raise InputError("Give a key and its value: station config set schedule.interval_s 300")
        keys = words[0::2]
        changes = {key: _given(key, value) for key, value in zip(keys, words[1::2], strict=True)}
        _print_many(change_settings(folder, changes), keys, args.json)
    elif args.action == "list":
        _print_many(load_settings(folder), list(all_settings()), args.json)
    elif len(words) == 1:
        value = _shown(load_settings(folder), words[0])
        print(value if isinstance(value, str) and not args.json else json.dumps(value))
    else:
        raise InputError("Give one key: station config get schedule.interval_s")


def _given(key: str, value: str) -> str:
    """A secret that is typed in stays out of the shell's history."""
    if value != "-":
        return value
    return (
        getpass.getpass(f"{key}: ") if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
    )


def _shown(settings: Settings, key: str) -> Any:
    value = settings.get(key)
    return "(set, and not shown)" if find_setting(key).option.secret and value else value


def _print_many(settings: Settings, keys: list[str], as_json: bool) -> None:
    values = {key: _shown(settings, key) for key in keys}
    if as_json:
        print_json(values)
    else:
        for key, value in values.items():
            print(f"{key} = {json.dumps(value, ensure_ascii=False)}")
