"""Fit the gain and offset of a sweep sensor to a meter's readings. With no SENSOR, list them."""

import argparse

from station.cli.options import add_bench, add_data, add_json, number
from station.cli.output import print_json, print_table, remark, shown
from station.errors import InputError
from station.sensors.corrections import UNITS, source_of
from station.storage.tables.sensor_calibrations import SensorCalibration, sensor_calibrations

_READING = number(-1e4, 1e4)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sensor", nargs="?", choices=UNITS, metavar="SENSOR", help=", ".join(UNITS))
    add(
        "--point",
        nargs=2,
        action="append",
        type=_READING,
        metavar=("RAW", "METER"),
        help="what --read showed, and what the meter did; repeat it for each point",
    )
    add("--meter", type=_READING, metavar="VALUE", help="what the meter shows now: one more point")
    add("--read", action="store_true", help="show the uncorrected reading; store nothing")
    add(
        "--hold",
        type=number(0, 60),
        default=5.0,
        metavar="S",
        help="how long to read, with the reference module open or, for current, shorted (5)",
    )
    add("--reset", action="store_true", help="go back to the uncorrected reading")
    add_data(parser)
    add_bench(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    from station.cli.wiring import open_station
    from station.scheduler.measuring.sensor_calibration import calibrate_sensor, read_raw

    pairs = [(raw, meter) for raw, meter in args.point or ()]
    fits = bool(pairs) or args.meter is not None
    if fits + args.read + args.reset != bool(args.sensor):
        raise InputError(
            f"Name a sensor ({', '.join(UNITS)}) and one thing to do: --read, --reset, or fit "
            "with --point and --meter."
        )
    with open_station(args, hardware=args.read or args.meter is not None) as station:
        if args.read:
            _show_raw(args, read_raw(station, args.sensor, args.hold))
            return
        if args.meter is not None:
            pairs.append((read_raw(station, args.sensor, args.hold), args.meter))
        if args.sensor:
            made = [calibrate_sensor(station, args.sensor, pairs)]
        else:
            stored = sensor_calibrations(station.db)
            made = [c for c in stored if c.source == source_of(c.sensor, station.settings)]
    if args.json:
        print_json(made[0].as_dict() if args.sensor else [c.as_dict() for c in made])
    elif made:
        header = ("sensor", "source", "gain", "offset", "points", "RMS error", "date")
        print_table(header, map(_row, made))
    else:
        remark("No sensor is calibrated. Begin with `station calibrate sensor current --read`.")


def _show_raw(args: argparse.Namespace, raw: float) -> None:
    if args.json:
        print_json({"sensor": args.sensor, "raw": raw, "unit": UNITS[args.sensor]})
    else:
        print(f"{raw:.4f} {UNITS[args.sensor]}")


def _row(made: SensorCalibration) -> tuple[str, ...]:
    return (
        made.sensor,
        made.source,
        f"{made.gain:.5f}",
        f"{made.offset:+.4f} {UNITS[made.sensor]}",
        str(made.points),
        shown(made.rmse if made.points > 2 else None, ".2g"),
        f"{made.time:%Y-%m-%d}",
    )
