"""The demo's site and its past. The past is measured in a process of its own, beside the page."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from station.bench.field.dirt import Upkeep
from station.bench.field.sun import DAY_S
from station.bench.field.weather import Weather
from station.bench.field.world import SeededWorld, sun_over
from station.bench.running.simulation import CLEAN_DAYS
from station.bench.running.wiring import live_rig, remember_world, virtual_station
from station.errors import InputError
from station.folder import DataFolder
from station.scheduler.analysing.daily import run_analysis
from station.scheduler.analysing.fit import fit_now
from station.scheduler.context import Station
from station.scheduler.measuring.calibration import calibrate_twins
from station.scheduler.measuring.cleaned import note_cleaning
from station.scheduler.measuring.measure import MEASURE_JOB, measure
from station.scheduler.measuring.sweep import SWEEP_JOB
from station.scheduler.virtual import run_for
from station.settings.file import load_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.readings import latest_reading, readings_between
from station.storage.tables.state import get_state, set_state
from station.text import Text
from station.webconfig.filling import FILLING

HISTORY_DAYS = 92
# The time up to which the history is whole, while more of it is still to be made.
_REACHED = "demo.reached"
_UPKEEP = Upkeep(CLEAN_DAYS, test_every_days=36, reference_every_days=3, rate_per_day=0.0022)
# Sunny places around the globe: it is always near midday at one of them.
_SITES = (
    ("Kona", 19.7, -156.0, "Pacific/Honolulu"),
    ("Sonora", 29.1, -111.0, "America/Hermosillo"),
    ("Atacama", -23.5, -69.2, "America/Santiago"),
    ("Bahia", -11.3, -41.9, "America/Bahia"),
    ("Ouarzazate", 31.0, -6.9, "Africa/Casablanca"),
    ("Aswan", 24.4, 32.7, "Africa/Cairo"),
    ("Rajasthan", 27.5, 71.9, "Asia/Kolkata"),
    ("Pilbara", -21.2, 119.7, "Australia/Perth"),
    ("Nouméa", -22.0, 166.1, "Pacific/Noumea"),
)


def demo_settings(now: datetime) -> dict[str, object]:
    """A 5 MWp park at which it is about one in the afternoon."""
    hour = now.timestamp() % DAY_S / 3600
    name, latitude, longitude, zone = min(_SITES, key=lambda s: abs((hour + s[2] / 15) % 24 - 13))
    return {
        "site.name": f"{name} demo",
        "site.latitude": latitude,
        "site.longitude": longitude,
        "site.timezone": zone,
        "module.area_m2": 0.34,
        "prices.plant_kwp": 5000,
        "prices.yield_kwh_per_kwp": 2100,
        "prices.tariff": 0.06,
        "prices.cleaning_cost": 1100,
    }


@contextmanager
def filling_history(station: Station) -> Iterator[None]:
    """Measure whatever the past lacks, in the background, for as long as the block lasts."""
    now = station.clock.now()
    if (start := _start_of_gap(station, now)) is None:
        yield
        return
    set_state(station.db, _REACHED, start.isoformat())
    set_state(station.db, FILLING, 0.0)
    command = [sys.executable, "-P", "-m", __name__, str(station.folder.path), now.isoformat()]
    # In a session of its own, so that Ctrl-C reaches only the demo, which then ends it.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.Popen(command, env=environment, start_new_session=True)
    leaving = threading.Event()

    def finish() -> None:
        failed = child.wait()
        if not leaving.is_set():
            if failed:
                station.note("error", "demo_failed", Text("The demo's history is incomplete."))
            measure(station)  # so that the last reading stored is also the newest
        set_state(station.db, FILLING, None)

    waiter = threading.Thread(target=finish, name="demo")
    waiter.start()
    try:
        yield
    finally:
        leaving.set()
        child.terminate()
        waiter.join()


def _start_of_gap(station: Station, now: datetime) -> datetime | None:
    sun, db = sun_over(station.settings), station.db
    first_day = sun.day(now.timestamp()) - HISTORY_DAYS
    earliest = datetime.fromtimestamp(int(sun.midnight(first_day)) + 1, UTC)
    if reached := get_state(db, _REACHED):
        start = datetime.fromisoformat(reached)
        # The day that was interrupted has some of its readings already.
        for reading in readings_between(db, start, start + timedelta(days=1)):
            start = reading.time + timedelta(seconds=1)
        return max(start, earliest)
    if latest := latest_reading(db):
        after = latest.time + timedelta(minutes=1)
        return max(after, earliest) if now - after > timedelta(hours=1) else None
    remember_world(db, _telling_seed(station.settings, first_day), earliest, _UPKEEP)
    # The live rig was built before the world was known.
    station.rig = live_rig(station.folder, db, station.read_settings, station.clock)
    return earliest


def _telling_seed(settings: Settings, first_day: int) -> int:
    """Weather with something to show: a downpour, then a dry spell, and a clear today."""
    sun, today = sun_over(settings), first_day + HISTORY_DAYS
    for seed in range(1, 3000):
        weather = Weather(seed, sun)
        lately = (weather.on(today - ago) for ago in range(17))
        if weather.on(today).cover > 0.2 or any(day.rain_mm or day.storm_loss for day in lately):
            continue
        days = [weather.on(day) for day in range(first_day, today)]
        washes = [day.rain_mm > 10 and day.cover > 0.75 for day in days[17:32] + days[52:68]]
        if any(washes) and sum(day.rain_mm > 2 or day.storm_loss > 0 for day in days) <= 4:
            return seed
    return 1


def _fill(folder: DataFolder, db: Database, end: datetime) -> None:
    settings, known = load_settings(folder), get_state(db, "bench")
    began, start = (datetime.fromisoformat(t) for t in (known["start"], get_state(db, _REACHED)))
    world = SeededWorld(settings, known["seed"], began, Upkeep(**known["upkeep"]))
    # Its own folder for the hardware's lock, so that the live station need not wait its turn.
    locks = DataFolder(folder.path / ".demo")
    locks.path.mkdir(exist_ok=True)
    station = virtual_station(locks, db, settings, world, start, known["seed"])
    parent = os.getppid()
    while (left_s := (end - (morning := station.clock.now())).total_seconds()) > 1:
        _run_day(station, min(left_s, DAY_S), recent=left_s < 2 * DAY_S)
        now = station.clock.now()
        for change in world.dirt.changes(now.timestamp()):
            if change.kind == "manual" and change.time > morning.timestamp() - DAY_S:
                note_cleaning(db, change.twins[0], now, datetime.fromtimestamp(change.time, UTC))
        if round((now - began) / timedelta(days=1)) == CLEAN_DAYS:
            with suppress(InputError):
                calibrate_twins(db, settings, now, start=began, end=now)
        set_state(db, _REACHED, now.isoformat())
        set_state(db, FILLING, round(0.95 * ((now - start) / (end - start)), 2))
        if os.getppid() != parent:  # the demo was killed
            return
    run_analysis(db, settings, end)
    fit_now(station)
    set_state(db, _REACHED, None)


def _run_day(station: Station, seconds: float, *, recent: bool) -> None:
    """Older days get fewer tests and sweeps, so that the history is there within a minute."""
    jobs = [replace(MEASURE_JOB, every_s=lambda _: 600 if recent else 1800)]
    longitude = station.settings.site.longitude or 0.0
    near_noon = SWEEP_JOB.offset_s + round(12 - longitude / 15) * 3600
    every_s = 3600 if recent else 3 * DAY_S
    jobs.append(replace(SWEEP_JOB, every_s=lambda _: every_s, offset_s=near_noon))
    run_for(station, jobs, seconds)


if __name__ == "__main__":
    _folder = DataFolder(Path(sys.argv[1]))
    with Database(_folder.database, durable=False) as _db:
        _fill(_folder, _db, datetime.fromisoformat(sys.argv[2]))
