import time
from datetime import UTC, datetime

import pytest
import time_machine
from hypothesis import given
from hypothesis import strategies as st

from station.clock import SystemClock
from station.scheduler.job import Job
from station.scheduler.jobs import JobRunner, next_mark
from station.scheduler.schedule import Schedule
from station.scheduler.virtual import run_for
from station.storage.tables.events import recent_events
from tests.rigs import NOON, bench_station
from tests.servers.process import wait_for


@given(st.floats(0, 4e9), st.integers(10, 86400), st.integers(0, 300))
def test_the_next_mark_is_the_first_whole_multiple_ahead(now, every, offset):
    mark = next_mark(now, every, offset)
    assert (mark - offset) % every == 0
    assert now < mark <= now + every + 1e-6


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (datetime(2000, 1, 1, tzinfo=UTC), datetime(2026, 6, 1, tzinfo=UTC)),
        (datetime(2026, 6, 1, 13, tzinfo=UTC), datetime(2026, 6, 1, 12, tzinfo=UTC)),
    ],
)
def test_the_schedule_goes_on_after_the_clock_jumps(folder, db, before, after):
    station, runs = bench_station(folder, db), []
    station.clock = SystemClock()
    job = Job("tick", lambda _: runs.append(time.time()), lambda _: 1, "measure")
    with time_machine.travel(before) as traveller:
        schedule = Schedule(station, [job])
        schedule.start()
        try:
            wait_for(lambda: runs)
            traveller.move_to(after)

            def ran_twice_since():
                schedule.tend()
                return sum(abs(run - after.timestamp()) < 120 for run in runs) >= 2

            wait_for(ran_twice_since)
        finally:
            schedule.stop()
    assert [event.code for _, event in recent_events(db)] == ["clock_jump"]


def test_a_slow_upload_does_not_delay_a_measurement(folder, db):
    station, runs, over = bench_station(folder, db), [], []
    station.clock = SystemClock()
    jobs = [
        Job("upload", lambda _: wait_for(lambda: over), lambda _: 1, "network", at_start=True),
        Job("measure", runs.append, lambda _: 1, "measure", at_start=True),
    ]
    schedule = Schedule(station, jobs)
    schedule.start()
    try:
        wait_for(lambda: len(runs) >= 2)
        assert "upload" not in schedule.runner.finished
    finally:
        over.append(True)
        schedule.stop()


@pytest.mark.parametrize("jump_s", [-86400, 86400])
def test_a_job_that_sets_the_virtual_clock_neither_skips_nor_repeats_marks(folder, db, jump_s):
    station, runs = bench_station(folder, db), []

    def tick(station):
        if not runs:
            station.clock.jump(jump_s)
        runs.append(round(station.clock.monotonic()))

    run_for(station, [Job("tick", tick, lambda _: 600, "measure")], 1800)
    assert runs == [0, 600, 1200]


def test_a_failing_job_is_noted_once_and_keeps_its_marks(folder, db):
    station, times = bench_station(folder, db), []

    def fail(station):
        times.append(round((station.clock.now() - NOON).total_seconds()))
        raise KeyError

    run_for(station, [Job("bad", fail, lambda _: 600, "measure")], 1800, JobRunner(station).run)
    assert times == [0, 600, 1200]
    assert [event.code for _, event in recent_events(db)] == ["job_failed"]
