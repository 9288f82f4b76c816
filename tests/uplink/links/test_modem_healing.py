"""A modem that answers and gives no service, with nobody on site."""

import errno
from itertools import pairwise
from unittest.mock import Mock

import pytest

from station.bench.modems.dialects import BenchQuectel, BenchSim800, BenchSim7080
from station.errors import SettingsError
from station.scheduler.checks.uploads import check_modem
from station.scheduler.reporting.links import send_sms, switch_modem_off
from tests.servers.process import free_port, wait_for
from tests.uplink.field import MODELS, problem, times_of
from tests.uplink.links.modem_habits import LASTING, PASSING, held_by_another, minutes_to_empty


@pytest.fixture(autouse=True)
def brief_silences(field):
    """A modem that is off costs real seconds for each `AT`."""
    field.set({"modem.patience": 0.2})


@pytest.mark.parametrize("habit", LASTING)
def test_a_habit_that_lasts_is_got_round_within_an_hour(field, webhook, habit):
    assert minutes_to_empty(field, LASTING[habit], every_s=300) < 60


@pytest.mark.parametrize(
    ("habit", "hours"), [*((habit, 2) for habit in PASSING), ("A6 broken by its login", 0.1)]
)
def test_the_queue_is_empty_within_an_hour_of_the_cause_ending(field, webhook, habit, hours):
    """After two hours every wait is at its longest."""
    assert minutes_to_empty(field, PASSING[habit], hours, every_s=300) < 60
    assert field.modem.sim.tries_left == 3
    assert field.status().modem_error is None


@pytest.mark.parametrize("model", MODELS)
def test_the_first_restart_comes_within_the_same_upload(field, webhook, model):
    modem = field.fit_modem(model)
    modem.faults.gives_up_until, modem.network.registration = "radio", 3
    assert not modem.registered
    modem.network.registration = 1
    field.measure()
    field.tick()
    assert (modem.restarts, field.status("webhook").backlog) == (["radio"], 0)


def test_restarts_grow_stronger_and_rarer_however_often_the_modem_is_asked(field):
    modem = field.fit_modem()
    field.set({"modem.reset": ""})
    modem.network.registration, times = 3, []
    while len(modem.restarts) < 4:
        assert "turns the SIM away" in problem(field)  # each is a new link, as after a reboot
        times += [field.clock.monotonic()] * (len(modem.restarts) - len(times))
        field.clock.sleep(60)
    assert modem.restarts == ["radio", "reset", "power", "power"]
    gaps = [after - before for before, after in pairwise(times)]
    assert gaps == pytest.approx([300, 600, 1200], abs=170)


def test_new_settings_bring_a_restart_at_once(field):
    modem = field.fit_modem()
    modem.network.apn, modem.network.apn_to_register = "iot", True
    assert "modem.apn" in problem(field)
    field.set({"modem.apn": "iot"})
    assert check_modem(field.station)[0].status == "ok"


def test_a_server_that_is_down_restarts_no_sound_modem(field, webhook):
    modem = field.fit_modem()
    field.upload()
    field.use_webhook(f"http://127.0.0.1:{free_port()}")
    for _ in range(5):
        field.tick(1800)
    assert "cannot reach" in field.status("webhook").error
    assert modem.restarts == []


def test_a_modem_that_opens_no_connection_for_hours_is_restarted_all_the_same(field, webhook):
    modem = field.fit_modem()
    field.upload()
    modem.faults.jammed, times = True, field.measure()
    for _ in range(10):
        field.tick(1800)
    assert times_of(webhook.rows("readings")) == times


def test_a_key_that_is_set_but_not_wired_never_leaves_the_modem_off(field, monkeypatch):
    modem = field.fit_modem()
    monkeypatch.setattr(modem, "power_key", lambda pressed: None)
    modem.network.registration = 3
    for _ in range(3):
        problem(field)
        field.clock.sleep(1800)
    assert modem.on
    assert modem.restarts[-1] == "reset"


@pytest.mark.parametrize("model", MODELS)
def test_a_sim_changed_in_an_outage_gets_the_old_pin_once(field, model):
    modem = field.fit_modem(model)
    field.set({"modem.pin": "1234"})
    modem.sim.pin, modem.network.registration = "1234", 3
    problem(field)
    modem.sim.pin = "4711"
    for _ in range(4):
        field.clock.sleep(1800)
        assert "PIN is wrong" in problem(field)
    assert modem.sim.tries_left == 2


def test_the_contexts_for_calls_are_left_alone(field):
    modem = field.fit_modem()
    modem.contexts[1] = ("IPV4V6", "vzwims")
    assert check_modem(field.station)[0].status == "ok"
    assert [apn for _, apn in modem.contexts.values()] == ["vzwims", "ims", "sos", "m2m"]


