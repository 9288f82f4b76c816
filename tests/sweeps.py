"""A bench station whose light, heat and dirt a test sets by hand."""

from dataclasses import replace

import pytest

from benchmarks.sweep_accuracy import SetWorld
from station.scheduler.analysing.fit import fit_now
from station.scheduler.measuring.sweep import sweep_now
from station.storage.tables.curves import sweep_by_id
from tests.rigs import bench_station


@pytest.fixture
def make(folder, db):
    return lambda changes=None, **how: bench_station(
        folder, db, changes, **{"world": SetWorld} | how
    )


def swept(station, **how):
    """The curves of one sweep, analysed."""
    ids = sweep_now(station, **how).ids
    fit_now(station)
    return [sweep_by_id(station.db, number) for number in ids]


def damage(station, twin, **faults):
    modules = station.rig.board.world.modules
    modules[twin] = replace(modules[twin], **faults)


def closings(station, switch):
    """A list that gains the time of each closing of a switch."""
    times = []
    station.rig.board.gpio.watch(
        getattr(station.settings.pins, switch),
        lambda level: level and times.append(station.clock.monotonic()),
    )
    return times
