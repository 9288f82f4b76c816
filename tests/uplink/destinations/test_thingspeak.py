from datetime import timedelta
from unittest.mock import Mock

import pytest
import requests

from station.records import Reading
from station.scheduler.checks.uploads import check_destination, check_uplink
from station.settings.file import save_settings
from station.storage.safekeeping.backup import restore_backup, write_backup
from station.storage.tables.outbox import READINGS, Outbox
from station.storage.tables.readings import add_new_readings, add_reading
from tests.servers.process import free_port
from tests.servers.thingspeak import ThingSpeak
from tests.uplink.field import START, reading_at


def test_the_seven_fields_are_in_the_published_order(field, thingspeak):
    values = {"g_test": 646.83, "g_ref": 649.05, "isc_test": 1.974, "isc_ref": 2.022}
    values |= {"temp_test": 31.96, "temp_ref": 32.37, "soiling_ratio": 0.9966}
    [time] = field.measure(**values)
    field.upload()
    fields = {f"field{number}": value for number, value in enumerate(values.values(), 1)}
    assert thingspeak.entries == {time: {"created_at": "2026-03-01T00:10:00Z", **fields}}


def test_a_missing_value_is_left_out_and_flags_are_the_status(field, thingspeak):
    field.set({"thingspeak.field8": "supply_v"})
    night = Reading(START, isc_ref=0.0, g_ref=float("inf"), supply_v=12.5, flags=("low_light",))
    add_reading(field.db, night)
    field.upload()
    [row] = thingspeak.entries.values()
    assert row == {
        "created_at": "2026-03-01T00:00:00Z",
        "field4": 0.0,
        "field8": 12.5,
        "status": "low_light",
    }


def test_the_command_ends_although_new_readings_keep_coming(field, thingspeak):
    field.measure(3)

    def another(_):
        assert len(thingspeak.requests) < 5, "it chases the new readings"
        field.measure()

    assert field.upload(on_sent=another)["thingspeak"].sent == {"readings": 3}


def test_a_long_backlog_goes_in_full_calls_and_never_too_soon(field, thingspeak):
    add_new_readings(field.db, (reading_at(START - timedelta(minutes=n)) for n in range(2000)))
    assert field.upload()["thingspeak"].sent == {"readings": 2000}
    assert (len(thingspeak.entries), len(thingspeak.requests), thingspeak.too_soon) == (2000, 3, 0)


def test_the_daemon_keeps_the_rate_limit_without_sleeping(field, thingspeak):
    for _ in range(30):
        add_reading(field.db, reading_at(now := field.clock.now()))
        field.tick()
        assert field.clock.now() == now
        field.tick(5)
        field.clock.sleep(5)
    field.tick(20)
    assert (len(thingspeak.entries), thingspeak.too_soon) == (30, 0)


@pytest.mark.parametrize("zero", [False, True])
def test_a_write_that_came_too_soon_is_not_taken_for_stored(field, zero):
    with ThingSpeak(field.clock.now, zero_when_too_soon=zero) as server:
        field.set(server.settings())
        [time] = field.measure()
        other_writer = {"api_key": server.key, "created_at": "2020-01-01T00:00:00Z"}
        assert requests.post(f"{server.url}/update", other_writer).text == "1"
        assert requests.post(f"{server.url}/update", other_writer).text == "0"
        field.tick()
        assert (field.status("thingspeak").backlog, time in server.entries) == (1, False)
        field.tick(16)
        assert (field.status("thingspeak").backlog, time in server.entries) == (0, True)
        assert field.status("thingspeak").error is None


@pytest.mark.parametrize("habit", [{}, {"rejects_stored": True}, {"drops_stored": True}], ids=str)
def test_after_a_lost_reply_all_is_stored_however_the_server_treats_a_repeat(field, habit):
    with ThingSpeak(field.clock.now, **habit) as server:
        field.set(server.settings())
        times = field.measure(12)
        server.replies_to_lose = 1
        field.tick()
        assert field.status("thingspeak").backlog == 12
        times += field.measure(3)
        for _ in range(120):
            field.tick(60)
        assert sorted(server.entries) == times
        assert field.status("thingspeak").backlog == 0
        assert len(server.requests) <= 3 + 12


@pytest.fixture
def dropping(field):
    with ThingSpeak(field.clock.now, drops_stored=True) as server:
        field.set(server.settings())
        yield server


