"""What the soak notes as it goes, and its verdict."""

import resource
import sqlite3
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.open_files import held
from benchmarks.soak.site import Site
from station.errors import StorageError
from station.scheduler.measuring.measure import MEASURE_JOB
from station.storage.tables.days import days_between

SLOT_S = 600


class Row(NamedTuple):
    figure: str
    found: object
    target: str
    met: bool


class Footprint(NamedTuple):
    mib: float
    files: int
    threads: int


def footprint() -> Footprint:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    files, threads = held()
    # A timer, such as the one after a visit, counts real seconds.
    threads -= sum(isinstance(thread, threading.Timer) for thread in threading.enumerate())
    return Footprint(pages * resource.getpagesize() / 2**20, files, threads)


class Witness:
    """Notes each reading as it is committed, and its true time, in a file of its own."""

    def __init__(self, site: Site, path: Path):
        self.book = sqlite3.connect(path, check_same_thread=False)
        self.book.execute("PRAGMA cache_size = -64")
        self.book.execute("CREATE TABLE committed (id, true_time, isc_ref, isc_test)")
        self.book.execute("CREATE TABLE allowed (slot PRIMARY KEY) WITHOUT ROWID")
        self.daily: list[Footprint] = []
        self.faults, self.unexplained = 0, []
        self._site, self._last_id = site, 0
        site.jobs[site.jobs.index(MEASURE_JOB)] = replace(MEASURE_JOB, run=self._measure)

    def expect_reading(self, true_time: float) -> None:
        self.book.execute("INSERT OR IGNORE INTO allowed VALUES (?)", (true_time // SLOT_S,))

    def _measure(self, station) -> None:
        began = self._site.true_now().timestamp()
        try:
            MEASURE_JOB.run(station)
        finally:
            with suppress(StorageError):
                query = "SELECT id, ?, isc_ref, isc_test FROM readings WHERE id > ? ORDER BY id"
                for row in station.db.rows(query, (began, self._last_id)):
                    self.book.execute("INSERT INTO committed VALUES (?, ?, ?, ?)", row)
                    self._last_id = row[0]


def judge(site: Site, witness: Witness) -> list[Row]:
    return [*_readings(site, witness.book), *_daemon(site, witness), *_growth(witness.daily)]


def _none(figure: str, count: int, more: str = "") -> Row:
    return Row(figure, f"{count} {more}".strip(), "0", not count)


def _readings(site: Site, book: sqlite3.Connection):
    db = site.station.db
    rows = db.rows("SELECT id, time, isc_ref, isc_test FROM readings")
    stored = {row[0]: row[1:] for row in rows}
    committed = book.execute("SELECT * FROM committed").fetchall()
    lost = sum(stored.get(number, ())[1:] != (ref, test) for number, _, ref, test in committed)
    yield _none("committed readings lost", lost, f"of {len(committed)}")
    twice = len(stored) - len(set(stored.values())) + len(stored.keys() - {r[0] for r in committed})
    yield _none("readings stored twice", twice)
    allowed = {slot for (slot,) in book.execute("SELECT slot FROM allowed")}
    taken = {time // SLOT_S for _, time, *currents in committed if None not in currents}
    share = len(allowed & taken) / len(allowed)
    yield Row("taken, of those allowed", f"{share:.2%}", "99.5 %", share >= 0.995)
    off = sum(abs(stored[row[0]][0] - row[1]) > 90 for row in committed if row[0] in stored)
    yield _none("readings left with a wrong time", off)
    uploaded = site.outside.call("uploaded").result()
    yield _none("readings not at ThingSpeak", sum(row[1] not in uploaded for row in rows))
    days = days_between(db)
    errors = [abs(d.soiling_ratio - site.world.true_ratio(d.date)) for d in days if not d.flags]
    worst = f"{max(errors):.4f} ({len(errors)} of {len(days)} days unflagged)"
    yield Row("worst unflagged day", worst, "0.005", max(errors) <= 0.005)


def _daemon(site: Site, witness: Witness):
    silent, visits, counts = witness.unexplained, site.failed_visits, site.counts
    yield _none("faults that left no event", len(silent), f"of {witness.faults} {' '.join(silent)}")
    crashes = site.station.db.rows("SELECT message FROM events WHERE code = 'job_failed'")
    yield _none("jobs that crashed", sum("The job" in message for (message,) in crashes))
    left = " ".join(site.station.faults()) or "none"
    yield Row("faults standing at the end", left, "none", left == "none")
    yield _none("modems left stuck for a day", counts["modems left stuck"])
    yield _none("visits that failed", len(visits), f"of {counts['visits']} {' '.join(visits[:3])}")
    yield _none("turns with the watchdog unfed", counts["ticks unfed"], f"of {counts['ticks']}")
    for mode in ("off_at_night", "wake_to_measure"):
        halts = counts[f"halts in {mode}"]
        yield Row(f"switched off, in {mode}", halts, "some", halts > 0)


def _growth(daily: list[Footprint]):
    week, end, most = daily[6], daily[-1], max(day.mib for day in daily[6:])
    found = f"{week.mib:.1f}, {end.mib:.1f} MiB"
    yield Row("memory: day 7, the end", found, "+2 MiB", end.mib <= week.mib + 2)
    yield Row("memory: the highest day", f"{most:.1f} MiB", "+10 %", most <= 1.1 * week.mib)
    for part in ("files", "threads"):
        # A start opens some only as it needs them.
        before, after = max(getattr(day, part) for day in daily[:7]), getattr(end, part)
        yield Row(
            f"{part}: the first week, the end", f"{before}, {after}", "no more", after <= before
        )
