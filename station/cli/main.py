"""`station`: finds the command, runs it, and turns every failure into one clear line."""

import argparse
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from station import __version__
from station.errors import StationError

# Each command is a module with `add_arguments(parser)` and `run(args)`. Only the one that is
# asked for is imported, which keeps the daemon small and the others quick.
COMMANDS = {
    "demo": "a simulated station with months of history, and its web page",
    "example": "write a made-up log and I-V curve to try the commands on",
    "init": "create a station's folder and settings",
    "config": "read or change a setting",
    "run": "the daemon: schedule, uploads and web page",
    "measure": "one soiling test now",
    "sweep": "one I-V sweep of each module now",
    "doctor": "check each part and say what to fix",
    "calibrate": "match the twins, or a sensor to a meter",
    "cleaned": "note that a module was cleaned",
    "soiling": "rates, losses and when to clean, from the station or a log",
    "iv": "analyse I-V curves from any tracer",
    "import": "add another logger's history",
    "export": "write readings, days or curves as CSV or JSON",
    "upload": "send what is unsent now",
    "backup": "save the database and the settings in one file",
    "restore": "bring a backup back",
    "password": "show the set-up code, or reset the web page's password",
    "simulate": "run the emulated station on a virtual clock",
    "replay": "measure a recorded log with the emulated station",
    "size-load": "parts and sweep time for a module",
    "size-power": "panel and battery for a power mode and a site",
    "collect": "the fleet collector: MQTT into PostgreSQL or MariaDB",
}
_FOLDERS = {
    "analyse": ("soiling", "iv", "import", "export"),
    "operate": ("run", "measure", "sweep", "doctor", "calibrate", "cleaned", "upload", "collect"),
    "prepare": ("init", "config", "password", "backup", "restore", "size-load", "size-power"),
    "try_out": ("demo", "example", "simulate", "replay"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a fault in the station, 2 bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    logging.basicConfig(level=logging.CRITICAL, format="%(levelname)s %(message)s")
    try:
        args = _parse(words)
        status = args.run(args)
        sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except StationError as error:
        return _fail(error.message, error.exit_status)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 128 + signal.SIGINT)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Spare Python's own flush at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        bad_path = isinstance(
            error, FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        )
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}.", 2 if bad_path else 1)
    except Exception as error:
        if os.environ.get("STATION_DEBUG"):
            raise
        return _fail(
            f"Unexpected {type(error).__name__}: {error}. This is a bug in station; "
            "STATION_DEBUG=1 shows where.",
            1,
        )
    return int(status or 0)


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="station", description="What dirt costs a solar park, and when to clean."
    )
    parser.add_argument("--version", action="version", version=f"station {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    if len(words) > 2 and words[0] == "--data":
        words = [*words[2:], *words[:2]]
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if words[:1] == [name]:
            module = import_module(_module_of(name))
            # argparse would take a number such as -70,6 or -1e3 for an unknown flag.
            command._negative_number_matcher = re.compile(r"-[.,]?\d")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args, unknown = parser.parse_known_args(words or ["--help"])
    # A script may pass --bench to every command, also to those that touch no hardware.
    if unknown := [word for word in unknown if word != "--bench"]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return args


def _module_of(command: str) -> str:
    [folder] = (folder for folder, commands in _FOLDERS.items() if command in commands)
    file = "import_log" if command == "import" else command.replace("-", "_")
    return f"station.cli.{folder}.{file}"


def _fail(message: str, status: int) -> int:
    print(f"station: {message}", file=sys.stderr)
    return status
