"""The outbox and the choice of link, seen from a webhook."""

from datetime import timedelta

import pytest

from station.records import Flag
from station.scheduler.checks.uploads import check_destination
from station.scheduler.reporting.upload import UPLOAD_JOB, upload_turn
from station.scheduler.virtual import run_for
from station.storage.tables.events import recent_events
from station.storage.tables.readings import add_new_readings
from station.text import Text
from tests.servers.http_server import HttpServer, Response, WebhookReceiver, server_tls
from tests.servers.relay import Relay
from tests.uplink.field import START, reading_at, times_of

LOGIN_PAGE = b"<!DOCTYPE html><html><form action='/login'></form></html>"


@pytest.fixture
def wifi(field, webhook):
    """The network link's way to the webhook. The modem has a way of its own."""
    with Relay(webhook.port) as relay:
        field.use_webhook(f"http://127.0.0.1:{relay.port}/in")
        field.fit_modem(link="auto").network.routes["127.0.0.1", relay.port] = webhook.port
        yield relay


def refuse(times):
    return lambda message: 422 if set(times_of(message["rows"])) & set(times) else None


def test_readings_days_curves_and_health_arrive_once_each_with_a_key(field, webhook):
    times = field.measure(3)
    field.sweep({"p_mp": 280.0})
    field.finish_day()
    field.tick()
    field.tick(60)
    assert times_of(webhook.rows("readings")) == times
    assert [row["key"] for row in webhook.rows("days")] == ["d2026-03-01"]
    assert [row["p_mp"] for row in webhook.rows("curves")] == [280.0]
    assert len(webhook.rows("health")) == 1


def test_a_changed_day_comes_again(field, webhook):
    for ratio in (0.97, 0.97, 0.95):
        field.finish_day(ratio=ratio)
        field.upload()
    assert [row["soiling_ratio"] for row in webhook.rows("days")] == [0.97, 0.95]


def test_a_curve_waits_for_its_analysis_but_not_for_ever(field, webhook):
    field.sweep()
    field.tick(600)
    assert webhook.rows("curves") == []
    field.tick(3600)
    assert len(webhook.rows("curves")) == 1


def test_an_untimed_reading_waits_blocks_nothing_and_goes_once_retimed(field, webhook):
    field.measure(2, flags=(Flag.CLOCK_UNTRUSTED,))
    later = field.measure(2)
    field.tick()
    status = field.status("webhook")
    assert (times_of(webhook.rows("readings")), status.untimed, status.backlog) == (later, 2, 0)
    field.db.rows("UPDATE readings SET time = ?, flags = '' WHERE id = 2", (START.timestamp(),))
    field.tick(60)
    field.tick(60)
    assert times_of(webhook.rows("readings")) == [*later, START]
    assert field.status("webhook").untimed == 1


def test_a_reading_retimed_while_a_later_one_is_on_its_way_is_not_lost(field, webhook):
    [first] = field.measure(flags=(Flag.CLOCK_UNTRUSTED,))
    [second] = field.measure()
    webhook.judge = lambda _: field.db.rows("UPDATE readings SET flags = ''")
    field.upload()
    assert times_of(webhook.rows("readings")) == [second, first]


def test_a_row_that_is_never_accepted_is_set_aside_and_shown(field, webhook):
    times = field.measure(100)
    bad = [times.pop(70), times.pop(0)]
    webhook.judge = refuse(bad)
    field.upload()
    assert sorted(times_of(webhook.rows("readings"))) == times
    status = field.status("webhook")
    assert (status.backlog, status.set_aside, status.error) == (0, 2, None)
    assert [row.time for row in status.latest_set_aside] == bad
    assert "HTTP 422" in check_destination(field.station, "webhook")[1].message
    assert [event.code for _, event in recent_events(field.db)] == ["upload_set_aside"]
    asked = len(webhook.requests)
    field.measure()
    field.tick()
    assert len(webhook.requests) == asked + 2  # the new reading, and health


def test_a_long_run_of_bad_rows_does_not_block_the_rest(field, webhook):
    webhook.judge = refuse(field.measure(40))
    good = field.measure(5)
    run_for(field.station, [UPLOAD_JOB], 3600)
    assert (times_of(webhook.rows("readings")), field.status("webhook").set_aside) == (good, 40)


def test_rows_refused_by_a_broken_server_go_out_once_it_is_mended(field, webhook):
    times = field.measure(30)
    webhook.judge = lambda _: 400
    field.upload()
    assert "rejected the data" in field.status("webhook").error
    run_for(field.station, [UPLOAD_JOB], 86400)
    webhook.judge = lambda _: None
    times += field.measure()
    field.tick(600)
    assert sorted(times_of(webhook.rows("readings"))) == times
    assert field.status("webhook").set_aside == 0


def test_a_server_with_a_size_limit_gets_smaller_batches(field, webhook):
    times = field.measure(200)
    webhook.judge = lambda message: 413 if len(message["rows"]) > 20 else None
    field.upload()
    assert times_of(webhook.rows("readings")) == times


def test_a_server_that_fails_on_curves_still_gets_the_readings(field, webhook):
    webhook.judge = lambda message: 500 if message["kind"] == "curves" else None
    field.sweep({})
    times = []
    for _ in range(4):
        times += field.measure()
        field.tick()
    assert times_of(webhook.rows("readings")) == times


