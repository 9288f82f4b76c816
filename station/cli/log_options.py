"""The flags that say how to read another logger's file."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from station.cli.options import number
from station.cli.output import TERMINAL
from station.files.logs.options import LIMITS, LogOptions
from station.scheduler.analysing.soiling import open_log

if TYPE_CHECKING:
    from station.files.logs.reader import Log

_COLUMNS = {
    "--ref": "the clean module's current or irradiance",
    "--test": "the dirty module's current or irradiance",
    "--time": "the time; DATE,TIME if it takes two columns",
    "--ref-temp": "the clean module's temperature",
    "--test-temp": "the dirty module's temperature",
    "--rain": "the rain in each row, in mm",
}


def add_log_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags. The command adds the positional `file` itself."""
    group = parser.add_argument_group(
        "reading the log",
        "Columns with usual names are found by themselves. COL is a name, a number from 1, "
        "or `none` to leave a column out.",
    )
    add = group.add_argument
    for flag, about in _COLUMNS.items():
        add(flag, metavar="COL", help=about)
    add("--unit", metavar="A|W/m2", help="of --ref and --test; also mA and kW/m2")
    add("--isc-stc", metavar="A", type=number(*LIMITS["isc_stc"]), help="the modules' Isc at STC")
    add(
        "--k-ref",
        metavar="K",
        type=number(*LIMITS["k_ref"]),
        help="test ÷ reference with both clean",
    )
    add("--lat", metavar="X", type=number(*LIMITS["lat"]), help="latitude; south is negative")
    add("--lon", metavar="Y", type=number(*LIMITS["lon"]), help="longitude; west is negative")
    add(
        "--tz",
        metavar="ZONE",
        help="of times without an offset, such as America/Santiago or UTC-4 (default: UTC)",
    )
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="settles dates such as 01/02/2026")
    add(
        "--stamp",
        choices=("start", "middle", "end"),
        default="middle",
        help="where in its interval a row's time stands (default: middle)",
    )
    add("--sheet", metavar="NAME", help="of a workbook (default: the first that holds a log)")
    add = parser.add_argument_group(
        "the twins",
        "Default: the settings; else fixed, tilted by the latitude, facing the equator.",
    ).add_argument
    add("--tilt", metavar="DEG", type=number(*LIMITS["tilt"]), help="0 is level")
    add(
        "--azimuth",
        metavar="DEG",
        type=number(*LIMITS["azimuth"]),
        help="0 faces north, 90 east, 180 south",
    )
    add("--tracker", action="store_true", help="they turn about one north-south axis")
    add("--bifacial", action="store_true", help="they take light on their backs too")
    add(
        "--ref-kept-clean", action="store_true", help="infer and allow for no dirt on the reference"
    )


def log_options(args: argparse.Namespace) -> LogOptions:
    options = LogOptions(**{field.name: getattr(args, field.name) for field in fields(LogOptions)})
    options.check()
    return options


def load_log(args: argparse.Namespace) -> "Log":
    """Read `args.file` behind a progress bar. The caller shows the log's `warnings`."""
    return open_log(Path(args.file), log_options(args), TERMINAL)
