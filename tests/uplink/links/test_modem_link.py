"""The real drivers, over pyserial, against each emulated modem."""

import json
import random
import termios
from datetime import timedelta
from unittest.mock import Mock

import pytest
import trustme

from station.errors import InputError
from station.scheduler.checks.uploads import check_modem
from station.scheduler.reporting.links import (
    connect,
    network_time,
    post,
    send_sms,
    switch_modem_off,
)
from station.scheduler.reporting.outages import note_outages
from station.uplink.failures import LinkError, ModemError, UploadError
from tests.servers.http_server import HttpServer, Response, server_tls
from tests.servers.process import free_port, wait_for
from tests.uplink.field import MODELS, problem

each_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture
def echo(field, authority):
    field.trust(authority)
    with HttpServer(lambda request: Response(200, request.body), server_tls(authority)) as server:
        yield server


def eventually(action):
    """With little patience, a busy computer can make any one try time out."""

    def attempt():
        try:
            return action() or True
        except UploadError:
            return False

    return wait_for(attempt)


@each_model
@pytest.mark.parametrize("choppy", [False, True])
def test_https_passes_every_byte_value_both_ways(field, echo, model, choppy):
    field.fit_modem(model).faults.choppy = choppy
    body = bytes(range(256)) + random.Random(1).randbytes(9000)
    assert post(field.station, echo.url, body).body == body


@each_model
def test_data_that_looks_like_the_modem_is_still_data(field, model):
    field.fit_modem(model)
    body = b"\r\nOK\r\n\r\n0, CLOSED\r\n+CIPRCV:0,5,\r\n> \x1a\x1b+++\r\nERROR\r\n+IPCLOSE: 0,1\r\n"
    with HttpServer(lambda request: Response(200, request.body)) as server:
        assert post(field.station, server.url, body * 40).body == body * 40


@each_model
def test_a_reply_is_read_whole_though_the_server_closes_at_once(field, model):
    field.fit_modem(model)
    with HttpServer(lambda _: Response(200, b"x" * 6000, {"Connection": "close"})) as server:
        assert post(field.station, server.url, b"{}").body == b"x" * 6000


@pytest.mark.parametrize("link", [*MODELS, "network"])
@pytest.mark.parametrize("wrong", ["authority", "name", "date"])
def test_a_wrong_certificate_is_refused_before_anything_is_sent(field, authority, link, wrong):
    if link != "network":
        field.fit_modem(link)
    field.trust(authority)
    tls = server_tls(trustme.CA() if wrong == "authority" else authority, "elsewhere.example")
    if wrong == "authority":
        tls = server_tls(trustme.CA())
    elif wrong == "date":
        ended = field.clock.now() - timedelta(days=3650)
        authority.issue_cert("127.0.0.1", not_after=ended).configure_cert(tls)
    with HttpServer(tls=tls) as server, pytest.raises(LinkError, match="certificate"):
        post(field.station, server.url, b"{}")
    assert server.requests == []


def test_a_second_connection_resumes_the_tls_session(field, echo):
    field.fit_modem()
    for _ in range(3):
        post(field.station, echo.url, b"{}")
    assert [request.resumed for request in echo.requests] == [False, True, True]


@each_model
@pytest.mark.parametrize("mishap", ["dropped", "unregistered", "stuck"])
def test_after_a_mishap_in_mid_send_the_next_upload_works(field, echo, model, mishap):
    modem = field.fit_modem(model)
    modem.faults.mishap, modem.faults.mishap_after_bytes = mishap, 3000
    if mishap == "stuck":
        field.set({"modem.patience": 0.05})

    def cut_short():
        with pytest.raises(LinkError):
            post(field.station, echo.url, b"1" * 6000)
        return modem.faults.mishap_after_bytes is None

    wait_for(cut_short)
    assert echo.requests == []
    assert eventually(lambda: post(field.station, echo.url, b"2")).body == b"2"


