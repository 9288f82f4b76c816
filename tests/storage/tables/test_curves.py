from datetime import timedelta

from station.records import Sweep
from station.storage.tables.curves import add_sweep, latest_pair, recent_sweeps, sweep_by_id
from tests.rigs import NOON


def curve(hour, module="ref"):
    return Sweep(NOON + timedelta(hours=hour), module, "capacitor", (0.0, 20.5), (3.25, 0.0))


def test_pages_list_every_curve_once_newest_first_and_without_points(db):
    for hour in (3, 1, 1, 1, 2, 0, 5):
        add_sweep(db, curve(hour))
    listed = []
    while page := recent_sweeps(db, 2, listed[-1][0] if listed else None):
        listed += page
    assert [number for number, _ in listed] == [7, 1, 5, 4, 3, 2, 6]
    assert all(sweep.voltage == () for _, sweep in listed)
    span = {"start": curve(1).time, "end": curve(3).time}
    assert [number for number, _ in recent_sweeps(db, 9, 7, **span)] == [5, 4, 3, 2]


def test_one_curve_comes_back_as_it_was_stored_and_an_unknown_id_gives_none(db):
    assert sweep_by_id(db, add_sweep(db, curve(0))) == curve(0)
    assert sweep_by_id(db, 2) is sweep_by_id(db, 10**30) is None
    assert recent_sweeps(db, 5, 10**30) == []


def test_the_latest_pair_never_mixes_two_sweeps(db):
    assert latest_pair(db) == {}
    add_sweep(db, curve(0, "test"), reference=add_sweep(db, curve(0)))
    assert latest_pair(db) == {"ref": (1, curve(0)), "test": (2, curve(0, "test"))}
    add_sweep(db, curve(1))
    assert latest_pair(db) == {"ref": (3, curve(1))}
