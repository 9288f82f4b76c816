"""How long a reading waits to be stored while ten years of history are reworked."""

import multiprocessing
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.soiling_decade import _DAYS, _START, _readings
from station.records import Reading
from station.scheduler.analysing.days import refresh_days
from station.scheduler.measuring.calibration import set_k_ref
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.outbox import READINGS, Outbox
from station.storage.tables.readings import add_new_readings, add_reading

_SETTINGS = Settings().changed({"site.longitude": 0})
_NOW = _START + timedelta(days=_DAYS)
_TARGET_S = 1.0


def _recalibrate(db: Database, k_ref: float) -> None:
    set_k_ref(db, _SETTINGS, _NOW, k_ref, applies_from=_START)


def _analyse(db: Database, _: float) -> None:
    from station.scheduler.analysing.daily import run_analysis

    run_analysis(db, _SETTINGS, _NOW)


def _send_again(db: Database, _: float) -> None:
    Outbox(db, "mqtt", READINGS).send_again(datetime.fromtimestamp(0, UTC))


def _in_own_process(path: Path, work: Callable[[Database, float], None]) -> None:
    with Database(path) as db:
        work(db, 1.02)


def _report(
    name: str, db: Database, worker: threading.Thread | multiprocessing.process.BaseProcess
) -> float:
    began, waits = time.monotonic(), []
    worker.start()
    while worker.is_alive():
        asked = time.monotonic()
        add_reading(db, Reading(_NOW))
        waits.append(time.monotonic() - asked)
        time.sleep(0.02)
    print(
        f"{name}: {time.monotonic() - began:.1f} s in all; "
        f"the longest wait of {len(waits)} readings was {1000 * max(waits):.0f} ms"
    )
    return max(waits)


def main() -> int:
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "station.db"
        with Database(path, durable=False) as db:
            for day in range(_DAYS):
                add_new_readings(db, _readings(day))
            refresh_days(db, _SETTINGS, _NOW)
            db.rows("INSERT INTO outbox_cursors SELECT 'mqtt', 'readings', max(id) FROM readings")
        with Database(path) as db:
            page = threading.Thread(target=_recalibrate, args=(db, 1.01))
            waits = [_report("Recalibration from the page", db, page)]
            for name, work in {
                "Recalibration by the command": _recalibrate,
                "The analysis after it": _analyse,
                "upload --from": _send_again,
            }.items():
                command = spawn.Process(target=_in_own_process, args=(path, work))
                waits.append(_report(name, db, command))
                if command.exitcode:
                    return 1
    return int(max(waits) > _TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