def test_a_context_and_a_type_in_the_settings_are_the_only_ones_tried(field):
    modem = field.fit_modem()
    field.set({"modem.context": 6, "modem.pdp_type": "IPV6"})
    assert "Unknown PDP address or PDP type" in problem(field)
    written = {command for command in modem.commands if command.startswith("+CGDCONT=")}
    assert written == {'+CGDCONT=6,"IPV6","m2m"'}


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (("ERROR",), "itself will not start its data service (“ERROR”"),
        (("OK", "+NETOPEN: 4"), "itself will not start its data service (“+NETOPEN: 4”"),
        (("OK",), "did not start in time"),
    ],
)
def test_a_failed_netopen_is_not_blamed_on_the_apn(field, reply, words):
    field.fit_modem().faults.netopen = reply
    if reply == ("OK",):
        field.set({"modem.patience": 0.01})
        wait_for(lambda: words in problem(field))
    else:
        assert words in problem(field)


@pytest.mark.parametrize("model", MODELS)
def test_a_sim_with_no_packet_service_is_told_so_and_still_sends_sms(field, model):
    modem = field.fit_modem(model)
    modem.network.packets = False
    assert "not for data" in problem(field)
    send_sms(field.station, "112233", "hello")
    assert len(modem.network.sms) == 1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", [BenchSim7080, BenchQuectel])
def test_a_modem_of_another_make_is_named_and_not_restarted(field, kind, model):
    field.socket.kind = kind
    modem = field.fit_modem(model)
    modem.faults.choppy = True
    message = problem(field)
    assert f"“{kind.MAKER} {kind.MODEL}”" in message
    assert "network interface" in message
    assert modem.restarts == []


def test_a_make_never_heard_of_is_named_once_it_refuses(field):
    field.socket.kind = type("Other", (BenchQuectel,), {"MAKER": "u-blox", "MODEL": "LARA-R6"})
    field.fit_modem()
    assert "“u-blox LARA-R6”, whose commands" in problem(field)


def test_a_modem_set_as_another_model_is_told_its_own(field):
    field.socket.kind = BenchSim800
    field.fit_modem("sim7600")
    assert "Set modem.model to sim800" in problem(field)


def test_an_a7670_that_is_stuck_gets_a_reset_that_is_long_enough(field):
    field.fit_modem("a7670").faults.stuck = True
    field.set({"modem.patience": 0.02})
    wait_for(lambda: check_modem(field.station)[0].status == "ok")


def test_flight_mode_is_named(field):
    field.fit_modem()
    field.socket.wire_flight_mode(4)
    assert "flight mode" in problem(field)


def test_the_hats_pins_are_refused_while_the_sensors_have_them(field):
    field.fit_modem()
    with pytest.raises(SettingsError, match=r"Pin 6 is also used by pins\.rtd_test"):
        field.set({"modem.power_key": 6})
    with pytest.raises(SettingsError, match="Pin 4 is also used"):
        field.set({"modem.flight_pin": 4, "conditions.temperature": "ds18b20"})


def test_a_modem_on_usb_that_is_switched_off_comes_back(field):
    modem = field.fit_modem()
    field.set({"modem.port": "/dev/ttyUSB2"})
    modem.faults.on_usb = True
    switch_modem_off(field.station)
    wait_for(lambda: not modem.on)
    assert check_modem(field.station)[0].status == "ok"


def test_a_port_that_another_program_holds_is_told_as_busy(field):
    with held_by_another(field.fit_modem().path):
        assert "Another program holds /dev/serial0" in problem(field)


@pytest.mark.parametrize(("console", "words"), [(False, "dialout"), (True, "login console")])
def test_a_forbidden_port_is_told_as_such(field, monkeypatch, tmp_path, console, words):
    name = field.fit_modem().path.rpartition("/")[2]
    (tmp_path / "active").write_text(f"{name} tty1\n" if console else "tty1\n")
    monkeypatch.setattr("station.uplink.links.modem.port._CONSOLES", tmp_path / "active")
    monkeypatch.setattr("serial.Serial.open", Mock(side_effect=OSError(errno.EACCES, "Denied")))
    assert words in problem(field)


def test_on_a_pi_5_the_header_is_used_in_place_of_the_debug_connector(field, tmp_path):
    modem = field.fit_modem()
    (tmp_path / "serial0").symlink_to("ttyAMA10")
    field.board.serial_ports["/dev/serial0"] = lambda: str(tmp_path / "serial0")
    assert "debug connector" in problem(field)
    (tmp_path / "ttyAMA0").symlink_to(modem.path)
    assert check_modem(field.station)[0].status == "ok"