def test_a_power_cut_before_the_answer_is_noted_costs_no_later_row(field, dropping, monkeypatch):
    times = field.measure(3)
    with monkeypatch.context() as cut, pytest.raises(KeyboardInterrupt):
        cut.setattr(Outbox, "confirm", Mock(side_effect=KeyboardInterrupt))
        field.upload()
    field.set({"site.name": "Set anew"})
    times += field.measure(2)
    field.upload()
    assert sorted(dropping.entries) == times


def test_each_part_of_a_batch_that_was_halved_goes_alone(field, dropping):
    field.fit_modem()
    times, answer = field.measure(8), dropping.answer
    # The first call never gets in. The second, with half of its rows, does. No reply comes.
    dropping.answer = lambda request: answer(request) if dropping.requests[1:] else None
    dropping.replies_to_lose = 2
    for _ in range(3):
        field.upload()
        times += field.measure()
        field.set({"upload.link": "modem" if len(dropping.requests) < 2 else "network"})
    field.upload()
    assert sorted(dropping.entries) == times


def test_rows_sent_again_take_neither_new_nor_refused_ones_down_with_them(field, dropping):
    times = field.measure(3)
    field.upload()
    times += field.measure()
    outbox = Outbox(field.db, "thingspeak", READINGS)
    outbox.set_aside(outbox.next_batch(1, field.clock.now()), "Refused.")
    times += field.measure(2)
    field.upload(again_from=START)
    assert sorted(dropping.entries) == times


def test_rows_that_a_restore_owes_again_take_no_new_one_down_with_them(field, dropping, tmp_path):
    save_settings(field.folder, field.settings)
    times = field.measure()
    field.upload()
    times += field.measure(2)
    write_backup(field.folder, tmp_path / "backup.zip", field.clock.now())
    field.upload()
    restore_backup(field.folder, tmp_path / "backup.zip", field.clock.now())
    times += field.measure(2)
    field.upload()
    assert sorted(dropping.entries) == times


def test_a_try_that_found_no_server_costs_no_call_more(field, thingspeak):
    field.set({"thingspeak.url": f"http://127.0.0.1:{free_port()}"})
    field.measure()
    field.upload()
    field.set(thingspeak.settings())
    field.measure()
    field.upload()
    assert (len(thingspeak.entries), len(thingspeak.requests)) == (2, 1)


def test_two_readings_in_one_second_do_not_spoil_the_call(field, thingspeak):
    times = field.measure(3)
    add_reading(field.db, reading_at(times[-1]))
    field.upload()
    assert (sorted(thingspeak.entries), len(thingspeak.requests)) == (times, 1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"thingspeak.write_key": "NOTTHEKEY1234567"}, "write key is wrong"),
        ({"thingspeak.channel": 7}, "no channel 7"),
        ({"thingspeak.write_key": ""}, "Set thingspeak.write_key"),
    ],
)
def test_a_wrong_setting_is_named_and_loses_nothing(field, thingspeak, change, words):
    field.set(change)
    times = field.measure(3)
    [check] = check_uplink(field.station)
    assert (check.status, words in check.message) == ("error", True)
    field.tick()
    status = field.status("thingspeak")
    assert (words in status.error, status.backlog, status.set_aside) == (True, 3, 0)
    assert "NOTTHEKEY" not in str(field.db.rows("SELECT * FROM state")) + check.message
    field.set(thingspeak.settings())
    field.tick()
    assert sorted(thingspeak.entries) == times


def test_the_test_of_a_right_key_stores_nothing_and_keeps_the_rate_limit(field, thingspeak):
    field.measure()
    field.upload()
    [check] = check_destination(field.station, "thingspeak")
    assert (check.status, len(thingspeak.entries), thingspeak.too_soon) == ("ok", 1, 0)


def test_a_spent_quota_shows_though_the_key_is_right(field, thingspeak):
    thingspeak.quota = 0
    field.measure()
    field.upload()
    assert "used up its messages" in check_destination(field.station, "thingspeak")[1].message


def test_single_writes_outlast_a_zero_and_a_lost_reply(field, thingspeak):
    field.set({"thingspeak.bulk": False})
    assert check_destination(field.station, "thingspeak")[0].status == "ok"
    times = field.measure(4, soiling_ratio=0.96)
    other_writer = {"api_key": thingspeak.key, "created_at": "2020-01-01T00:00:00Z"}
    requests.post(f"{thingspeak.url}/update", other_writer)
    field.tick()
    assert thingspeak.too_soon == 1
    thingspeak.replies_to_lose = 1
    for _ in range(10):
        field.tick(60)
    assert sorted(thingspeak.entries)[1:] == times
    assert thingspeak.entries[times[0]]["field7"] == "0.96"
