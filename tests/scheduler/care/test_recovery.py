import random
from datetime import timedelta

import pytest

from station.errors import CardFullError, InputError
from station.records import Reading, Sweep
from station.scheduler.care.recovery import open_mended
from station.scheduler.care.upkeep import keep_up
from station.scheduler.measuring.calibration import set_k_ref
from station.scheduler.measuring.measure import measure, measure_unattended
from station.settings.file import LiveSettings, change_settings
from station.storage.database import Database
from station.storage.safekeeping.aside import IDENTITY
from station.storage.safekeeping.backup import restore_backup, write_backup
from station.storage.tables.curves import add_sweep, sweeps_between
from station.storage.tables.days import days_between
from station.storage.tables.events import recent_events
from station.storage.tables.readings import add_new_readings, count_readings, readings_between
from station.storage.tables.state import set_state
from tests.rigs import NOON, bench_station

PAGE = 4096


@pytest.fixture
def station(folder, db):
    """With three weeks of history, and its second copy."""
    times = (NOON - timedelta(minutes=10 * n) for n in range(3000, 0, -1))
    add_new_readings(db, (Reading(t, 2.0, 1.9, g_ref=700.0, source="bench") for t in times))
    made = bench_station(folder, db)
    cycle(made)
    cycle(made)
    yield made
    if made.second_copy:
        made.second_copy.close()


def cycle(station):
    station.clock.sleep(600)
    measure_unattended(station)
    keep_up(station)


def codes(db):
    return [event.code for _, event in recent_events(db)]


def overwrite(path, pages, seed=0):
    with path.open("r+b") as file:
        for page in pages:
            file.seek(page * PAGE)
            file.write(random.Random(seed).randbytes(PAGE))


