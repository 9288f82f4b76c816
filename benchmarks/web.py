"""The web page of the real daemon with ten years stored, and how soon the demo is ready.

    python -m benchmarks.web [pages|demo]

It reads the daemon's memory and CPU time from /proc, so it needs Linux.
"""

import compileall
import math
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import requests

from station.bench.field.world import NoonWorld
from station.bench.running.wiring import virtual_station
from station.cli.prepare.init import BENCH_SITE
from station.folder import DataFolder
from station.records import Event, Reading
from station.scheduler.analysing.daily import run_analysis
from station.scheduler.analysing.fit import fit_now
from station.scheduler.measuring.sweep import sweep_now
from station.settings.file import save_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.curves import add_sweep, latest_pair
from station.storage.tables.events import add_event
from station.storage.tables.readings import add_new_readings, readings_between
from station.webconfig.security.access import Access

DAYS, INTERVAL_S, SWEEPS_A_DAY, TRIES = 3653, 10, 6, 9
PASSWORD = "a benchmark"
MOST_MIB = 50
PRICES = {"plant_kwp": 5000, "yield_kwh_per_kwp": 2100, "tariff": 0.06, "cleaning_cost": 1100}
PAGES = (
    *("/", "/kiosk", "/history", "/history?days=365", "/history?days=0", "/history/readings"),
    *("/curves", "/curves?view=expected", "/curves?view=stc", "/events", "/log", "/actions"),
    *("/actions/calibrate", "/settings", "/settings/site", "/settings/sweeps", "/settings/wifi"),
    *("/healthz", "/metrics", "/api/v1/latest", "/api/v1/days", "/api/v1/readings"),
    *("/api/v1/curves", "/api/v1/analysis", "/api/v1/health"),
)


def show(what: str, value: float, unit: str, most: float | None = None, note: str = "") -> None:
    verdict = "" if most is None else f"target {most:g}: {'met' if value <= most else 'MISSED'}"
    print(f"{what:46}{value:8.1f} {unit:4}{verdict:20}{note}", flush=True)


def ten_years_of_readings(now: datetime) -> Iterator[Reading]:
    """Made up, not measured on the bench: only their number and shape matter here."""
    end = int(now.timestamp()) // 600 * 600
    for stamp in range(end - DAYS * 86400, end, 600):
        day, part = divmod(stamp / 86400 + BENCH_SITE["site.longitude"] / 360, 1)
        light = round(max(-1000 * math.cos(math.tau * part), 0.0), 3)
        ratio = round(1 - 0.002 * (day % 29) + 0.0005 * math.sin(stamp), 6)
        lit, currents = light > 200, (round(light * 0.003, 5), round(light * ratio * 0.003, 5))
        yield Reading(
            datetime.fromtimestamp(stamp, UTC),
            *(*currents, 41.25, 41.5, light, round(light * ratio, 3), ratio if lit else None),
            flags=() if lit else ("low_light",),
            source="bench",
        )


def store_ten_years(folder: DataFolder) -> None:
    changes = {f"prices.{name}": value for name, value in PRICES.items()}
    settings = Settings().changed(BENCH_SITE | changes | {"schedule.interval_s": INTERVAL_S})
    save_settings(folder, settings)
    Access(folder).set_password(PASSWORD)
    now = datetime.now(UTC)
    with Database(folder.database, durable=False) as db:
        add_new_readings(db, ten_years_of_readings(now))
        station = virtual_station(folder, db, settings, NoonWorld(settings, 1, now), now, 1)
        sweep_now(station)
        fit_now(station)
        ref, test = (sweep for _, sweep in latest_pair(db).values())
        with db.transaction():
            for step in range(DAYS * SWEEPS_A_DAY, 0, -1):
                then = now - timedelta(days=step / SWEEPS_A_DAY)
                number = add_sweep(db, replace(ref, time=then))
                add_sweep(db, replace(test, time=then), reference=number)
                add_event(db, Event(then, "info", "filler", "Something happened."))
        run_analysis(db, settings, now)


