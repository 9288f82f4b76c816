"""Say whether the station's load can sweep a module or string, and which parts would."""

import argparse
from dataclasses import asdict
from typing import Any

from station.cli.options import (
    add_data,
    add_json,
    number,
    settings_or_defaults,
    whole_number,
)
from station.cli.output import print_json
from station.errors import InputError, SettingsError
from station.sensors.loads.kinds import LOADS, chosen_load
from station.sensors.loads.sizing import design
from station.settings.model import Settings
from station.settings.module import Module


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("module", "One module at STC. Default: the station's.")
    add.add_argument("--module", metavar="NAME", help="a module in the CEC table")
    add.add_argument("--voc", type=number(0.3, 300), metavar="V")
    add.add_argument("--isc", type=number(0.01, 50), metavar="A")
    add.add_argument("--pmp", type=number(0.01, 2000), metavar="W", help="default: estimated")
    add.add_argument("--series", type=whole_number(1, 40), metavar="N", help="modules in series")
    add.add_argument("--parallel", type=whole_number(1, 20), metavar="N", help="strings")
    parser.add_argument("--load", choices=LOADS, help="this kind alone, with its settings")
    parser.add_argument(
        "--farads", type=number(0.0001, 10), metavar="F", help="a capacitor that you have"
    )
    add_data(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    settings = settings_or_defaults(args)
    settings = settings.changed(_module_changes(args))
    fitted = chosen_load(settings)
    answer = {
        "v_oc": round(fitted.v_oc, 2),
        "i_sc": round(fitted.i_sc, 2),
        "p_mp": round(fitted.p_mp, 1),
        "fitted": {
            "kind": settings.load.kind,
            "sweep_s": float(f"{fitted.cost().seconds:.3g}"),
            "objections": fitted.objections(),
        },
        "loads": {
            kind: _design(settings, kind, args.farads)
            for kind in ([args.load] if args.load else LOADS)
        },
    }
    if args.json:
        print_json(answer)
    else:
        _show(answer, "The board's" if settings.load == Settings().load else "The station's")


def _module_changes(args: argparse.Namespace) -> dict[str, Any]:
    sheet: dict[str, Any] = {}
    if (args.voc is None) != (args.isc is None) or (args.voc and args.module):
        raise InputError("Give both --voc and --isc, or --module, or neither.")
    if args.module:
        from station.iv.catalogue import find_module

        sheet = asdict(find_module(args.module))
    elif args.voc:
        usual = Module()
        v_mp, i_mp = usual.v_mp * args.voc / usual.v_oc, usual.i_mp * args.isc / usual.i_sc
        sheet = asdict(usual) | {"v_oc": args.voc, "i_sc": args.isc, "v_mp": v_mp}
        sheet |= {"i_mp": max(i_mp, 0.01), "p_mp": min(max(v_mp * i_mp, 0.01), 2000)}
    given = {"p_mp": args.pmp, "series": args.series, "parallel": args.parallel}
    sheet |= {name: value for name, value in given.items() if value is not None}
    return {f"module.{name}": value for name, value in sheet.items()}


def _design(settings: Settings, kind: str, farads: float | None) -> dict[str, Any] | None:
    """`None` where the parts would be beyond what the settings allow."""
    try:
        return design(settings, kind, farads)._asdict()
    except SettingsError:
        return None


def _show(answer: dict[str, Any], whose: str) -> None:
    print("Voc {v_oc:g} V, Isc {i_sc:g} A, Pmp {p_mp:g} W".format(**answer))
    fitted = answer["fitted"]
    if fitted["objections"]:
        print(f"{whose} load ({fitted['kind']}) cannot sweep this:")
        print(*(f"  {objection}" for objection in fitted["objections"]), sep="\n")
    else:
        print(f"{whose} load ({fitted['kind']}) sweeps this in {fitted['sweep_s']:g} s.")
    for kind, made in answer["loads"].items():
        if made is None:
            print(f"\n{kind}: no such load suits these modules.")
            continue
        rest = ", {rest_s:g} s of rest" if made["rest_s"] else ""
        print(
            f"\n{kind}: " + f"{{sweep_s:g}} s a sweep, {{heat_j:g}} J of heat{rest}".format(**made)
        )
        print(*(f"  {part}" for part in made["parts"]), sep="\n")
        if len(answer["loads"]) == 1:
            print("Once it is built:")
            for key, value in made["settings"].items():
                print(f"  station config set {key} {_typed(value)}")


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_typed, value))
    return value if isinstance(value, str) else f"{value:g}"