DAMAGE = {
    "header": lambda path: overwrite(path, [0]),
    "middle": lambda path: overwrite(path, range(30, 40)),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[: 35 * PAGE]),
    "emptied": lambda path: path.write_bytes(b""),
    "schema": lambda path: path.write_bytes(
        path.read_bytes().replace(b"CREATE TABLE events", b"CREATE T\xccBLE events")
    ),
    "gone": lambda path: path.unlink(),
} | {
    f"scattered {seed}": lambda path, seed=seed: overwrite(
        path, random.Random(seed).sample(range(1, path.stat().st_size // PAGE), 12), seed
    )
    for seed in range(4)
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_database_is_rebuilt_with_every_reading(station, folder, damage):
    before = list(readings_between(station.db))
    station.db.close()
    DAMAGE[damage](folder.database)
    with open_mended(folder, NOON) as station.db:
        station.clock.sleep(86400)
        cycle(station)
        assert list(readings_between(station.db))[:-1] == before
        assert station.db.value("PRAGMA integrity_check") == "ok"
        assert codes(station.db).count("database_rebuilt") == 1
    assert len(list(folder.path.glob("damaged-*/station.db"))) == 1


def test_without_a_copy_the_sound_pages_are_still_saved(station, folder):
    station.second_copy.close()
    station.second_copy = None
    folder.second_copy.unlink()
    with station.db.closed():
        root = 2  # the readings are the first table
        leaves = [n for n in range(root, 60) if folder.database.read_bytes()[n * PAGE] == 0x0D]
        overwrite(folder.database, leaves[-3:-2])
    station.clock.sleep(86400)
    cycle(station)
    assert 2850 < count_readings(station.db) < 3003


def test_a_damaged_copy_is_made_anew_and_the_database_left_alone(station, folder):
    with station.second_copy.closed():
        overwrite(folder.second_copy, range(30, 40))
    station.clock.sleep(86400)
    cycle(station)
    assert list(readings_between(station.second_copy)) == list(readings_between(station.db))
    assert codes(station.db) == ["second_copy_rebuilt"]


def test_the_nightly_pass_writes_only_what_changed(station):
    with station.second_copy.connection() as connection:
        before = connection.total_changes
        station.clock.sleep(86400)
        cycle(station)
        assert 0 < connection.total_changes - before < 20


def test_a_reading_is_in_the_copy_as_soon_as_its_test_ends(station):
    measure_unattended(station)
    assert count_readings(station.second_copy) == count_readings(station.db) == 3003


def test_a_recalibration_reaches_the_copy(station):
    set_k_ref(station.db, station.settings, station.clock.now(), 1.02)
    cycle(station)
    assert {reading.k_ref for reading in readings_between(station.second_copy)} == {1.02}


def test_the_copy_does_not_undo_a_restore(station, folder, tmp_path):
    write_backup(folder, tmp_path / "b.zip", NOON)
    cycle(station)
    cycle(station)
    restore_backup(folder, tmp_path / "b.zip", NOON)
    with open_mended(folder, NOON) as db:
        assert count_readings(db) == 3002
    cycle(station)
    assert list(readings_between(station.second_copy)) == list(readings_between(station.db))


def test_a_full_card_thins_the_oldest_curves_and_drops_no_reading(station):
    db, points = station.db, tuple(map(float, range(200)))
    for hour in range(250):
        when = NOON + timedelta(hours=hour)
        add_sweep(db, Sweep(when, "ref", "capacitor", points, points, analysis={"p_mp": 50.0}))
    db.rows("PRAGMA max_page_count = 1")
    for _ in range(150):
        cycle(station)
    sweeps = list(sweeps_between(db))
    assert count_readings(db) == 3152
    assert (len(sweeps[0].voltage), sweeps[0].voltage[-1], len(sweeps[-1].voltage)) == (
        16,
        199,
        200,
    )
    assert [sweep.analysis["p_mp"] for sweep in sweeps] == [50.0] * 250
    db.rows("PRAGMA max_page_count = 1000000")
    cycle(station)
    assert codes(db) == ["card_full_ended", "card_full"]


def test_readings_that_find_no_room_at_all_are_stored_once_there_is(station):
    station.db.rows("PRAGMA max_page_count = 1")
    refused = 0
    for _ in range(100):
        station.clock.sleep(600)
        try:
            measure_unattended(station)
        except CardFullError:
            refused += 1
    station.db.rows("PRAGMA max_page_count = 1000000")
    cycle(station)
    times = [reading.time for reading in readings_between(station.db)]
    assert (refused > 0, len(times), len(set(times))) == (True, 3103, 3103)


def test_an_event_that_finds_no_room_is_stored_with_the_next_reading(station):
    station.db.rows("PRAGMA max_page_count = 1")
    station.note("error", "long", "x" * 9000)
    assert codes(station.db) == []
    station.db.rows("PRAGMA max_page_count = 1000000")
    cycle(station)
    assert codes(station.db) == ["long"]


def test_the_reserve_lets_the_daemon_start_on_a_full_card(station, folder, monkeypatch):
    def cramped(path):
        if folder.reserve.exists():
            raise CardFullError("full")
        return Database(path)

    assert folder.reserve.exists()
    monkeypatch.setattr("station.scheduler.care.recovery.Database", cramped)
    with open_mended(folder, NOON) as db:
        assert count_readings(db) == 3002


def test_readings_on_a_wrong_clock_get_their_true_times(folder, db):
    station = bench_station(folder, db)
    board, true_times = station.rig.board, []
    board.rtc.lose_power()
    station.clock.jump(-20 * 365 * 86400)
    for _ in range(4):
        true_times.append(board.true_time())
        assert "clock_untrusted" in measure(station).flags
        station.clock.sleep(600)
    station.clock.jump(20 * 365 * 86400)
    board.ntp = True
    measure(station)
    stored = list(readings_between(db))[:4]
    assert [reading.time.timestamp() for reading in stored] == pytest.approx(true_times, abs=1)
    assert [reading.flags for reading in stored] == [()] * 4
    assert [(day.date, day.samples) for day in days_between(db)] == [(NOON.date(), 5)]
    assert codes(db) == ["retimed", "clock_untrusted_ended", "clock_untrusted"]


def test_the_daemon_starts_on_the_last_good_settings_and_says_so(folder, db):
    change_settings(folder, {"schedule.interval_s": 300})
    LiveSettings(folder, lasting=True)
    good = folder.settings.read_text()
    folder.settings.write_bytes(bytes(500))
    with pytest.raises(InputError):
        LiveSettings(folder)
    station = bench_station(folder, db)
    station.read_settings = LiveSettings(folder, lasting=True)
    keep_up(station)
    assert station.settings.schedule.interval_s == 300
    assert "station.toml" in station.faults()["settings"]
    folder.settings.write_text(good)
    keep_up(station)
    assert codes(db) == ["settings_broken_ended", "settings_broken"]


@pytest.mark.parametrize("own", [True, False])
def test_a_reading_before_the_first_upkeep_reaches_the_copy_of_this_database_only(station, own):
    if not own:
        set_state(station.second_copy, IDENTITY, "another database's")
    station.second_copy.close()
    station.second_copy = None
    station.clock.sleep(600)
    measure_unattended(station)
    with Database(station.folder.second_copy) as copy:
        assert count_readings(copy) == count_readings(station.db) - (not own)
