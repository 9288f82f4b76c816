"""Test the twins once, now, and store the reading."""

import argparse

from station.cli.options import add_bench, add_data, add_json
from station.cli.output import print_json, print_table, shown
from station.cli.wiring import open_station
from station.errors import HardwareError
from station.records import Flag, Reading
from station.scheduler.measuring.measure import run_test, store_test

_MEANINGS = {
    Flag.LOW_LIGHT: "There is too little light for a ratio.",
    Flag.UNSTEADY_LIGHT: "The light changed during the test.",
    Flag.CLIPPED: "The current is beyond the sensor's range.",
    Flag.SENSOR_FAULT: "A sensor failed.",
    Flag.CLOCK_UNTRUSTED: "The clock is not confirmed; the reading will be re-timed once it is.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bench(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    with open_station(args) as station:
        test = run_test(station)
        reading = store_test(station, test)
    if args.json:
        print_json(reading.as_dict())
    else:
        _show(reading)
    if test.measured.faults:
        raise HardwareError(" ".join(dict.fromkeys(test.measured.faults.values())))


def _show(reading: Reading) -> None:
    print(f"{reading.time:%Y-%m-%d %H:%M:%S} UTC" + (", simulated" * (reading.source == "bench")))
    twins = (
        ("reference", reading.isc_ref, reading.temp_ref, reading.g_ref),
        ("test", reading.isc_test, reading.temp_test, reading.g_test),
    )
    print_table(
        ("module", "Isc (A)", "temp (°C)", "light (W/m²)"),
        [(name, shown(i, ".3f"), shown(t, ".1f"), shown(g, ".1f")) for name, i, t, g in twins],
    )
    if (ratio := reading.soiling_ratio) is not None:
        uncalibrated = "; the twins are not calibrated" if reading.k_ref == 1 else ""
        print(f"Soiling ratio {ratio:.4f} (loss {(1 - ratio) * 100:.2f} %{uncalibrated})")
    for flag in reading.flags:
        print(_MEANINGS[Flag(flag)])
