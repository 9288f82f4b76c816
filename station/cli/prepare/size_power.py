"""Say what panel and battery each power mode needs at a site, and whether yours will do."""

import argparse
import math
from typing import Any

from station.cli.options import (
    add_data,
    add_json,
    number,
    settings_or_defaults,
    whole_number,
)
from station.cli.output import print_json
from station.errors import InputError
from station.scheduler.power import budget
from station.settings.power import MODES

_TOO_DARK_H = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", choices=MODES, help="this mode alone")
    add = parser.add_argument_group("site").add_argument
    add("--lat", type=number(-90, 90), metavar="DEG", help="default: the station's")
    add("--climate", choices=budget.CLEARNESS, default="mixed", help="default: mixed")
    add(
        "--sun-hours",
        type=number(_TOO_DARK_H, 10),
        metavar="H",
        help="kWh/m² a day on the panel in the dullest month, if known; replaces --climate",
    )
    add("--dark-days", type=number(0.5, 30), default=3, metavar="N", help="to last (default: 3)")
    add = parser.add_argument_group("station").add_argument
    add("--interval", type=whole_number(10, 86400), metavar="S", help="default: the station's")
    add("--modem", action=argparse.BooleanOptionalAction, help="default: as the station is set")
    add("--watts", type=number(0.1, 50), metavar="W", help="measured draw when on, modem and all")
    add("--panel", type=number(0.1, 2000), default=10, metavar="WP", help="yours (default: 10)")
    add("--battery", type=number(1, 50000), default=19, metavar="WH", help="yours (default: 19)")
    add_data(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    settings = settings_or_defaults(args)
    latitude = settings.site.latitude if args.lat is None else args.lat
    if latitude is None:
        raise InputError("Give the site's latitude with --lat, or set site.latitude.")
    year = budget.months(latitude, budget.CLEARNESS[args.climate])
    dullest = min(year, key=lambda month: month.sun_hours)
    if args.sun_hours:
        dullest = dullest._replace(sun_hours=args.sun_hours)
        year = [dullest]
    elif abs(latitude) > 65:
        raise InputError(
            "So near the pole the winter sun cannot carry a station. Use mains power, or give "
            "--sun-hours for the dullest month in which it must work."
        )
    modem = settings.modem.enabled if args.modem is None else args.modem
    awake_w = args.watts or budget.AWAKE_W + (budget.MODEM_W if modem else 0)
    interval_s = args.interval or settings.schedule.interval_s
    answer = {
        "sun_hours": round(dullest.sun_hours, 2),
        "tilt": round(budget.panel_tilt(latitude)),
        "awake_w": round(awake_w, 2),
        "interval_s": interval_s,
        "modes": {
            mode: _judged(budget.size(mode, year, interval_s, awake_w, args.dark_days), args)
            for mode in ([args.mode] if args.mode else MODES)
        },
    }
    print_json(answer) if args.json else _show(answer, args)


def _judged(needed: budget.Sizing, args: argparse.Namespace) -> dict[str, Any]:
    return {
        "daily_wh": round(needed.daily_wh, 1),
        "panel_w": math.ceil(needed.panel_w),
        "battery_wh": math.ceil(needed.battery_wh),
        "panel_is_enough": args.panel >= needed.panel_w,
        "battery_is_enough": args.battery >= needed.battery_wh,
        "dark_days": round(args.battery * budget.USABLE_SHARE / needed.daily_wh, 1),
    }


def _show(answer: dict[str, Any], args: argparse.Namespace) -> None:
    print(
        "Dullest month: {sun_hours:.1f} kWh/m² a day on a panel tilted {tilt}° to the equator.\n"
        "Draw when on: {awake_w:g} W. A reading every {interval_s} s.\n".format(**answer)
    )
    yours = f"With {args.panel:g} Wp and {args.battery:g} Wh"
    print(f"{'Mode':16}{'Wh a day':>9}{'Panel Wp':>10}{'Battery Wh':>12}  {yours}")
    for mode, row in answer["modes"].items():
        short = [part for part in ("panel", "battery") if not row[f"{part}_is_enough"]]
        verdict = f"{' and '.join(short)} too small" if short else "enough"
        print(
            f"{mode:16}{row['daily_wh']:9.1f}{row['panel_w']:10}{row['battery_wh']:12}  "
            f"{verdict}; {row['dark_days']:.1f} days with no sun"
        )
    print(f"\nThe battery is sized for {args.dark_days:g} days with no sun.")
    if not args.watts:
        print("The draw is an estimate for a Pi Zero 2 W. Measure yours, and give it with --watts.")
