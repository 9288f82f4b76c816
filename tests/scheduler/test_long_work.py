"""Work on the whole history never keeps a reading waiting. Holds are counted in SQLite's steps."""

import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import timedelta

import pytest

from station.records import Reading
from station.scheduler.analysing import days
from station.scheduler.analysing.daily import ANALYSIS_JOB
from station.scheduler.analysing.days import refresh_days
from station.scheduler.measuring.calibration import calibrate_twins, set_k_ref
from station.scheduler.measuring.measure import measure, run_test, store_test
from station.storage.database import Database
from station.storage.safekeeping.salvage import rebuild
from station.storage.safekeeping.second_copy import bring_level
from station.storage.slices import ROWS_TO_SEARCH
from station.storage.tables.days import days_between
from station.storage.tables.imported import remove_imported
from station.storage.tables.outbox import READINGS, Outbox
from station.storage.tables.readings import add_reading, latest_reading, readings_between
from tests.rigs import bench_station
from tests.twin_records import GREENWICH, MIDNIGHT, made_readings, store

AT_GREENWICH = {"site.latitude": 10, "site.longitude": 0}


class PowerCutError(Exception):
    pass


class Watched(Database):
    """`holds` has the steps of each use of the connection; `between` runs after each write."""

    holds, between, _depth = (), None, 0

    @contextmanager
    def connection(self):
        with super().connection() as connection:
            if outermost := not self._depth:
                steps, changes = [], connection.total_changes
                connection.set_progress_handler(lambda: steps.append(1), 100)
            self._depth += 1
            try:
                yield connection
            finally:
                self._depth -= 1
        if outermost and self.holds != ():
            self.holds.append(100 * len(steps))
            if self.between and connection.total_changes > changes:
                self.between()


def history(db, count, source="station"):
    """`count` days of half-hourly readings. Returns the time at their end."""
    store(db, [replace(r, source=source) for r in made_readings(1, lambda *_: 0.98)])
    columns = "isc_ref, isc_test, g_ref, g_test, soiling_ratio, flags, k_ref, source"
    with db.transaction() as connection:
        connection.executemany(
            f"INSERT INTO readings (time, {columns}) SELECT time + ?, {columns} FROM readings "
            "WHERE id <= 48",
            ((day * 86400,) for day in range(1, count)),
        )
    refresh_days(db, GREENWICH, now := MIDNIGHT + timedelta(count))
    return now


def send_again(db, now):
    with db.transaction() as connection:
        connection.execute(
            "INSERT INTO outbox_cursors SELECT 'mqtt', 'readings', max(id) FROM readings"
        )
    Outbox(db, "mqtt", READINGS).send_again(MIDNIGHT)


def send_next(db, now):
    add_reading(db, Reading(now))
    outbox = Outbox(db, "mqtt", READINGS)
    batch = outbox.next_batch(10, now)
    outbox.confirm(batch)
    assert [reading.time for reading in batch.records] == [now]


WORK = {
    "upload after an import": send_next,
    "calibration": lambda db, now: calibrate_twins(db, GREENWICH, now),
    "k by hand": lambda db, now: set_k_ref(db, GREENWICH, now, 1.01),
    "new gates": lambda db, now: refresh_days(db, GREENWICH.changed({"gates.min_samples": 2}), now),
    "upload again": send_again,
    "replaced import": lambda db, now: remove_imported(db, 0, 2**40, 2**40),
}