@each_model
def test_a_drop_told_together_with_the_last_send_ends_the_socket(field, echo, model):
    field.fit_modem(model).faults.mishap_after_bytes = 2
    with connect(field.station, "127.0.0.1", echo.port) as connection:
        connection.sendall(b"hello")
        assert connection.recv(1) == b""


@each_model
def test_a_modem_that_answers_is_not_toggled_off_and_one_switched_off_comes_back(field, model):
    modem = field.fit_modem(model)
    presses = []
    field.board.gpio.watch(18, presses.append)
    assert check_modem(field.station)[0].status == "ok"
    switch_modem_off(field.station)
    wait_for(lambda: not modem.on)
    asked = len(modem.commands)
    switch_modem_off(field.station)
    assert (presses, len(modem.commands)) == ([], asked)
    field.set({"modem.patience": 0.1})
    wait_for(lambda: check_modem(field.station)[0].status == "ok")
    assert presses[-2:] == [True, False]


def test_a_dead_modem_is_named(field):
    field.fit_modem().faults.stuck = True
    field.set({"modem.patience": 0.01, "modem.reset": None})
    assert "does not answer on /dev/serial0" in problem(field)


def test_a_missing_port_is_named(field):
    field.fit_modem()
    field.set({"modem.port": "/dev/ttyNone"})
    assert "no modem port /dev/ttyNone" in problem(field)


def test_a_missing_port_shows_in_the_status_and_the_events_until_it_is_back(field, webhook):
    field.fit_modem()
    field.set({"modem.port": "/dev/ttyNone"})
    field.measure()
    field.tick(after_s=4 * 3600)
    assert "no modem port /dev/ttyNone" in field.status().modem_error
    note_outages(field.station)
    assert field.db.value("SELECT count(*) FROM events WHERE code = 'modem_fault'") == 1
    field.set({"modem.port": "/dev/serial0"})
    eventually(lambda: post(field.station, webhook.url, b"{}"))
    assert field.status().modem_error is None


@pytest.mark.parametrize(
    ("part", "error", "told"),
    [
        ("serial.Serial.open", termios.error(5, "Input/output error"), "Input/output error"),
        ("station.folder.DataFolder.lock", OSError(30, "Read-only file system"), "Read-only"),
        (
            "station.uplink.links.modem.sim.write_atomically",
            OSError(28, "No space left"),
            "No space",
        ),
    ],
)
def test_any_failure_to_use_the_modem_shows_in_the_status(field, monkeypatch, part, error, told):
    field.fit_modem().sim.pin = "4711"
    field.set({"modem.pin": "4711"})
    monkeypatch.setattr(part, Mock(side_effect=error))
    assert told in problem(field)
    assert told in field.status().modem_error


def test_a_power_key_that_cannot_be_pressed_shows_in_the_status(field, monkeypatch):
    field.fit_modem().faults.stuck = True
    field.set({"modem.patience": 0.01})
    monkeypatch.setattr(field.board.gpio, "setup", Mock(side_effect=RuntimeError("GPIO busy")))
    assert "pin 18 cannot be pressed: GPIO busy" in problem(field)
    assert "GPIO busy" in field.status().modem_error


@each_model
def test_a_wrong_pin_is_named_and_tried_once_however_often_it_is_asked(field, model):
    sim = field.fit_modem(model).sim
    sim.pin = "4711"
    assert "asks for a PIN" in problem(field)
    field.set({"modem.pin": "0815"})
    for _ in range(5):
        message = problem(field)
        assert "PIN is wrong" in message
        assert "0815" not in message
    assert sim.tries_left == 2
    assert (field.folder.path / "tried-pins").stat().st_mode & 0o077 == 0
    field.set({"modem.pin": "4711"})
    assert check_modem(field.station)[0].status == "ok"
    assert not (field.folder.path / "tried-pins").exists()


@each_model
def test_no_run_of_wrong_pins_locks_the_sim(field, model):
    sim = field.fit_modem(model).sim
    sim.pin = "4711"
    for pin in ("1111", "2222", "1111", "3333", "4444"):
        field.set({"modem.pin": pin})
        message = problem(field)
    assert sim.tries_left == 1
    assert "one try left" in message


