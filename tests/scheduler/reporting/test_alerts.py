import json
import threading
from dataclasses import replace
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from station.bench.modems.attach import attach_modem
from station.errors import SettingsError, StorageError
from station.records import Reading
from station.scheduler.checks import health
from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.reporting.alerts import (
    ALERTS_JOB,
    check_alerts,
    send_test_alert,
    tend_alerts,
)
from station.scheduler.reporting.upload import UPLOAD_JOB
from station.scheduler.virtual import run_for
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.analysis import put_analysis
from station.storage.tables.readings import add_reading
from station.text import Text
from tests.rigs import NOON, bench_station
from tests.servers.smtp import MailServer

HOUR, DAY = 3600, 86400


@pytest.fixture
def hook():
    """A web server. `status` is its answer, by path; `None` hangs up."""
    state = SimpleNamespace(alerts=[], status={"/alerts-secret": 200, "/data": 200})

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            document = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if status := state.status[self.path]:
                if status == 200 and document["kind"] == "alert":
                    state.alerts.append(document)
                self.send_response(status)
                self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        state.url = f"http://127.0.0.1:{server.server_port}"
        state.got = lambda: [f"{one['alert']} {one['state']}" for one in state.alerts]
        yield state
        server.shutdown()


@pytest.fixture(autouse=True)
def card(monkeypatch):
    usage = SimpleNamespace(free=16e9, total=32e9)
    monkeypatch.setattr(health.shutil, "disk_usage", lambda _: usage)
    return usage


@pytest.fixture
def station(folder, db, hook):
    return bench_station(folder, db, {"alerts.webhook_url": f"{hook.url}/alerts-secret"})


def change(station, changes):
    settings = station.settings.changed(changes)
    station.read_settings = lambda: settings


def wait(station, seconds, *jobs):
    run_for(station, [*jobs, ALERTS_JOB], seconds)


def advise(station, *, pays, cleanings=(), overdue=False):
    advice = {"cleaning_pays": pays, "loss_pct": 3.0, "message": "Dirt takes 3.0 %."}
    reference = {"overdue": overdue, "message": "Clean the reference." if overdue else None}
    dates = [{"date": day.isoformat()} for day in cleanings]
    put_analysis(station.db, {"advice": advice, "reference": reference, "cleanings": dates})


def test_a_healthy_station_sends_nothing_and_writes_nothing(station, hook, db):
    advise(station, pays=False)
    wait(station, HOUR)
    writes = db.value("SELECT total_changes()")
    wait(station, DAY)
    assert (hook.alerts, db.value("SELECT total_changes()")) == ([], writes)
    assert ALERTS_JOB.every_s(Settings()) is None


def test_advice_that_wavers_is_one_alert_which_a_cleaning_ends(station, hook):
    for pays in (True, False, True, False, False, True):
        advise(station, pays=pays, cleanings=[NOON.date() - timedelta(days=30)])
        wait(station, DAY)
    assert hook.got() == ["cleaning_pays started"]
    advise(station, pays=False, cleanings=[station.clock.now().date()])
    wait(station, 600)
    assert hook.got() == ["cleaning_pays started", "cleaning_pays ended"]
    assert "Dirt takes 3.0 %." in hook.alerts[0]["text"]


def test_an_overdue_reference_starts_and_ends(station, hook):
    for overdue in (True, False):
        advise(station, pays=False, overdue=overdue)
        wait(station, 2 * HOUR)
    assert hook.got() == ["reference_overdue started", "reference_overdue ended"]


def test_a_glitch_is_no_alert_and_a_loose_wire_is_one(station, hook):
    faults = station.rig.board.faults

    def broken_for(seconds):
        faults.rtd["test"] = "open"
        wait(station, seconds, MEASURE_JOB)
        faults.rtd.clear()
        wait(station, HOUR, MEASURE_JOB)

    broken_for(600)
    assert hook.alerts == []
    for _ in range(3):
        broken_for(1800)
    assert hook.got() == ["sensor_fault started"]
    wait(station, 6 * HOUR, MEASURE_JOB)
    assert hook.got() == ["sensor_fault started", "sensor_fault ended"]
    assert (hook.alerts[0]["part"], "open" in hook.alerts[0]["text"]) == ("temp_test", True)


