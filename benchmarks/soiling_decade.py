"""What the daily analysis costs a station that has ten years of readings."""

import math
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from station.folder import DataFolder
from station.records import Reading
from station.scheduler.analysing.days import refresh_days
from station.scheduler.worker import run_in_worker
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.cleanings import LoggedCleaning, add_cleaning
from station.storage.tables.readings import add_new_readings

_START = datetime(2020, 1, 1, tzinfo=UTC)
_DAYS = 3652
_TASK = "station.scheduler.analysing.daily:run_analysis"


def _readings(day: int) -> Iterator[Reading]:
    for step in range(144):
        light = max(-1000 * math.cos(step / 144 * math.tau), 0.0)
        ratio = 1 - 0.002 * (day % 33) + 0.0005 * math.sin(day * step)
        yield Reading(
            _START + timedelta(days=day, minutes=10 * step),
            g_ref=light,
            g_test=light * ratio,
            soiling_ratio=ratio if light >= 200 else None,
        )


def _milliseconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    for _ in range(10):
        work()
    return (time.process_time() - started) * 100


def _worker_cpu_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main() -> None:
    settings = Settings().changed({"site.longitude": 0})
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        with Database(folder.database, durable=False) as db:
            for day in range(_DAYS + 1):
                add_new_readings(db, _readings(day))
                add_cleaning(db, LoggedCleaning(_START + timedelta(day, hours=5), "ref", "washer"))
                now = _START + timedelta(days=day + 1)
                if day >= _DAYS - 1:
                    refresh_days(db, settings, now)
                    db.rows("PRAGMA wal_checkpoint(TRUNCATE)")
                    first = _worker_cpu_s()
                    run_in_worker(_TASK, folder, settings, now)
            written = Path(f"{folder.database}-wal").stat().st_size
            worker = resource.getrusage(resource.RUSAGE_CHILDREN)
            print(f"Worker: {worker.ru_maxrss / 1024:.0f} MiB at its peak (target: under 200)")
            print(f"Worker: {_worker_cpu_s() - first:.1f} s of CPU a day; {first:.1f} s at first")
            print(f"Written for one more day: {written / 1000:.0f} kB")
            for name, work in {
                "Reading the advice": lambda: latest_analysis(db, ["advice"]),
                "Reading the whole result": lambda: latest_analysis(db),
                "Refreshing the days": lambda: refresh_days(db, settings, now),
            }.items():
                print(f"{name}: {_milliseconds(work):.2f} ms of CPU")


if __name__ == "__main__":
    main()
