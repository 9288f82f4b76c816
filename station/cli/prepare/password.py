"""Show the set-up code that the web page asks for before its first password.

Once there is a password, --reset forgets it and gives a new code. The daemon may keep running.
"""

import argparse
import getpass
import sys

from station.cli.options import add_data, add_json, data_folder
from station.cli.output import print_json, remark
from station.clock import SystemClock
from station.errors import InputError
from station.settings.file import load_settings
from station.webconfig.security.access import Access


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--reset", action="store_true", help="forget the password, and end every login")
    add("--set", action="store_true", help="ask for a new password, or read it from stdin")
    add("--token", metavar="NAME", help="make an API token, and print it")
    parser.add_argument("--may-act", action="store_true", help="let that token start tests too")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    folder = data_folder(args)
    if not folder.settings.exists():
        load_settings(folder)  # says how to make a station
    if args.may_act and args.token is None:
        raise InputError("--may-act goes with --token NAME.")
    access = Access(folder)
    if args.token is not None:
        token = access.add_token(args.token, SystemClock().now(), may_act=args.may_act)
        print_json({"token": token}) if args.json else print(token)
        return
    if args.set:
        access.set_password(_ask())
    code = access.reset() if args.reset else access.setup_code()
    if args.json:
        print_json({"setup_code": code, "has_password": code is None})
    elif code:
        print(f"Set-up code: {code}")
        remark("Open the station's web page, type this code and choose a password.")
    else:
        print("The password is set. If it is lost: station password --reset")
    if args.reset and access.tokens():
        remark("The API tokens still work. Revoke them under Settings, Password and tokens.")


def _ask() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("New password: ")
    if password != getpass.getpass("Again: "):
        raise InputError("The two passwords differ. Nothing was changed.")
    return password
