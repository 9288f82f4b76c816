"""Sweeps on the bench against its truth, through the real drivers; and what they cost.

Each seed is another board, load and pair of modules, with errors drawn within their tolerances.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product
from pathlib import Path
from typing import Any

from station.bench.field.world import SeededWorld
from station.bench.noise import Wander, stream
from station.bench.running.wiring import virtual_station
from station.folder import DataFolder
from station.records import Sweep, Twin
from station.scheduler.analysing.fit import fit_now
from station.scheduler.analysing.power_ratio import power_ratio_by_day
from station.scheduler.context import Station
from station.scheduler.measuring.sensor_calibration import calibrate_sensor, read_raw
from station.scheduler.measuring.sweep import sweep_now
from station.sensors.loads.sizing import design
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables import curves

START = datetime(2026, 3, 14, 16, 30, tzinfo=UTC)
TARGETS_PCT = {"capacitor": 0.5, "mosfet": 0.5, "relays": 2.0, "prodigit": 0.5}
STC_TARGET_PCT = 1.0
SKIES = list(product((700.0, 900.0, 1100.0), (20.0, 45.0, 65.0)))
_FIGURES = ("p_mp", "v_mp", "i_mp", "v_oc", "i_sc", "cells")
MODULES = {
    name: {f"module.{key}": value for key, value in zip(_FIGURES, figures, strict=True)}
    for name, figures in {
        "50 W": (50, 18.0, 2.78, 22.0, 3.0, 36),
        "250 W": (250, 30.3, 8.27, 37.6, 8.85, 60),
        "550 W": (550, 41.9, 13.13, 49.8, 13.98, 72),
    }.items()
}
# The bench's own, which is an idle Pi Zero's; a nominal bus; and a much slower one.
_BUSES = ((62.5e3, 0.4e-3), (100e3, 60e-6), (40e3, 0.8e-3))
# A good handheld meter, and a reference cell.
_METER_ERROR = {"voltage": 0.0005, "current": 0.0015, "irradiance": 0.003}


class SetWorld(SeededWorld):
    """Clean twins in the `light` and at the `temp` that are set. The light wanders by 0.1 %."""

    light, temp = 1000.0, 45.0

    def __init__(self, settings: Settings, seed: int, start: datetime) -> None:
        super().__init__(settings, seed, start)
        self.passed: dict[Twin, float] = {"ref": 1.0, "test": 1.0}
        self._haze = Wander(seed, "haze", 60.0)

    def irradiance(self, time: float) -> float:
        return self.light * (1 + 0.001 * self._haze(time))

    def light_on(self, twin: Twin, time: float) -> float:
        return self.irradiance(time) * self.passed[twin]

    def cell_temp(self, twin: Twin, time: float) -> float:
        return self.temp

    def back_temp(self, twin: Twin, time: float) -> float:
        return self.temp - self.light / 1000


def calibrate(station: Station, world: SetWorld, seed: int) -> None:
    """As an operator would in one day: three readings of each sensor beside a meter."""
    dice = stream(seed, "meters")
    for sensor, error in _METER_ERROR.items():
        gain, pairs = 1 + dice.uniform(-error, error), []
        for world.light, world.temp in ((300.0, 20.0), (650.0, 40.0), (1000.0, 60.0)):
            now = station.clock.now().timestamp()
            lit = world.lit("ref", now)
            true = {"voltage": lit.v_oc, "current": lit.i_sc, "irradiance": world.irradiance(now)}
            pairs.append((read_raw(station, sensor, 2.0), gain * true[sensor]))
        calibrate_sensor(station, sensor, pairs)


def errors_pct(station: Station, world: SetWorld) -> Iterator[tuple[float, float]]:
    """Sweep both twins: each one's error in Pmp as measured, and at STC."""
    ids = sweep_now(station).ids
    fit_now(station)
    assert len(ids) == 2
    for number in ids:
        sweep = curves.sweep_by_id(station.db, number)
        assert sweep and sweep.analysis and not sweep.flags
        true = world.lit(sweep.module, sweep.time.timestamp()).max_power()[2]
        rated = world.modules[sweep.module].lit(1000, 25).max_power()[2]
        found = sweep.analysis
        yield 100 * (found["p_mp"] / true - 1), 100 * (found["stc"]["p_mp"] / rated - 1)