@contextmanager
def serving(*words: str) -> Iterator[tuple[str, Path]]:
    """The command's address and its folder in /proc, once it answers."""
    # As pip leaves an installed station. Compiling at each start would be measured otherwise.
    compileall.compile_dir(Path(__file__).parents[1] / "station", quiet=1)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "station", *words, "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with suppress(requests.ConnectionError):
                    requests.get(f"http://127.0.0.1:{port}/healthz", timeout=60)
                    break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", Path(f"/proc/{process.pid}")
        finally:
            process.terminate()


def resident_mib(proc: Path) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", (proc / "status").read_text())[0]) / 1024


def cpu_s(proc: Path, *, children: bool = False) -> float:
    fields = (proc / "stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11 : 15 if children else 13])) / os.sysconf("SC_CLK_TCK")


def log_in(browser: requests.Session, url: str) -> None:
    token = re.findall(r'name="csrf" value="(.+?)"', browser.get(f"{url}/login").text)[0]
    browser.post(f"{url}/login", {"csrf": token, "password": PASSWORD}).raise_for_status()


def time_pages(browser: requests.Session, url: str, proc: Path) -> None:
    for path in PAGES:
        seconds, cpu = [], cpu_s(proc)
        for _ in range(TRIES):
            began = time.perf_counter()
            browser.get(url + path).raise_for_status()
            seconds.append(time.perf_counter() - began)
        note = f"first {seconds[0] * 1e3:4.0f} ms, CPU {(cpu_s(proc) - cpu) / TRIES * 1e3:3.0f} ms"
        show(f"{path}, median", median(seconds) * 1e3, "ms", 100, note)
    home = browser.get(url)
    assets = set(re.findall(r'"(/static/[^"]+)"', home.text))
    weight = len(home.content) + sum(len(browser.get(url + asset).content) for asset in assets)
    show("Home with its assets", weight / 1e3, "kB", 200)


def time_export(browser: requests.Session, url: str, proc: Path, folder: DataFolder) -> None:
    began, before, most, size = datetime.now(UTC), resident_mib(proc), 0.0, 0
    for format in ("csv", "json"):
        with browser.get(f"{url}/download/data?kind=readings&format={format}", stream=True) as body:
            for piece in body.iter_content(1 << 20):
                size, most = size + len(piece), max(most, resident_mib(proc))
    seconds = (datetime.now(UTC) - began).total_seconds()
    show("Exports of all readings, CSV and JSON", size / 1e6, "MB", note=f"in {seconds:.0f} s")
    show("  growth of memory meanwhile", most - before, "MiB", 5)
    with Database(folder.database) as db:
        stamps = [reading.time.timestamp() for reading in readings_between(db, began)]
    note = f"{len(stamps)} tests; times are whole seconds"
    show("  tests missed meanwhile", max(seconds // INTERVAL_S - len(stamps) - 1, 0), "", 0, note)
    show("  the latest was late by", max(stamp % INTERVAL_S for stamp in stamps), "s", 1)


def pages() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        store_ten_years(folder)
        with (
            serving("run", "--bench", "--data", scratch) as (url, proc),
            requests.Session() as browser,
        ):
            time.sleep(3 * INTERVAL_S)  # the work that a start brings is not the page's
            show("The daemon before any visit", resident_mib(proc), "MiB", MOST_MIB)
            log_in(browser, url)
            time_pages(browser, url, proc)
            time.sleep(INTERVAL_S)
            show("The daemon after those visits", resident_mib(proc), "MiB", MOST_MIB)
            time_export(browser, url, proc, folder)


def demo() -> None:
    began = time.monotonic()
    with serving("demo") as (url, proc):
        slowest = 0.0
        show("The demo's first answer", time.monotonic() - began, "s", 15)
        while "is filling in" in (home := requests.get(url, timeout=60)).text:
            slowest = max(slowest, home.elapsed.total_seconds())
            time.sleep(1)
        cpu = f"CPU {cpu_s(proc, children=True):.0f} s"
        show("The demo's whole history", time.monotonic() - began, "s", 120, cpu)
        show("  Home meanwhile, at its slowest", slowest * 1e3, "ms")


if __name__ == "__main__":
    for part in (pages, demo):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
