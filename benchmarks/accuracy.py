"""The daily ratio against the bench's truth: both wirings, and the method as first published."""

import argparse
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import quantiles

from station.bench.field.world import SeededWorld
from station.bench.running.simulation import CLEAN_DAYS, simulate_days
from station.bench.running.wiring import virtual_station
from station.cli.output import print_table
from station.cli.prepare.init import BENCH_SITE
from station.folder import DataFolder
from station.records import TWINS, Reading
from station.scheduler.context import Station
from station.scheduler.measuring.measure import MEASURE_JOB, measure
from station.scheduler.virtual import run_for
from station.sensors.chips.pt1000 import read_module_temp
from station.sensors.hardware import Hardware
from station.settings.model import Settings
from station.soiling.daily.days import days_from_readings
from station.soiling.daily.ratio import assess
from station.storage.database import Database
from station.storage.tables.days import days_between

DAYS = 60
SEEDS = range(11, 16)


def published_test(station: Station) -> Reading:
    """One conversion for each ACS712, against its nominal zero of 2.5 V."""
    sensors = station.settings.sensors

    def read(hardware: Hardware) -> list[float]:
        currents = []
        for pin, twin in enumerate(TWINS):
            hardware.select[twin].on()
            hardware.settle()
            volts = hardware.adc.read(pin, up_to_v=4.096).volts * sensors.acs712_divider
            hardware.select[twin].off()
            currents.append((volts - 2.5) / sensors.acs712_mv_per_a * 1000)
        return currents + [read_module_temp(hardware, twin) for twin in TWINS]

    isc_ref, isc_test, temp_ref, temp_test = station.rig.use(station.settings, read)
    return Reading(station.clock.now(), isc_ref, isc_test, temp_ref, temp_test)


def published_days(readings: list[Reading], settings: Settings) -> list:
    """K is the slope of the clean days' currents above 500 W/m², as published."""
    module, gates = settings.module, settings.gates
    until = readings[0].time + timedelta(days=CLEAN_DAYS - 0.5)
    clean = [
        (r.isc_ref, r.isc_test)
        for r in readings
        if r.time < until and r.isc_ref > 0.5 * module.i_sc
    ]
    k_ref = sum(ref * test for ref, test in clean) / sum(ref * ref for ref, _ in clean)
    assessed = [assess(replace(r, k_ref=k_ref), module, gates) for r in readings]
    return days_from_readings(assessed, gates, settings.site.longitude)


def study(wiring: str, seed: int, *, published: bool) -> list[tuple[float, float] | None]:
    """Each day's error and stated uncertainty, or `None` for a day with no ratio."""
    settings = Settings().changed(BENCH_SITE | {"sensors.wiring": wiring})
    # The seeds begin ten weeks apart, so that together they see every season.
    start = datetime(2026, 1, 1, 4, 30, tzinfo=UTC) + timedelta(days=73 * (seed % 5))
    world, readings = SeededWorld(settings, seed, start), []

    def around_noon(station: Station) -> None:
        # No other reading counts towards a day's ratio, so leaving them out only saves time.
        now = station.clock.now().timestamp()
        if abs(now - world.sun.noon(world.sun.day(now))) < 2.1 * 3600:
            readings.append(published_test(station) if published else measure(station))

    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        with Database(folder.database, durable=False) as db:
            station = virtual_station(folder, db, settings, world, start, seed)
            job = replace(MEASURE_JOB, run=around_noon)
            if published:
                run_for(station, [job], DAYS * 86400)
                days = published_days(readings, settings)
            else:
                simulate_days(station, [job], DAYS, lambda: None)
                days = days_between(db)
    return [
        day.soiling_ratio and (abs(day.soiling_ratio - world.true_ratio(day.date)), day.uncertainty)
        for day in days
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = []
    for name, wiring, target in (
        ("shared shunt", "shunt", 0.001),
        ("two ACS712", "acs712", 0.005),
        ("as published", "acs712", 0.015),
    ):
        days = [d for s in SEEDS for d in study(wiring, s, published=name == "as published")]
        found = [day for day in days if day]
        errors = [error for error, _ in found]
        rows.append(
            (
                name,
                f"95 % within ±{target}",
                f"{sum(error <= target for error in errors) / len(days):.1%}",
                f"{quantiles(errors, n=20)[-1]:.4f}",
                f"{max(errors):.4f}",
                f"{len(days) - len(found)} of {len(days)}",
                f"{sum(error <= band for error, band in found) / len(found):.1%}",
            )
        )
    header = ("method", "target", "days within", "95th centile", "worst", "no ratio", "in own band")
    print_table(header, rows)


if __name__ == "__main__":
    main()