def test_a_battery_that_sags_every_night_is_one_alert(station, hook, db):
    change(station, {"power.low_battery_v": 11.8})
    for volts in (11.6, 13.5, 11.5, 13.5, None, 11.9, 11.9, 11.9):
        add_reading(db, Reading(station.clock.now(), supply_v=volts))
        wait(station, 12 * HOUR)
    assert hook.got() == ["low_battery started"]
    add_reading(db, Reading(station.clock.now(), supply_v=12.6))
    wait(station, 25 * HOUR)
    assert hook.got() == ["low_battery started", "low_battery ended"]


def test_a_card_that_hovers_at_the_limit_is_one_alert(station, hook, card):
    for card.free in (3.1e9, 3.3e9, 3.1e9, 3.3e9, 9e9):
        wait(station, 2 * HOUR)
    assert hook.got() == ["card_filling started", "card_filling ended"]


def test_uploads_that_stall_are_told_with_their_cause(station, hook):
    change(station, {"webhook.enabled": True, "webhook.url": f"{hook.url}/data"})
    change(station, {"alerts.stalled_after_h": 1})
    for hook.status["/data"], hours in ((200, 0.5), (503, 0.5), (200, 1)):
        wait(station, hours * HOUR, UPLOAD_JOB)
    assert hook.alerts == []
    for hook.status["/data"] in (401, 200):
        wait(station, 2 * HOUR, UPLOAD_JOB)
    assert hook.got() == ["uploads_stalled started", "uploads_stalled ended"]
    assert "token" in hook.alerts[0]["text"]


def test_an_outage_and_restarts_neither_lose_nor_repeat_a_message(station, hook, card, folder):
    def restarted_for(seconds):
        with Database(folder.database, durable=False) as db:
            wait(replace(station, db=db), seconds)

    hook.status["/alerts-secret"] = None
    for card.free in (1e9, 1e9, 9e9):
        restarted_for(DAY)
    [check] = check_alerts(station)
    assert (check.status, "did not reach the webhook" in check.message) == ("error", True)
    hook.status["/alerts-secret"] = 200
    for _ in range(3):
        restarted_for(HOUR)
    assert hook.got() == ["card_filling started", "card_filling ended"]
    assert hook.alerts[0]["time"].startswith("2026-03-14")
    assert [check.status for check in check_alerts(station)] == ["ok"]
    events = station.db.rows("SELECT code, message FROM events")
    assert [code for code, _ in events] == ["alert_started", "alert_not_sent", "alert_ended"]
    assert "secret" not in str(events + station.db.rows("SELECT * FROM state"))


def test_an_alert_meets_the_five_minutes_of_an_hourly_radio(station, hook, card):
    change(station, {"wifi.radio": "hourly"})
    card.free, hook.status["/alerts-secret"] = 1e9, None
    wait(station, 5.5 * HOUR + 60)
    hook.status["/alerts-secret"] = 200
    wait(station, 240)
    assert hook.got() == ["card_filling started"]


def test_a_card_that_cannot_be_written_sends_no_flood(station, hook, card, db):
    card.free = 0
    db.rows("PRAGMA query_only = ON")
    for _ in range(3):
        with pytest.raises(StorageError):
            tend_alerts(station)
    assert len(hook.alerts) <= 1


def test_a_muted_alert_is_not_sent(station, hook, card):
    change(station, {"alerts.muted": "card_filling"})
    card.free = 1e9
    wait(station, HOUR)
    assert hook.alerts == []


