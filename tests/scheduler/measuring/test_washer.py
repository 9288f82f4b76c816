from datetime import UTC, date, datetime
from itertools import pairwise

import pytest

from station.bench.field.world import NoonWorld, SeededWorld
from station.scheduler.measuring.measure import measure
from station.scheduler.measuring.washer import WASHER_JOB, check_washer
from station.scheduler.virtual import run_for
from station.soiling.daily.solar import sunrise
from station.storage.tables.cleanings import logged_cleanings
from station.storage.tables.events import recent_events
from tests.rigs import bench_station

SUMMER_MIDNIGHT = datetime(2026, 1, 15, 4, 30, tzinfo=UTC)
DAY_S = 86400


def washing_station(folder, db, changes=None, **how):
    """The station, and the (time, level) of each change on the washer's pin."""
    changes = {"washer.enabled": True} | (changes or {})
    station = bench_station(
        folder, db, changes, **({"world": SeededWorld} | how), start=SUMMER_MIDNIGHT
    )
    edges = []
    station.rig.board.gpio.watch(16, lambda on: edges.append((station.clock.now().timestamp(), on)))
    measure(station)
    return station, edges


def washes(edges):
    return [(start, end) for (start, on), (end, _) in pairwise(edges) if on]


def test_it_runs_once_before_dawn_for_its_time_and_is_logged(folder, db):
    station, edges = washing_station(folder, db)
    run_for(station, [WASHER_JOB], DAY_S)
    ((start, end),) = washes(edges)
    site = station.settings.site
    assert 900 < sunrise(date(2026, 1, 15), site.latitude, site.longitude) - start < 5400
    assert end - start == pytest.approx(20, abs=0.1)
    assert [(c.module, c.cleaner) for c in logged_cleanings(db)] == [("ref", "washer")]
    assert [check.status for check in check_washer(station)] == ["ok"]


def test_it_keeps_to_its_interval(folder, db):
    station, edges = washing_station(folder, db, {"washer.every_days": 3})
    run_for(station, [WASHER_JOB], 7 * DAY_S)
    assert [round((start - edges[0][0]) / DAY_S) for start, _ in washes(edges)] == [0, 3, 6]


def test_it_is_off_by_default(folder, db):
    station, edges = washing_station(folder, db, {"washer.enabled": False})
    run_for(station, [WASHER_JOB], DAY_S)
    assert edges == check_washer(station) == []


class FrostyWorld(SeededWorld):
    def cell_temp(self, twin, time):
        return 1.0 if twin == "ref" else 6.0


def test_it_never_runs_in_frost(folder, db):
    station, edges = washing_station(folder, db, world=FrostyWorld)
    run_for(station, [WASHER_JOB], DAY_S)
    assert washes(edges) == logged_cleanings(db) == []
    (skipped,) = [event for _, event in recent_events(db) if event.code == "wash_skipped"]
    assert "freeze" in skipped.message


def test_it_never_runs_with_the_temperature_unknown(folder, db):
    station, edges = washing_station(folder, db)
    station.rig.board.faults.rtd.update(ref="open", test="open")
    run_for(station, [WASHER_JOB], DAY_S)
    assert washes(edges) == []


def test_it_does_not_wet_a_module_in_sunlight_whatever_the_clock_says(folder, db):
    station, edges = washing_station(folder, db, world=NoonWorld)
    for _ in range(8):
        run_for(station, [WASHER_JOB], 3600)
        measure(station)
    assert washes(edges) == []
