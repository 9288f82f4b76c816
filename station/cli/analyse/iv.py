"""Analyse I-V curves from any tracer: key points, the single-diode fit, STC values and faults."""

import argparse
from pathlib import Path
from typing import Any

from station.cli.analyse.iv_datasheet import add_datasheet, chosen_datasheet, print_matches
from station.cli.options import add_json, number
from station.cli.output import TERMINAL, print_json, print_table, remark, shown
from station.errors import InputError
from station.files.curves.columns import AMPERES, VOLTS
from station.files.curves.layout import CurveOptions
from station.files.reports.plot_curves import image_format
from station.iv.stc import METHODS
from station.scheduler.analysing.curves import (
    LIMITS,
    Judge,
    analyse_files,
    conditions_of,
    kinds_of,
    title_of,
)

_KEY_POINTS = {
    "i_sc": "Isc A", "v_oc": "Voc V", "i_mp": "Imp A", "v_mp": "Vmp V", "p_mp": "Pmp W",
    "fill_factor": "Fill factor",
}  # fmt: skip
_METHOD_NAMES = {"iec2": "procedure 2", "iec1": "procedure 1", "simple": "simple"}
_MOST_IN_FULL = 4

_Result = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="CSV, text or xlsx; - is stdin")
    parser.add_argument(
        "--temp", type=number(*LIMITS["temp"]), metavar="C", help="of the cells, in °C"
    )
    parser.add_argument(
        "--irradiance", type=number(*LIMITS["irradiance"]), metavar="G", help="in W/m²"
    )
    parser.add_argument(
        "--stc-method",
        choices=METHODS,
        default=METHODS[0],
        help="IEC 60891 procedure 2 (the default) or 1, or the simple way",
    )
    parser.add_argument("--plot", type=Path, metavar="OUT", help="draw I-V and P-V: .png .svg .pdf")
    add_json(parser)
    add_datasheet(parser)
    columns = parser.add_argument_group("columns, where the headings do not say")
    columns.add_argument("--voltage", metavar="COL", help="its heading, or its number from 1")
    columns.add_argument("--current", metavar="COL", help="its heading, or its number from 1")
    columns.add_argument("--voltage-unit", choices=VOLTS)
    columns.add_argument("--current-unit", choices=AMPERES)


def run(args: argparse.Namespace) -> int:
    if args.search is not None:
        print_matches(args.search, as_json=args.json)
        return 0
    if not args.files:
        raise InputError("Name a file with a curve, as in: station iv sweep.csv")
    if args.plot:
        image_format(args.plot)
    judge = Judge(chosen_datasheet(args), args.temp, args.irradiance, args.stc_method)
    options = CurveOptions(args.voltage, args.current, args.voltage_unit, args.current_unit)
    results, unread = analyse_files(args.files, options, judge, TERMINAL, plot=args.plot)
    for message in unread:
        remark(f"station: {message}")
    if not results and unread:
        return InputError.exit_status
    if args.json:
        print_json(results)
    elif len(results) > _MOST_IN_FULL:
        _print_summary(results)
    else:
        for n, result in enumerate(results):
            print(end="\n" if n else "")
            _print_in_full(result)
    return InputError.exit_status if unread else 0


def _key_points(values: _Result) -> list[str]:
    return [shown(values[key], ".3f" if key == "fill_factor" else "#.5g") for key in _KEY_POINTS]


def _print_in_full(result: _Result) -> None:
    print(": ".join(filter(None, (title_of(result), conditions_of(result)))))
    if fit := result["fit"]:
        rows = [["Measured", *_key_points(result)]]
        if result["expected"]:
            rows.append(["Expected", *_key_points(result["expected"])])
        if stc := result["stc"]:
            rows.append([f"At STC ({_METHOD_NAMES[stc['method']]})", *_key_points(stc)])
        print_table(["", *_KEY_POINTS.values()], rows)
        if share := result["share_of_expected"]:
            print(f"Power: {share * 100:.1f} % of what the datasheet ({result['datasheet']}) gives")
        if result["efficiency"]:
            print(f"Efficiency: {result['efficiency'] * 100:.2f} %")
        print(
            f"Fit: IL {fit['photocurrent']:.4g} A, I0 {fit['saturation_current']:.3g} A, "
            f"Rs {fit['resistance_series']:.3f} Ω, Rsh {fit['resistance_shunt']:.0f} Ω, "
            f"nNsVth {fit['nNsVth']:.4g} V"
            + (f" (n {fit['ideality']:.2f})" if fit["ideality"] else "")
            + f"; RMS error {fit['rmse'] * 1000:.2f} mA"
        )
        for finding in result["findings"]:
            print(f"Finding, {finding['kind']}: {finding['message']}\n  {finding['check']}")
        if not result["findings"]:
            print("Findings: none")
        if result["unchecked"]:
            print(f"Not judged: {', '.join(result['unchecked'])}{_what_would_help(result)}")
    for warning in result["warnings"]:
        print(f"Warning: {warning}")


def _what_would_help(result: _Result) -> str:
    needs = {"datasheet": "a datasheet", "irradiance": "--irradiance", "temp": "--temp"}
    missing = [name for key, name in needs.items() if result[key] is None]
    return f" (give {', '.join(missing)})" if missing else ""


def _print_summary(results: list[_Result]) -> None:
    print_table(
        ["Curve", *_KEY_POINTS.values(), "Pmp at STC", "Findings"],
        (
            [
                title_of(r),
                *_key_points(r),
                shown(r["stc"] and r["stc"]["p_mp"], "#.5g"),
                kinds_of(r),
            ]
            for r in results
        ),
    )
    warned: dict[str, list[str]] = {}
    for result in results:
        for warning in result["warnings"]:
            warned.setdefault(warning, []).append(title_of(result))
    for warning, titles in warned.items():
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        print(f"Warning ({titles[0]}{more}): {warning}")
