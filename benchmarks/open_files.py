"""Open files and threads over many readings and sweeps on the real `PiBoard`, Blinka and PureIO."""

import argparse
import gc
import logging
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.sweep_accuracy import SetWorld
from station.errors import HardwareError
from station.folder import DataFolder
from station.scheduler.measuring.measure import measure
from station.scheduler.measuring.sweep import sweep_now
from station.sensors.loads.kinds import LOADS
from station.storage.database import Database
from tests.rigs import bench_station

# Every tenth time a chip is away, since errors are where things stay open.
_AWAY = ("ads1115", "max31865_ref", "ds3231")


def held(older=()):
    """How many files and threads this process has, once those that are ending have ended."""
    for thread in set(threading.enumerate()) - set(older):
        if thread.name == "hardware" or "_serve" in thread.name:
            thread.join(10)
    return len(os.listdir("/proc/self/fd")), threading.active_count()  # noqa: PTH208


def good_reading(station):
    station.clock.sleep(600)
    reading = measure(station)
    return None not in (reading.isc_ref, reading.isc_test, reading.temp_ref, reading.temp_test)


def good_sweep(station):
    result = sweep_now(station)
    return len(result.ids) == 2 and not result.fault


def repeat(station, job, times):
    """What is held before, the most that is held after any run, and how many sound runs failed."""
    older = threading.enumerate()
    failed, missing = not job(station), station.rig.board.faults.missing
    gc.collect()
    gc.disable()  # nothing may depend on the collector to be closed
    try:
        before = most = held(older)
        for number in range(times):
            if number % 10 == 1:
                missing.add(_AWAY[number // 10 % len(_AWAY)])
                with suppress(HardwareError):
                    job(station)
                missing.clear()
            failed += not job(station)
            most = tuple(map(max, most, held(older)))
            if number % 100 == 99:
                gc.collect(0)
    finally:
        gc.enable()
    return before, most, failed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=10_000)
    parser.add_argument("--sweeps", type=int, default=1_000, help="and a tenth on each other load")
    args = parser.parse_args()
    logging.disable()
    runs = [("readings", "capacitor", good_reading, args.readings)] + [
        (f"{kind} sweeps", kind, good_sweep, args.sweeps // (1 if kind == "capacitor" else 10))
        for kind in LOADS
    ]
    bad = False
    for name, kind, job, times in runs:
        began = time.process_time()
        with tempfile.TemporaryDirectory() as scratch:
            folder = DataFolder(Path(scratch))
            with Database(folder.database, durable=False) as db:
                station = bench_station(folder, db, {"load.kind": kind}, world=SetWorld)
                before, most, failed = repeat(station, job, times)
                station.rig.board.kernel.end_process()
        bad |= most != before or bool(failed)
        print(
            f"{times:6} {name:17} files {before[0]} → {most[0]}, threads {before[1]} → {most[1]}, "
            f"{failed} failed, {time.process_time() - began:.0f} s of CPU",
            flush=True,
        )
    return bad


if __name__ == "__main__":
    sys.exit(main())