@pytest.mark.parametrize("work", WORK)
def test_the_longest_hold_does_not_grow_with_the_history(tmp_path, monkeypatch, work):
    for module in ("slices", "tables.outbox"):
        monkeypatch.setattr(f"station.storage.{module}.ROWS_TO_SEARCH", ROWS_TO_SEARCH // 10)
    longest = []
    for count in (45, 180):
        with Watched(tmp_path / f"{count}.db", durable=False) as db:
            now = history(db, count, "import" if "import" in work else "station")
            db.holds = []
            WORK[work](db, now)
            longest.append(max(db.holds))
    assert 0 < longest[1] < 1.2 * longest[0]


def test_another_process_can_write_between_the_steps_of_a_recalibration(tmp_path):
    with (
        Watched(tmp_path / "station.db", durable=False) as db,
        closing(sqlite3.connect(db.path, timeout=0, isolation_level=None)) as other,
    ):
        now, seen = history(db, 100), set()

        def write():
            other.execute("BEGIN IMMEDIATE")
            seen.add(other.execute("SELECT total(k_ref <> 1) FROM readings").fetchone())
            other.execute("COMMIT")

        db.holds, db.between = [], write
        set_k_ref(db, GREENWICH, now, 1.01)
    assert len(seen) > 4 and max(seen) == (4800,)


def cut_short(db, work, writes):
    left = iter(range(writes - 1))

    def count_down():
        if next(left, None) is None:
            raise PowerCutError

    db.holds, db.between = [], count_down
    with pytest.raises(PowerCutError):
        work()
    db.between = None


def is_whole(db, k_ref):
    ratios = [day.soiling_ratio for day in days_between(db)]
    assert {reading.k_ref for reading in readings_between(db)} == {k_ref}
    return ratios == pytest.approx([0.98 / k_ref] * len(ratios), abs=0.0005)


@pytest.mark.parametrize("writes", [1, 2, 4, 5])
def test_the_daemon_finishes_a_recalibration_that_was_cut_short(folder, writes):
    with Watched(folder.database, durable=False) as db:
        now = history(db, 50)
        cut_short(db, lambda: set_k_ref(db, GREENWICH, now, 1.05), writes)
        assert days_between(db)[-1].soiling_ratio == pytest.approx(0.98, abs=0.001)
        station = bench_station(folder, db, AT_GREENWICH, start=now)
        tasks, work = [], station.work
        station.work = lambda task: "run_analysis" in task or tasks.append(work(task))
        for _ in range(2):
            ANALYSIS_JOB.run(station)
        assert is_whole(db, 1.05) and len(tasks) == 1


def test_a_second_calibration_takes_over_from_one_that_was_cut_short(tmp_path):
    with Watched(tmp_path / "station.db", durable=False) as db:
        now = history(db, 50)
        cut_short(db, lambda: set_k_ref(db, GREENWICH, now, 1.05), 2)
        set_k_ref(db, GREENWICH, now, 0.95, applies_from=MIDNIGHT + timedelta(40))
        ratios = [day.soiling_ratio for day in days_between(db)]
    assert ratios == pytest.approx([0.98 / 1.05] * 40 + [0.98 / 0.95] * 10, abs=0.0005)


def test_a_copy_from_the_middle_of_a_recalibration_is_made_whole_by_salvage(folder):
    with Watched(folder.database, durable=False) as db, Database(folder.second_copy) as copy:
        now = history(db, 50)
        bring_level(db, copy, all_history=True)
        set_k_ref(db, GREENWICH, now, 1.05)
        bring_level(db, copy, all_history=False)
    folder.database.unlink()
    rebuild(folder.database, folder.second_copy, folder.path / "aside")
    with Database(folder.database, durable=False) as db:
        refresh_days(db, GREENWICH, now)
        assert is_whole(db, 1.05)


def test_days_worked_out_before_a_calibration_are_not_stored_after_it(db, monkeypatch):
    now, real, overtaken = history(db, 3), days._measure, []

    def slow(*arguments):
        day = real(*arguments)
        if not overtaken:
            overtaken.append(True)
            set_k_ref(db, GREENWICH, now, 1.05)
        return day

    monkeypatch.setattr(days, "_measure", slow)
    days.redo_days(db, GREENWICH, now)
    assert is_whole(db, 1.05)


def test_a_reading_under_way_during_a_calibration_gets_the_new_k(folder, db):
    station = bench_station(folder, db)
    test = run_test(station)
    set_k_ref(db, station.settings, station.clock.now(), 1.05)
    store_test(station, test)
    stored = latest_reading(db)
    assert stored.k_ref == 1.05
    assert stored.soiling_ratio == pytest.approx(test.reading.soiling_ratio / 1.05, abs=1e-5)


def test_a_reading_leaves_the_rebuilding_of_the_history_to_the_worker(folder, db, monkeypatch):
    now, real, done = history(db, 100, "bench"), days._measure, []
    station = bench_station(folder, db, AT_GREENWICH | {"gates.noon_window_h": 1}, start=now)
    monkeypatch.setattr(days, "_measure", lambda *given: done.append(1) or real(*given))
    measure(station)
    assert len(done) <= 20 and days.days_are_behind(db)