def test_a_failing_server_is_asked_less_and_less_and_then_gets_everything(field, webhook):
    field.set({"schedule.interval_s": 10})
    times = field.measure(5)
    webhook.judge = lambda _: 503
    run_for(field.station, [UPLOAD_JOB], 3600)
    assert 8 <= len(webhook.requests) <= 13
    assert isinstance(field.status("webhook").error, Text)
    assert field.status("webhook").oldest_unsent == times[0]
    webhook.judge = lambda _: None
    run_for(field.station, [UPLOAD_JOB], 610)
    assert times_of(webhook.rows("readings")) == times


def test_a_clock_set_back_does_not_prolong_the_back_off(field, webhook):
    times = field.measure()
    webhook.replies_to_lose = 1
    field.tick()
    field.clock.jump(-365 * 86400)
    field.tick()
    assert times_of(webhook.rows("readings")) == times * 2
    assert len({row["key"] for row in webhook.rows("readings")}) == 1


def test_retry_after_is_obeyed(field):
    with HttpServer(lambda _: Response(429, headers={"Retry-After": 900})) as server:
        field.use_webhook(server.url)
        run_for(field.station, [UPLOAD_JOB], 1700)
        assert len(server.requests) == 2


def test_an_idle_run_writes_nothing_to_the_card(field, webhook):
    field.measure()
    field.tick()
    before = field.db.value("SELECT total_changes()")
    run_for(field.station, [UPLOAD_JOB], 500)
    assert field.db.value("SELECT total_changes()") == before


def test_the_job_steps_aside_while_a_command_uploads(field, webhook):
    field.measure()
    with upload_turn(field.station, 0):
        field.tick()
    assert webhook.requests == []


def test_sending_again_starts_at_the_date_and_leaves_the_cursor(field, webhook):
    times = field.measure(6)
    field.finish_day(-1)
    field.finish_day(0)
    field.upload()
    webhook.messages.clear()
    field.upload(again_from=times[4])
    field.upload()
    assert times_of(webhook.rows("readings")) == times[4:]
    assert [row["date"] for row in webhook.rows("days")] == ["2026-03-01"]


def test_the_token_is_sent_and_a_wrong_one_is_named(field, authority):
    field.trust(authority)
    with WebhookReceiver(server_tls(authority), token="right") as server:
        field.use_webhook(f"{server.url}/in?code=s3cret")
        field.set({"webhook.token": "wrong"})
        [check] = check_destination(field.station, "webhook")
        assert "refused the token" in check.message
        assert "s3cret" not in check.message
        field.set({"webhook.token": "right"})
        assert check_destination(field.station, "webhook")[0].status == "ok"
        assert server.requests[-1].path == "/in?code=s3cret"


def test_an_unreadable_authority_file_is_named(field):
    with HttpServer() as server:
        field.use_webhook(f"https://127.0.0.1:{server.port}")
        field.set({"upload.ca_file": str(field.folder.settings)})
        assert "upload.ca_file" in check_destination(field.station, "webhook")[0].message


def test_the_modem_takes_over_in_hourly_batches_and_hands_back(field, webhook, wifi):
    def hours(count):
        times = []
        for _ in range(6 * count):
            times += field.measure()
            field.tick()
        return times

    times = hours(1)
    assert (field.status().link, field.modem.commands) == ("network", [])
    wifi.port_behind = None
    webhook.messages.clear()
    times = hours(3)
    batches = [len(one["rows"]) for one in webhook.messages if one["kind"] == "readings"]
    assert (batches, field.status().link) == ([1, 5, 6, 6], "modem")
    wifi.port_behind = webhook.port
    billed = field.modem.network.billed_bytes
    times += hours(2)
    assert times_of(webhook.rows("readings")) == times
    assert (field.status().link, field.modem.network.billed_bytes) == ("network", billed)


@pytest.mark.parametrize(
    "reply",
    [Response(200, LOGIN_PAGE), Response(302, headers={"Location": "/login"}), Response(511)],
)
def test_a_captive_portal_is_no_link(field, webhook, wifi, reply):
    times = field.measure(2)
    with HttpServer(lambda _: reply) as portal:
        wifi.port_behind = portal.port
        field.tick()
    assert (times_of(webhook.rows("readings")), field.status().link) == (times, "modem")
    assert len(portal.requests) == 1


def test_a_refusal_by_the_destination_does_not_wake_the_modem(field, webhook, wifi):
    webhook.token = "another"
    field.measure()
    run_for(field.station, [UPLOAD_JOB], 7200)
    assert field.modem.commands == []
    assert len(webhook.requests) < 25


def test_when_both_links_fail_both_reasons_are_told(field, webhook, wifi):
    wifi.port_behind = None
    field.modem.network.registration = 2
    field.upload()
    error = field.status("webhook").error
    assert "broke before it answered" in error
    assert "By modem: The modem finds no mobile network" in error


def test_imported_history_never_goes_by_modem(field, webhook, wifi):
    old = [START - timedelta(days=n) for n in (3, 2, 1)]
    add_new_readings(field.db, [reading_at(time, source="import") for time in old])
    own = field.measure(2)
    wifi.port_behind = None
    field.upload()
    assert times_of(webhook.rows("readings")) == own
    assert (field.status("webhook").backlog, field.status("webhook").imported_backlog) == (0, 3)
    wifi.port_behind = webhook.port
    field.upload()
    assert times_of(webhook.rows("readings")) == own + old


def test_curves_leave_half_the_budget_to_the_readings(field, webhook):
    field.fit_modem()
    field.set({"modem.budget_mb": 0.05, "webhook.compress": True})
    for _ in range(30):
        field.clock.sleep(1)
        field.sweep({}, points=500)
    field.upload()
    times = field.measure(6)
    field.upload()
    assert 0 < len(webhook.rows("curves")) < 30
    assert times_of(webhook.rows("readings")) == times
