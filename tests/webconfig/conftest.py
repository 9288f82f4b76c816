import shutil
from datetime import timedelta

import pytest

from station.bench.field.dirt import Upkeep
from station.bench.field.world import NoonWorld
from station.bench.running.wiring import virtual_station
from station.cli.prepare.init import BENCH_SITE
from station.folder import DataFolder
from station.scheduler.analysing.daily import run_analysis
from station.scheduler.analysing.fit import fit_now
from station.scheduler.measuring.calibration import calibrate_twins
from station.scheduler.measuring.cleaned import note_cleaning
from station.scheduler.measuring.measure import measure
from station.scheduler.measuring.sweep import sweep_now
from station.settings.file import save_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.webconfig.security import access
from tests.rigs import NOON
from tests.webconfig.visitors import PRICES, Site, live_station

DAYS = 30


@pytest.fixture(autouse=True)
def quick_hashing(monkeypatch):
    monkeypatch.setattr(access, "_ROUNDS", 1000)


@pytest.fixture(scope="session")
def month_folder(tmp_path_factory):
    """A month measured on the bench up to `NOON`, with a cleaning, a sweep and its analysis."""
    folder = DataFolder(tmp_path_factory.mktemp("month"))
    settings = Settings().changed(BENCH_SITE | PRICES | {"module.area_m2": 0.34})
    save_settings(folder, settings)
    start = NOON - timedelta(days=DAYS, hours=1)
    world = NoonWorld(settings, 1, start, Upkeep(test_every_days=14, rate_per_day=0.003))
    with Database(folder.database, durable=False) as db:
        station = virtual_station(folder, db, settings, world, start, 1)
        for day in range(DAYS + 1):
            for step in range(6):
                station.clock.sleep_until(start + timedelta(days=day, minutes=10 * step))
                measure(station)
            if day == 4:
                calibrate_twins(db, settings, station.clock.now())
            if day % 7 == 0:
                note_cleaning(db, "ref", station.clock.now())
        sweep_now(station)
        fit_now(station)
        run_analysis(db, settings, station.clock.now())
    return folder


@pytest.fixture
def new_site(folder, db):
    """A station fresh from the installer: no password, name or readings."""
    return Site(live_station(folder, db))


@pytest.fixture
def site(month_folder, tmp_path):
    """A station with a month of history and a password."""
    folder = DataFolder(shutil.copytree(month_folder.path, tmp_path / "month"))
    with Database(folder.database, durable=False) as db:
        made = Site(live_station(folder, db))
        made.set_password()
        yield made


@pytest.fixture
def operator(site):
    return site.operator()


@pytest.fixture
def stranger(site):
    return site.visitor()