@contextmanager
def _station(settings: Settings, seed: int) -> Iterator[tuple[Station, SetWorld]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, world = DataFolder(Path(scratch)), SetWorld(settings, seed, START)
        with Database(folder.database, durable=False) as db:
            yield virtual_station(folder, db, settings, world, START, seed), world


def _accuracy(seeds: int) -> None:
    print(f"Worst error in %, over {seeds} boards × {len(SKIES)} skies × 2 twins")
    print("load       module  Pmp as built  calibrated  target   STC as built  calibrated  target")
    for (kind, target), (name, sheet) in product(TARGETS_PCT.items(), MODULES.items()):
        settings = Settings().changed(sheet | {"load.kind": kind, "sweep.min_irradiance": 600})
        if kind != "capacitor" and name != "50 W":
            settings = settings.changed(design(settings, kind).settings)
        found: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
        for seed, calibrated in product(range(1, seeds + 1), found):
            with _station(settings, seed) as (station, world):
                if calibrated:
                    calibrate(station, world, seed)
                for world.light, world.temp in SKIES:
                    found[calibrated] += errors_pct(station, world)
        raw, good = ([max(abs(e[n]) for e in found[c]) for n in (0, 1)] for c in found)
        missed = "  MISSED" * (good[0] > target or good[1] > STC_TARGET_PCT)
        print(
            f"{kind:10} {name:7} {raw[0]:12.2f} {good[0]:11.2f} {target:7.1f} "
            f"{raw[1]:14.2f} {good[1]:11.2f} {STC_TARGET_PCT:7.1f}{missed}",
            flush=True,
        )


def _points(seeds: int) -> None:
    print("Points of the capacitor's curve at 1000 W/m² and 45 °C, by I2C's clock and call")
    for (name, sheet), (hz, call_s) in product(MODULES.items(), _BUSES):
        counts = []
        for seed in range(1, seeds + 1):
            with _station(Settings().changed(sheet), seed) as (station, _):
                faults = station.rig.board.faults
                faults.i2c_hz, faults.i2c_call_s = hz, call_s
                ids = sweep_now(station).ids
                counts += [len(curves.sweep_by_id(station.db, n).voltage) for n in ids]
        print(f"{name:7}{hz / 1e3:6g} kHz {call_s * 1e3:5g} ms   {min(counts)} to {max(counts)}")


def _costs() -> None:
    """Every day is clear, with eight sweeps above the gate: more than any site has."""
    with _station(Settings(), 1) as (station, _):
        db, days, cpu = station.db, 10, [0.0, 0.0]
        sweep_now(station)
        fit_now(station)
        db.rows("PRAGMA wal_autocheckpoint = 0")
        db.rows("PRAGMA wal_checkpoint(TRUNCATE)")
        empty = db.path.stat().st_size
        for _sweep, (n, step) in product(range(8 * days), enumerate((sweep_now, fit_now))):
            began = time.process_time()
            step(station)
            cpu[n] += (time.process_time() - began) * 1000 / (16 * days)
        logged = Path(f"{db.path}-wal").stat().st_size
        db.rows("PRAGMA wal_checkpoint(TRUNCATE)")
        grown = db.path.stat().st_size - empty
        print(
            f"CPU for one curve: {cpu[0]:.0f} ms on the bench (target 25), {cpu[1]:.0f} ms to fit"
        )
        print(f"Database: {grown / days * 365 / 1e6:.1f} MB a year (target 15)")
        # At worst, each page in the log is written once more at a checkpoint.
        print(f"Card writes: at most {2 * logged / days / 1e6:.2f} MB a day (target 1.5)")
        _queries(station)


def _queries(station: Station) -> None:
    db, pair = station.db, [sweep for _, sweep in curves.latest_pair(station.db).values()]
    with db.transaction():
        for day, hour in product(range(1, 3653), range(8)):
            number = None
            for sweep in pair:
                later: Sweep = replace(sweep, time=START + timedelta(days=day, hours=hour))
                number = curves.add_sweep(db, later, reference=number)
            assert number and later.analysis
            curves.store_analysis(db, number, later.analysis, (0.97, 0.98))
    day = (START + timedelta(days=2000)).date()
    queries: dict[str, Any] = {
        "the latest pair": lambda: curves.latest_pair(db),
        "one curve": lambda: curves.sweep_by_id(db, 30000),
        "a page of 50": lambda: curves.recent_sweeps(db, 50, 30000),
        "any unfitted": lambda: curves.unfitted_sweeps(db, 1),
        "a day's ratio": lambda: power_ratio_by_day(db, station.settings, START, day, day),
        "every day's ratio": lambda: power_ratio_by_day(db, station.settings, START),
    }
    for name, query in queries.items():
        began = time.process_time()
        query()
        print(
            f"With ten years stored, {name}: {(time.process_time() - began) * 1000:.1f} ms of CPU"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6, help="boards for each row; 0 skips them")
    if seeds := parser.parse_args().seeds:
        _accuracy(seeds)
        _points(seeds)
    _costs()


if __name__ == "__main__":
    main()
