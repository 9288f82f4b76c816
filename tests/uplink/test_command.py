"""`station upload`, as a person or a script runs it."""

import json
import subprocess
import sys
from datetime import timedelta

import pytest

from station.settings.file import change_settings
from station.storage.tables.readings import add_new_readings
from tests.servers.http_server import WebhookReceiver
from tests.servers.thingspeak import ThingSpeak
from tests.uplink.field import MODELS, START, reading_at, times_of

TIMES = [START + timedelta(hours=12 * n) for n in range(6)]


@pytest.fixture
def upload(cli, folder, db):
    add_new_readings(db, map(reading_at, TIMES))
    return lambda *words: cli("upload", "--data", folder.path, *words)


@pytest.fixture
def receiver(folder):
    with WebhookReceiver() as server:
        change_settings(folder, {"webhook.enabled": True, "webhook.url": server.url})
        yield server


def test_with_nothing_on_it_says_how_to_switch_something_on(upload):
    done = upload("--json")
    assert (done.status, json.loads(done.out)["destinations"]) == (0, [])
    assert "thingspeak.enabled" in done.err
    assert upload("--only", "mqtt").status == 2


def test_it_sends_once_on_a_computer_with_no_hardware(upload, receiver):
    assert "6 rows still to send" in upload("--status").out
    assert receiver.requests == []
    assert upload().out == "Webhook: sent 6 readings over WiFi or Ethernet.\n"
    assert upload().out == "Webhook: nothing new to send.\n"
    assert times_of(receiver.rows("readings")) == TIMES


def test_from_is_a_date_at_the_site(upload, receiver, folder):
    change_settings(folder, {"site.timezone": "America/Santiago"})
    upload()
    [result] = json.loads(upload("--from", "2026-03-02", "--json").out)["destinations"]
    assert (result["sent"]["readings"], result["backlog"], result["error"]) == (3, 0, None)
    assert times_of(receiver.rows("readings"))[6:] == TIMES[3:]


def test_one_failing_destination_is_named_and_does_not_stop_another(upload, receiver, folder):
    with ThingSpeak() as server:
        change_settings(folder, server.settings() | {"thingspeak.write_key": "WRONG"})
        done = upload("--json")
    assert (done.status, "ThingSpeak: The write key is wrong" in done.err) == (1, True)
    assert [each["backlog"] for each in json.loads(done.out)["destinations"]] == [6, 0]


def test_incomplete_settings_are_bad_input(upload, folder):
    change_settings(folder, {"mqtt.enabled": True})
    done = upload()
    assert (done.status, "Set mqtt.host" in done.err) == (2, True)


@pytest.mark.parametrize("model", MODELS)
def test_on_the_bench_it_goes_through_an_emulated_modem(upload, receiver, folder, model):
    change_settings(folder, {"modem.enabled": True, "modem.model": model, "upload.link": "modem"})
    assert "sent 6 readings over the modem" in upload("--bench").out
    assert times_of(receiver.rows("readings")) == TIMES


def test_the_job_loads_no_client_library_until_a_destination_needs_it():
    code = (
        "import sys, station.scheduler.reporting.upload, station.scheduler.checks.uploads;"
        "print(sorted({'requests', 'paho', 'numpy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
