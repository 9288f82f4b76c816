"""Trace the I-V curve of each module now, analyse both and store them."""

import argparse
from dataclasses import replace

from station.cli.options import add_bench, add_data, add_json
from station.cli.output import print_json, print_table, remark, shown
from station.cli.wiring import open_station
from station.errors import HardwareError
from station.records import Flag, Sweep
from station.scheduler.analysing.fit import fit_now
from station.scheduler.measuring.sweep import SHADE, sweep_now
from station.storage.tables.curves import sweep_by_id

_NAMES = {"ref": "reference", "test": "test"}
_MEANINGS = {
    Flag.LOW_LIGHT: "The light was under the least for a sweep, so there is no power ratio.",
    SHADE: "Several peaks stayed when it was traced again: the module is shaded.",
    Flag.CLOCK_UNTRUSTED: "The clock is not confirmed; the curve will be re-timed once it is.",
}
_COLUMNS = (
    ("Isc (A)", "i_sc", ".3f"),
    ("Voc (V)", "v_oc", ".2f"),
    ("Pmp (W)", "p_mp", ".2f"),
    ("FF", "fill_factor", ".3f"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bench(parser)
    add_json(parser)
    parser.add_argument(
        "--force", action="store_true", help="sweep in less light than sweep.min_irradiance"
    )


def run(args: argparse.Namespace) -> None:
    with open_station(args) as station:
        result = sweep_now(station, force=args.force)
        fit_now(replace(station, inline_worker=True))
        sweeps = [sweep for number in result.ids if (sweep := sweep_by_id(station.db, number))]
    if args.json:
        print_json([sweep.as_dict() for sweep in sweeps])
    elif sweeps:
        _show(sweeps, simulated=args.bench)
    if result.skipped:
        remark(result.skipped + ("" if args.force else " --force sweeps in less."))
    if result.fault:
        raise HardwareError(result.fault)


def _show(sweeps: list[Sweep], *, simulated: bool) -> None:
    first = sweeps[0]
    print(f"{first.time:%Y-%m-%d %H:%M:%S} UTC, load: {first.load}" + ", simulated" * simulated)
    titles = [title for title, _, _ in _COLUMNS]
    print_table(["module", "W/m²", "°C", *titles, "Pmp at STC (W)"], map(_row, sweeps))
    for sweep in sweeps:
        analysis = sweep.analysis or {}
        if (ratio := analysis.get("power_ratio")) is not None:
            print(f"Power ratio {ratio:.4f}; current ratio {analysis['current_ratio']:.4f}")
        notes = [_MEANINGS[flag] for flag in sweep.flags if flag in _MEANINGS]
        notes += [f"{found['message']} {found['check']}" for found in analysis.get("findings", ())]
        for note in notes + analysis.get("warnings", []):
            print(f"{_NAMES[sweep.module]}: {note}")


def _row(sweep: Sweep) -> list[str]:
    analysis = sweep.analysis or {}
    return [
        _NAMES[sweep.module],
        shown(sweep.irradiance, ".0f"),
        shown(sweep.temp, ".1f"),
        *(shown(analysis.get(key), spec) for _, key, spec in _COLUMNS),
        shown((analysis.get("stc") or {}).get("p_mp"), ".2f"),
    ]
