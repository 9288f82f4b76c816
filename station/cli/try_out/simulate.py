"""Run the emulated station on a virtual clock, and print each day's ratio beside the truth.

The first five days are clean, and calibrate the twins. Without --data nothing is kept.
"""

import argparse
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from station.bench.field.dirt import Upkeep
from station.bench.field.world import SeededWorld, sun_over
from station.bench.running.simulation import CLEAN_DAYS, simulate_days
from station.bench.running.wiring import remember_world, virtual_station
from station.cli.options import add_json, iso_date, named_folder, whole_number
from station.cli.output import TERMINAL, print_json, print_table, progress, remark, shown
from station.cli.prepare.init import BENCH_SITE
from station.cli.try_out.folder import BAND, simulation_folder
from station.clock import SystemClock
from station.errors import InputError
from station.files.reports.export import csv_text
from station.folder import write_atomically
from station.records import Day
from station.scheduler.analysing.fit import FIT_JOB
from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.measuring.sweep import SWEEP_JOB
from station.settings.file import load_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.days import days_between
from station.storage.tables.readings import count_readings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--days", metavar="N", type=whole_number(1, 7400), default=30, help="default: 30")
    add("--seed", metavar="S", type=whole_number(0, 2**53), help="fixes the weather and the parts")
    add("--start", metavar="DATE", type=iso_date, help="the first day (default: N days ago)")
    add("--clean-every", metavar="N", type=whole_number(1, 9999), help="days between cleanings")
    add("--truth", metavar="FILE", type=Path, help="write the true date,soiling_ratio here")
    add("--data", metavar="DIR", help="keep the readings in this folder, and use its settings")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.truth and not args.truth.parent.is_dir() and args.truth.parent != Path(args.data or ""):
        raise InputError(f"--truth: there is no folder {args.truth.parent}.")
    if args.start and not 2000 <= args.start.year <= 2075:
        raise InputError("--start: the DS3231 counts from 2000 to 2099; begin before 2076.")
    with simulation_folder(args, BENCH_SITE) as folder:
        settings = load_settings(folder)
        seed = settings.bench.seed if args.seed is None else args.seed
        start = _first_midnight(settings, args.start, args.days)
        upkeep = Upkeep(CLEAN_DAYS, test_every_days=args.clean_every)
        world = SeededWorld(settings, seed, start, upkeep)
        with Database(folder.database, durable=False) as db:
            if count_readings(db):
                raise InputError(f"{folder.path} has readings already. Name a new folder.")
            remember_world(db, seed, start, upkeep)
            station = virtual_station(folder, db, settings, world, start, seed)
            # Curves are worth tracing only if they are kept.
            jobs = [MEASURE_JOB, SWEEP_JOB, FIT_JOB] if named_folder(args) else [MEASURE_JOB]
            with progress("Simulating", args.days, "day") as bar:
                simulate_days(station, jobs, args.days, bar.update, TERMINAL)
            first = world.date_of(start.timestamp())
            days = days_between(db, first, first + timedelta(days=args.days - 1))
    truths = [round(world.true_ratio(day.date, settings.gates.noon_window_h), 6) for day in days]
    if args.truth:
        rows = ({"date": d.date, "soiling_ratio": t} for d, t in zip(days, truths, strict=True))
        write_atomically(args.truth, "".join(csv_text(["date", "soiling_ratio"], rows)))
    if args.days < CLEAN_DAYS:
        remark(f"The twins are calibrated after {CLEAN_DAYS} days. Until then K is 1.")
    if args.json:
        print_json([day.as_dict() | {"truth": t} for day, t in zip(days, truths, strict=True)])
    else:
        _show(days, truths)


def _first_midnight(settings: Settings, first: date | None, days: int) -> datetime:
    sun = sun_over(settings)
    today = sun.day(SystemClock().now().timestamp())
    day = (first - date(1970, 1, 1)).days if first else today - days
    return datetime.fromtimestamp(int(sun.midnight(day)) + 1, UTC)


def _show(days: list[Day], truths: list[float]) -> None:
    rows = []
    for day, truth in zip(days, truths, strict=True):
        error = None if day.soiling_ratio is None else day.soiling_ratio - truth
        measured = (shown(day.soiling_ratio, ".4f"), shown(day.uncertainty, ".4f"))
        judged = (f"{truth:.4f}", shown(error, "+.4f"), str(day.samples), " ".join(day.flags))
        rows.append((str(day.date), *measured, *judged))
    print_table(("date", "ratio", "±95 %", "truth", "error", "samples", "flags"), rows)
    remark(BAND)
