import pytest

from station.scheduler.clock.timekeeping import CLOCK_JOB, MODEM_TIME_JOB
from station.scheduler.daemon import note_start
from station.scheduler.jobs import JOBS
from station.scheduler.measuring.measure import MEASURE_JOB, measure
from station.scheduler.virtual import run_for
from station.storage.tables.events import recent_events
from station.storage.tables.readings import readings_between
from tests.rigs import NOON, bench_station


@pytest.fixture
def station(folder, db):
    return bench_station(folder, db)


def test_a_stopped_rtc_and_no_ntp_is_an_untrusted_clock(station):
    station.rig.board.rtc.lose_power()
    reading = measure(station)
    assert reading.flags == ("clock_untrusted",)
    assert reading.soiling_ratio is not None


def test_ntp_is_trusted_and_sets_the_rtc(station):
    board = station.rig.board
    board.rtc.lose_power()
    board.ntp = True
    assert measure(station).flags == ()
    assert abs((board.rtc.time() - station.clock.now()).total_seconds()) < 2


def test_a_jump_that_nothing_confirms_ends_the_trust(station):
    measure(station)
    station.rig.board.faults.missing.add("ds3231")
    assert "clock_untrusted" not in measure(station).flags
    station.clock.jump(-3600)
    assert "clock_untrusted" in measure(station).flags


def error_s(station):
    return abs(station.clock.now().timestamp() - station.rig.board.true_time())


def codes(station):
    return [event.code for _, event in recent_events(station.db)]


@pytest.mark.parametrize("off_s", [20, 8 * 3600])
def test_a_start_takes_the_rtcs_time_before_the_first_reading_and_makes_no_noise(station, off_s):
    station.clock.jump(-off_s)
    note_start(station)
    assert error_s(station) < 1
    assert measure(station).flags == ()
    assert codes(station) == ["started"]


@pytest.mark.parametrize("jump_s", [3600, -86400, -20 * 365 * 86400])
def test_a_jump_is_mended_from_the_rtc_and_marked_readings_are_retimed(station, jump_s):
    measure(station)
    station.clock.jump(jump_s)
    assert measure(station).flags == ("clock_untrusted",)
    CLOCK_JOB.run(station)
    measure(station)
    assert error_s(station) < 1 and codes(station).count("clock_set") == 1
    stored = list(readings_between(station.db))
    assert [(r.flags, abs(r.time - NOON).seconds < 10) for r in stored] == [((), True)] * 3


def test_the_clock_is_mended_just_ahead_of_the_reading():
    assert JOBS.index(CLOCK_JOB) < JOBS.index(MEASURE_JOB)
    # APScheduler starts jobs of one time in the order of their names.
    assert CLOCK_JOB.name < MEASURE_JOB.name and CLOCK_JOB.lane == MEASURE_JOB.lane


def test_a_stopped_rtc_never_sets_the_clock(station):
    station.rig.board.rtc.lose_power()
    note_start(station)
    CLOCK_JOB.run(station)
    assert error_s(station) < 0.01


def test_ntp_wins_over_a_sound_rtc(station):
    station.rig.board.ntp = True
    station.clock.jump(3600)
    note_start(station)
    CLOCK_JOB.run(station)
    assert error_s(station) == pytest.approx(3600)


def test_the_pis_drift_is_taken_out_once_a_day_without_an_event(station):
    measure(station)
    station.clock.jump(8)
    run_for(station, [CLOCK_JOB], 86400)
    assert error_s(station) < 1.5 and codes(station) == []


def test_with_no_other_time_the_modem_sets_both_clocks(folder, db):
    modem = {"modem.enabled": True, "modem.apn": "m2m", "modem.patience": 0.2}
    station = bench_station(folder, db, modem)
    board = station.rig.board
    board.rtc.lose_power()
    station.clock.jump(-30 * 86400)
    MODEM_TIME_JOB.run(station)
    assert error_s(station) < 5 and abs(board.rtc.time().timestamp() - board.true_time()) < 5
    assert measure(station).flags == () and codes(station) == ["clock_set"]


def test_a_modem_with_no_time_is_asked_only_once_an_hour(folder, db, monkeypatch):
    station, asked = bench_station(folder, db, {"modem.enabled": True, "modem.apn": "m2m"}), []
    monkeypatch.setattr(
        "station.scheduler.clock.timekeeping.network_time", lambda _: asked.append(1)
    )
    run_for(station, [MODEM_TIME_JOB], 3600)
    assert not asked  # the RTC is sound
    station.rig.board.rtc.lose_power()
    station.boot_id = "next"
    run_for(station, [MODEM_TIME_JOB], 2 * 3600)
    assert len(asked) == 2
