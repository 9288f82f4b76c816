"""What the daemon costs at default settings: memory, CPU, start-up, card writes and growth."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from urllib.request import urlopen

import requests

from benchmarks import web
from station.bench.field.world import SeededWorld
from station.bench.running.wiring import virtual_station
from station.cli.output import print_table
from station.cli.prepare.init import BENCH_SITE
from station.cli.try_out.folder import simulate_days
from station.folder import DataFolder
from station.scheduler.jobs import JOBS
from station.scheduler.virtual import run_for
from station.settings.file import save_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.readings import count_readings
from station.storage.tables.state import get_state
from tests.servers.process import wait_for

HISTORY_DAYS, COUNTED_DAYS, IDLE_S = 10, 14, 120
PAGES = ("healthz", "", "history", "curves", "events", "metrics", "api/v1/days")


def figure(pid: object, file: str, label: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(label))


def cpu_s(pid: int) -> float:
    """Of all its threads, from the scheduler's own count in nanoseconds."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def card(folder: DataFolder, settings: Settings) -> list[tuple[str, str, str]]:
    """Every job, on a virtual clock, with each commit on the disk as on a Pi."""
    start = datetime(2026, 3, 1, 4, 30, tzinfo=UTC)
    with Database(folder.database) as db, ExitStack() as stack:
        station = virtual_station(folder, db, settings, SeededWorld(settings, 1, start), start, 1)
        simulate_days(station, JOBS, HISTORY_DAYS, lambda: None)
        stack.enter_context(station.second_copy)
        # In real time the kernel writes the WAL's index back between one test and the next.
        indexes = [stack.enter_context(path.open("rb")) for path in folder.path.glob("*-shm")]

        def size() -> int:
            files = (db, station.second_copy)
            return sum(d.value("PRAGMA page_count") * d.value("PRAGMA page_size") for d in files)

        size_before, written_before = size(), figure("self", "io", "write_bytes")
        for _ in range(COUNTED_DAYS * 144):
            run_for(station, JOBS, 600)
            for index in indexes:
                os.fsync(index.fileno())
        written = (figure("self", "io", "write_bytes") - written_before) / COUNTED_DAYS
        growth = (size() - size_before) / COUNTED_DAYS * 365
    return [
        ("written to the card a day", f"{written / 1e6:.1f} MB", "10 MB"),
        ("growth a year, with the second copy", f"{growth / 1e6:.1f} MB", "50 MB"),
    ]


def daemon(folder: DataFolder) -> list[tuple[str, str, str]]:
    """The real process. The bench's chips wait on a clock of their own, so their time is out."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = ["-m", "station", "run", "--bench", "--port", str(port), "--data", str(folder.path)]
    with Database(folder.database) as db:
        before, began = count_readings(db), time.perf_counter()
        process = subprocess.Popen([sys.executable, *command], stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda: count_readings(db) > before)
            first_reading_s = time.perf_counter() - began
            time.sleep(10)
            for page in PAGES:
                with urlopen(f"http://127.0.0.1:{port}/{page}", timeout=30) as reply:
                    reply.read()
            time.sleep(5)
            cpu_before = cpu_s(process.pid)
            time.sleep(IDLE_S)
            share = (cpu_s(process.pid) - cpu_before) / IDLE_S
        finally:
            process.terminate()
            process.wait()
    return [
        ("from start to the first stored reading", f"{first_reading_s:.2f} s", "2 s"),
        ("share of a core, idle", f"{share:.3%}", "0.2 %"),
    ]


def memory_with_ten_years() -> list[tuple[str, str, str]]:
    """From a first start, which makes the second copy too. Each page is seen in both languages."""
    with tempfile.TemporaryDirectory() as scratch, requests.Session() as browser:
        folder = DataFolder(Path(scratch))
        web.store_ten_years(folder)
        with web.serving("run", "--bench", "--data", scratch) as (url, proc):
            with Database(folder.database) as db:
                wait_for(lambda: get_state(db, "database_checked"), timeout_s=600)
            web.log_in(browser, url)
            for language in ("en", "es") * 3:
                for page in (*web.PAGES, "/static/page.css"):
                    reply = browser.get(url + page, headers={"Accept-Language": language})
                    reply.raise_for_status()
            time.sleep(15)
            resident = f"{web.resident_mib(proc):.1f} MiB"
    return [("resident with ten years, idle after serving pages", resident, f"{web.MOST_MIB} MiB")]


def main() -> None:
    settings = Settings().changed(BENCH_SITE | {"web.public": True})
    # Not in /tmp, which may be in memory and count no writes.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch:
        folder = DataFolder(Path(scratch))
        save_settings(folder, settings)
        rows = memory_with_ten_years() + card(folder, settings) + daemon(folder)
    print_table(("figure", "found", "target"), rows)


if __name__ == "__main__":
    main()
