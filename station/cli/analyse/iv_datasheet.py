"""The datasheet of `station iv`: by flags, by name, or from a station's folder."""

import argparse
from dataclasses import asdict

from station.cli.options import named_folder, number, whole_number
from station.cli.output import TERMINAL, print_json, print_table, remark
from station.iv.catalogue import search_modules
from station.scheduler.analysing.datasheet import (
    COUNTS,
    FIGURES,
    LIMITS,
    Datasheet,
    choose_datasheet,
)

# The placeholder and the help of each figure's flag.
_HELP = {
    "isc": ("A", None),
    "voc": ("V", None),
    "imp": ("A", None),
    "vmp": ("V", None),
    "pmp": ("W", "default: Vmp × Imp"),
    "cells": ("N", "cells in series"),
    "alpha": ("TEXT", "of Isc, with its unit: '0.05 %%/C' or '1.5 mA/C'"),
    "beta": ("PCT", "of Voc, in %%/°C, such as -0.31"),
    "gamma": ("PCT", "of Pmp, in %%/°C, such as -0.39"),
    "area": ("M2", "for the efficiency"),
    "series": ("N", "modules in series"),
    "parallel": ("N", "strings in parallel"),
}
_MOST_LISTED = 50


def add_datasheet(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "datasheet", "One module at STC. Figures given here replace those of --module or --data."
    )
    add = group.add_argument
    add("--module", metavar="NAME", help="a module in the CEC table")
    add("--search", metavar="WORDS", help="list the CEC modules with these words, and stop")
    add("--data", metavar="DIR", help="the module of the station in this folder")
    kinds = {name: number(*limits) for name, limits in LIMITS.items()}
    kinds |= {name: whole_number(*limits) for name, limits in COUNTS.items()}
    for name, (placeholder, about) in _HELP.items():
        kind = kinds.get(name, str)
        add(f"--{name}", dest=FIGURES[name], type=kind, metavar=placeholder, help=about)


def chosen_datasheet(args: argparse.Namespace) -> Datasheet:
    """Raises `InputError` if the flags give half a datasheet, or one that no module has."""
    figures = {name: getattr(args, field) for name, field in FIGURES.items()}
    folder = named_folder(args)
    # $STATION_DATA may be set for every command, so it describes only the station's own curves.
    own, twins = (folder, None) if args.data else (None, folder)
    return choose_datasheet(figures, args.module, own, TERMINAL, twins_in=twins)


def print_matches(query: str, *, as_json: bool) -> None:
    modules = search_modules(query, _MOST_LISTED + 1)
    if as_json:
        print_json([asdict(module) for module in modules[:_MOST_LISTED]])
    elif modules:
        rows = [
            [m.name, f"{m.p_mp:.0f}", f"{m.i_sc:g}", f"{m.v_oc:g}", str(m.cells)] for m in modules
        ]
        print_table(["Name", "Pmp W", "Isc A", "Voc V", "Cells"], rows[:_MOST_LISTED])
    else:
        remark(f"No module in the CEC table matches “{query}”. Try fewer words.")
    if len(modules) > _MOST_LISTED:
        remark(f"These are the first {_MOST_LISTED}. Add a word to narrow the search.")