def mail_settings(server, security):
    return {
        "alerts.email_to": "ana@example.com",
        "alerts.smtp_host": server.host,
        "alerts.smtp_port": server.port,
        "alerts.smtp_security": security,
        "alerts.smtp_user": "" if security == "none" else server.user,
        "alerts.smtp_password": server.password,
        "upload.ca_file": str(server.ca_file),
    }


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_a_new_recipient_hears_what_stands_in_the_sites_language(
    station, hook, card, tmp_path, security
):
    card.free = 1e9
    wait(station, HOUR)
    with MailServer(tmp_path, security) as server:
        change(station, mail_settings(server, security))
        change(station, {"site.language": "es", "site.name": "Peñón\u2028Bcc: x@example.com"})
        change(station, {"alerts.email_to": "nobody@example.com, ana@example.com"})
        wait(station, HOUR)
    [mail] = server.mails
    assert mail["Subject"] == "Peñón Bcc: x@example.com: La tarjeta se está llenando"
    assert (mail["To"], mail["Bcc"]) == ("ana@example.com", None)
    assert "1000 MB (3 %)" in mail.get_content()
    assert len(hook.alerts) == 1
    assert "550 No such mailbox" in check_alerts(station)[0].message


@pytest.mark.parametrize(
    ("security", "wrong", "said", "logs_in"),
    [
        ("starttls", {"alerts.smtp_password": "wrong"}, "user name or password", True),
        ("starttls", {"upload.ca_file": ""}, "certificate", False),
        ("tls", {"upload.ca_file": ""}, "certificate", False),
        ("none", {"alerts.smtp_security": "auto", "alerts.smtp_user": "a"}, "encryption", False),
        ("none", {"alerts.smtp_host": ""}, "alerts.smtp_host", False),
    ],
)
def test_the_test_message_says_what_is_wrong(station, tmp_path, security, wrong, said, logs_in):
    with MailServer(tmp_path, security) as server:
        change(station, mail_settings(server, security) | wrong)
        mail, webhook = send_test_alert(station)
    assert (mail.status, said in mail.message, webhook.status) == ("error", True, "ok")
    assert isinstance(mail.message, Text)
    assert (server.mails, bool(server.logins)) == ([], logs_in)


@pytest.mark.parametrize("model", ["a6", "sim800", "sim7600"])
def test_sms_and_email_go_by_modem(folder, db, card, tmp_path, model):
    with MailServer(tmp_path, "starttls") as server:
        modem = {"modem.enabled": True, "modem.model": model, "modem.apn": "internet"}
        who = {"alerts.sms_to": "+56 9 1234-5678", "upload.link": "modem", "site.name": "Row 12"}
        station = bench_station(folder, db, modem | who | mail_settings(server, "auto"))
        bench = attach_modem(station.rig.board, station.read_settings)
        card.free = 1e9
        wait(station, HOUR)
        [(number, text)] = bench.modem.network.sms
        bench.close()
    assert number == "+56912345678"
    assert text.startswith(b"Row 12: Card filling up. Only 1000 MB")
    assert [mail["Subject"] for mail in server.mails] == ["Row 12: Card filling up"]


def test_the_doctor_names_what_a_channel_lacks(folder, db):
    station = bench_station(folder, db, {"alerts.sms_to": "+56912345678", "alerts.email_to": "a@b"})
    sms, mail = check_alerts(station)
    assert ("modem.enabled" in sms.message, "smtp_host" in mail.message) == (True, True)


@pytest.mark.parametrize(
    "wrong",
    [
        {"alerts.sms_to": '+569"; ATD'},
        {"alerts.email_to": "Ana <ana@example.com>"},
        {"alerts.smtp_password": "contraseña"},
        {"alerts.smtp_security": "none", "alerts.smtp_user": "ana"},
        {"alerts.muted": "rain"},
        {"modbus.address": "scada"},
    ],
)
def test_a_bad_setting_is_refused_by_name(wrong):
    with pytest.raises(SettingsError, match=next(iter(wrong))):
        Settings().changed(wrong)
