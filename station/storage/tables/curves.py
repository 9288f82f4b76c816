"""The table of I-V curves."""

import json
import struct
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from station.records import Sweep, Twin
from station.storage.database import Database
from station.storage.slices import pages_by_time
from station.storage.tables.twin_ratios import TwinRatios
from station.storage.tables.untimed import retime
from station.storage.times import from_seconds, span, to_seconds
from station.text import pack, unpack

_COLUMNS = "time, module, load, irradiance, temp, flags, analysis, points"
_READ = "id, time, module, load, irradiance, temp, flags, analysis, raw_power, raw_current"
_PAGE = 50

Numbered = tuple[int, Sweep]


def add_sweep(db: Database, sweep: Sweep, *, reference: int | None = None) -> int:
    """Commit one curve and return its id. `reference` is the id of its twin's, just before it."""
    flat = [value for point in zip(sweep.voltage, sweep.current, strict=True) for value in point]
    row = (
        to_seconds(sweep.time),
        sweep.module,
        sweep.load,
        sweep.irradiance,
        sweep.temp,
        " ".join(sweep.flags),
        None if sweep.analysis is None else _json(sweep.analysis),
        struct.pack(f"<{len(flat)}f", *flat),
        reference,
    )
    with db.transaction() as connection:
        cursor = connection.execute(
            f"INSERT INTO curves ({_COLUMNS}, reference) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row
        )
    return int(cursor.lastrowid or 0)


def sweeps_between(
    db: Database, start: datetime | None = None, end: datetime | None = None
) -> Iterator[Sweep]:
    """Curves from `start` up to but without `end`, oldest first, in constant memory."""
    return (sweep for _, sweep in numbered_sweeps(db, start, end))


def numbered_sweeps(
    db: Database, start: datetime | None, end: datetime | None
) -> Iterator[Numbered]:
    """As `sweeps_between`, each with its id."""
    for rows in pages_by_time(db, f"SELECT {_READ}, points FROM curves", start, end, _PAGE):
        yield from _sweeps(db, rows)


def sweeps_after(db: Database, last_id: int, limit: int) -> list[Numbered]:
    """Up to `limit` curves stored after the one with `last_id`, each with its own id."""
    return _select(db, "id > ? ORDER BY id LIMIT ?", last_id, limit)


def sweep_by_id(db: Database, number: int) -> Sweep | None:
    found = _select(db, "id = ?", number) if 0 < number < 2**63 else []
    return found[0][1] if found else None


def latest_pair(db: Database) -> dict[Twin, Numbered]:
    """The curves of the last sweep, by module: both, one if the other failed, or none."""
    last = "FROM curves ORDER BY id DESC LIMIT 1"
    found = _select(db, f"id IN ((SELECT id {last}), (SELECT reference {last})) ORDER BY id")
    return {sweep.module: (number, sweep) for number, sweep in found}


def recent_sweeps(
    db: Database,
    limit: int = 50,
    before_id: int | None = None,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
) -> list[Numbered]:
    """The newest curves first, without their points. The last one's id gives the next page."""
    first, stop = span(start, end)
    time, number = stop, 0
    if before_id is not None:
        last_seen = sweep_by_id(db, before_id)
        if last_seen is None:
            return []
        time, number = min((to_seconds(last_seen.time), before_id), (stop, 0))
    rows = db.rows(
        f"SELECT {_READ}, x'' FROM curves WHERE time >= ?1 AND time <= ?2 "
        "AND (time < ?2 OR id < ?3) ORDER BY time DESC, id DESC LIMIT ?4",
        (first, time, number, limit),
    )
    return _sweeps(db, rows)


def unfitted_sweeps(db: Database, limit: int) -> list[Numbered]:
    return _select(db, "analysis IS NULL ORDER BY id LIMIT ?", limit)


def reference_of(db: Database, number: int) -> Sweep | None:
    """The reference module's curve that was traced with this one of the test module."""
    found = _select(db, "id = (SELECT reference FROM curves WHERE id = ?)", number)
    return found[0][1] if found else None


def store_analysis(
    db: Database, number: int, analysis: dict[str, Any], raw_ratios: tuple[float, float] | None
) -> None:
    """`raw_ratios` are of power and of current, test over reference, before any calibration."""
    with db.transaction() as connection:
        connection.execute(
            "UPDATE curves SET analysis = ?, raw_power = ?, raw_current = ? WHERE id = ?",
            (_json(analysis), *(raw_ratios or (None, None)), number),
        )


def mark_untimed_curve(db: Database, number: int, boot_id: str, uptime_s: float) -> None:
    with db.transaction() as connection:
        connection.execute(
            "INSERT INTO untimed_curves VALUES (?, ?, ?)", (number, boot_id, uptime_s)
        )


def retime_curves(db: Database, boot_id: str, boot_time: float) -> None:
    """Give this boot's untimed curves their true time. `boot_time` is in Unix seconds."""
    retime(db, boot_id, boot_time, "curves")


def _json(analysis: dict[str, Any]) -> str:
    return json.dumps(pack(analysis), separators=(",", ":"))


def _select(db: Database, where: str, *values: int) -> list[Numbered]:
    return _sweeps(db, db.rows(f"SELECT {_READ}, points FROM curves WHERE {where}", values))


def _sweeps(db: Database, rows: Sequence[Any]) -> list[Numbered]:
    ratios, found = TwinRatios(db), []
    for number, time, module, load, irradiance, temp, flags, stored, power, current, points in rows:
        analysis = None if stored is None else unpack(json.loads(stored))
        if analysis is not None and power is not None:
            analysis = ratios.at(time, power, current).added_to(analysis)
        flat = [round(value, 4) for (value,) in struct.iter_unpack("<f", points)]
        sweep = Sweep(
            time=from_seconds(time),
            module=module,
            load=load,
            voltage=tuple(flat[0::2]),
            current=tuple(flat[1::2]),
            irradiance=irradiance,
            temp=temp,
            flags=tuple(flags.split()),
            analysis=analysis,
        )
        found.append((number, sweep))
    return found