@each_model
def test_a_wrong_apn_is_named_even_after_a_right_one(field, model):
    field.fit_modem(model).network.apn = "m2m"
    assert check_modem(field.station)[0].status == "ok"
    field.set({"modem.apn": "internet"})
    assert "refused the APN “internet”" in problem(field)
    assert "refused the APN" in field.status().modem_error


@each_model
def test_the_apn_login_reaches_the_network(field, model):
    field.fit_modem(model).network.login = ("park", "s3cret")
    assert "refused the APN" in problem(field)
    field.set({"modem.username": "park", "modem.password": "s3cret"})
    assert check_modem(field.station)[0].status == "ok"


@pytest.mark.parametrize(
    ("part", "name", "value", "words"),
    [
        ("sim", "inserted", False, "no usable SIM"),
        ("sim", "tries_left", 0, "PUK"),
        ("network", "registration", 2, "no mobile network"),
        ("network", "registration", 3, "turns the SIM away"),
    ],
)
def test_each_fault_of_the_sim_or_the_network_has_its_own_words(field, part, name, value, words):
    setattr(getattr(field.fit_modem(), part), name, value)
    assert words in problem(field)


def test_the_signal_is_shown_and_a_weak_one_is_a_warning(field):
    modem = field.fit_modem()
    modem.network.signal, modem.network.registration = 5, 5
    assert [check.status for check in check_modem(field.station)] == ["ok", "warning"]
    assert field.status().signal_dbm == -103


@each_model
def test_an_unreachable_host_is_not_blamed_on_the_modem(field, model):
    field.fit_modem(model)
    with (
        pytest.raises(LinkError, match=r"cannot reach 127\.0\.0\.1"),
        connect(field.station, "127.0.0.1", free_port()),
    ):
        pass
    assert field.status().modem_error is None


@each_model
def test_network_time_is_utc_and_a_stale_date_is_none(field, model):
    assert network_time(field.station) is None
    modem = field.fit_modem(model)
    modem.network.zone = 23
    assert network_time(field.station) == field.clock.now().replace(microsecond=0)
    modem.network.zone = None
    assert network_time(field.station) is None


@each_model
def test_an_sms_goes_out_with_no_data_service_and_its_text_stays_text(field, model):
    modem = field.fit_modem(model)
    modem.network.apn = "another"
    send_sms(field.station, "+56 9 1234-5678", "¿Batería baja? 11 V\x1aAT+CPOF\r año")
    assert modem.network.sms == [("+56912345678", b"`Bateria baja? 11 V?AT+CPOF a}o")]
    with pytest.raises(InputError, match="not a phone number"):
        send_sms(field.station, '1";+CPOF', "x")


def test_an_sms_needs_a_modem(field):
    with pytest.raises(ModemError, match=r"modem\.enabled"):
        send_sms(field.station, "+56912345678", "x")


@each_model
def test_the_bytes_counted_are_close_to_what_the_operator_bills(field, echo, model):
    modem = field.fit_modem(model)
    for _ in range(3):
        post(field.station, echo.url, json.dumps(list(range(1000))).encode())
    assert field.status().modem_bytes == pytest.approx(modem.network.billed_bytes, rel=0.1)


def test_a_spent_budget_stops_data_until_the_next_month_but_not_sms(field, echo):
    modem = field.fit_modem()
    field.set({"modem.budget_mb": 0.02})
    with pytest.raises(LinkError):
        post(field.station, echo.url, b"1" * 100_000)
    assert modem.network.billed_bytes < 23_000
    send_sms(field.station, "112233", "still here")
    field.clock.jump(-40 * 86400)
    with pytest.raises(LinkError, match=r"0\.02 MB for the modem are spent"):
        post(field.station, echo.url, b"1")
    field.clock.jump(72 * 86400)
    assert post(field.station, echo.url, b"1").ok
    assert len(modem.network.sms) == 1
