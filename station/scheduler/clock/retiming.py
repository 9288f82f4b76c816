"""Once the time is known: true times for what was taken without it, or else bounds."""

import math

from station.scheduler.clock.boot_starts import Boot, find_starts
from station.scheduler.context import Station
from station.storage.database import Database
from station.storage.stale_days import mark_stale
from station.storage.tables.boots import boot_facts, forget_boots, note_true_start
from station.storage.tables.untimed import (
    Waiting,
    anything_waits,
    keep_bounds,
    place_rows,
    timed_neighbour,
    waiting_rows,
)
from station.text import Text

_NO_ID = 2**62


def retime_all(station: Station, boot_time: float) -> None:
    """`boot_time` is when this boot truly began. What a power cut stops is done next time."""
    db = station.db
    if not anything_waits(db):
        return
    note_true_start(db, station.boot_id, boot_time)
    readings, curves = waiting_rows(db, "readings"), waiting_rows(db, "curves")
    starts = find_starts(_boots(db, readings, curves, boot_time))
    place_rows(db, "curves", curves, starts)
    place_rows(db, "readings", readings, starts)
    vague = {boot: starts[boot] for boot in (*readings, *curves) if not starts[boot].exact}
    with db.transaction():
        keep_bounds(db, vague)
        forget_boots(db)
        for boot, (earliest, latest) in vague.items():
            if boot in readings and earliest is not None and latest is not None:
                mark_stale(db, earliest + readings[boot][0][1], latest + readings[boot][-1][1])
    bounded = sum(len(readings.get(boot, ())) for boot in vague)
    if count := sum(map(len, readings.values())) - bounded:
        message = Text("Readings that were given their true time: {count}.", count=count)
        station.note("info", "retimed", message)
    if bounded:
        message = Text(
            "Readings whose time is only roughly known, as no clock ran through a power cut: "
            "{count}. The export gives their bounds. Change the DS3231's coin cell.",
            count=bounded,
        )
        station.note("warning", "time_bounded", message)


def _boots(db: Database, readings: Waiting, curves: Waiting, boot_time: float) -> list[Boot]:
    facts, boots = boot_facts(db), []
    # The last id of each boot's forerunner, and the first of its follower.
    behind = [0, *(rows[-1][0] for rows in readings.values())]
    ahead = [*(rows[0][0] for rows in readings.values()), _NO_ID][1:]
    for (name, rows), past, coming in zip(readings.items(), behind, ahead, strict=False):
        (first_id, first_s), (last_id, last_s) = rows[0], rows[-1]
        after = timed_neighbour(db, past, first_id, last=True)
        before = timed_neighbour(db, last_id, coming, last=False)
        limits = (-math.inf if after is None else after, math.inf if before is None else before)
        boots.append(Boot(name, first_s, last_s, *limits, **facts.get(name, {})))
    # A boot with no reading has no place in the order, but it began before this one.
    others = [name for name in (*facts, *curves) if name not in readings]
    return boots + [Boot(name, before=boot_time, **facts.get(name, {})) for name in set(others)]
