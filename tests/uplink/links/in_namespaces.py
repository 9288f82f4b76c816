"""The cases that `test_modem_interface.py` runs inside namespaces of their own."""

import socket
import subprocess
from unittest.mock import Mock

import pytest

from station.errors import HardwareError
from station.scheduler.checks.uploads import check_uplink
from station.scheduler.reporting.links import network_time, post, send_sms, switch_modem_off
from station.storage.tables.readings import add_new_readings
from station.uplink.failures import LinkError, ModemError
from station.uplink.links.interfaces import route_to
from tests.servers.http_server import HttpServer
from tests.uplink.field import START, problem, reading_at, times_of
from tests.uplink.links.modem_habits import minutes_to_empty
from tests.uplink.links.namespaces import (
    NAME,
    PUBLIC_DNS,
    SERVER,
    FarSide,
    ip,
    show_driver,
    unprivileged,
)

AS_INTERFACE = {"modem.enabled": True, "modem.model": "interface"}


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """What the kernel and NetworkManager would show. Returns the resolver's file."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []
    made = tmp_path_factory.mktemp("system")
    (made / "net").mkdir()
    show_driver(made / "net", "eth1", "cdc_ether")
    (made / "resolv.conf").touch()
    for ours, theirs in (("net", "/sys/class/net"), ("resolv.conf", "/etc/resolv.conf")):
        subprocess.run(["mount", "--bind", made / ours, theirs], check=True)
    ip("link set lo up")
    return made / "resolv.conf"


@pytest.fixture
def wifi(system, field):
    field.use_webhook(f"http://{NAME}/in")
    with FarSide("wlan0", "192.168.1", metric=600) as side:
        yield side


@pytest.fixture
def stick(system, wifi):
    """It passes for Ethernet, so it gets the default route and the first name server."""
    with FarSide("eth1", "192.168.8", metric=100) as side:
        system.write_text(f"nameserver {side.router}\nnameserver {wifi.router}\n")
        yield side


def hours(field, count):
    times = []
    with unprivileged():
        for _ in range(6 * count):
            times += field.measure()
            field.tick()
    return times


@pytest.mark.parametrize("server", [None, PUBLIC_DNS])
def test_the_free_link_sends_not_one_packet_by_a_stick(field, system, wifi, stick, server):
    if server:
        system.write_text(f"nameserver {server}\n")
    times = hours(field, 1)
    assert times_of(wifi.webhook.rows("readings")) == times
    assert (stick.billed_bytes, field.status().link) == (0, "network")
    wifi.disconnect()
    field.set({"upload.link": "network"})
    hours(field, 1)
    assert stick.billed_bytes == 0
    assert "cannot be reached" in field.status("webhook").error


@pytest.mark.parametrize("settings", [{}, AS_INTERFACE, {"modem.enabled": True}])
def test_it_takes_over_in_counted_batches_and_hands_back(field, wifi, stick, settings):
    field.set(settings)
    add_new_readings(field.db, [reading_at(START.replace(year=2020), source="import")])
    wifi.disconnect()
    times = hours(field, 3)
    messages = [one["rows"] for one in stick.webhook.messages if one["kind"] == "readings"]
    assert list(map(len, messages)) == [1, 5, 6, 6]
    assert times_of(stick.webhook.rows("readings")) == times
    status = field.status()
    assert (status.link, status.modem_budget_bytes) == ("modem", 30e6)
    assert status.modem_bytes == pytest.approx(stick.billed_bytes, rel=0.06)
    wifi.connect()
    hours(field, 1)
    assert (field.status().link, field.status().modem_bytes) == ("network", status.modem_bytes)
    assert field.modem.commands == []


def test_names_are_found_while_wifi_is_joined_but_dead(field, system, wifi, stick, monkeypatch):
    monkeypatch.setattr("station.uplink.links.bound._DNS_WAIT_S", 1)
    ip(f"route del default dev {stick.device}")
    stick.metric, wifi.answers = 700, False
    stick.connect()
    system.write_text(f"nameserver {wifi.router}\n")
    times = field.measure()
    with unprivileged():
        field.tick()
    assert wifi.asked
    assert times_of(stick.webhook.rows("readings")) == times


def test_neighbours_and_this_computer_are_still_reached(field, system, wifi, stick):
    system.write_text(f"search example.com\nnameserver {wifi.router}\n")
    field.set({"upload.link": "network"})
    with HttpServer() as here, unprivileged():
        for host in ("localhost", "127.0.0.1"):
            assert post(field.station, f"http://{host}:{here.port}", b"{}").ok
        with pytest.raises(LinkError, match="refused the connection"):
            post(field.station, "http://192.168.1.100:9", b"{}")
        with pytest.raises(LinkError, match="refused the connection"):
            post(field.station, "http://data:9", b"{}")
        with pytest.raises(LinkError, match="was not found"):
            post(field.station, "http://nowhere.example.com", b"{}")
    assert stick.billed_bytes == 0


def test_ipv6_that_only_the_stick_has_is_not_free(field, wifi, stick):
    ip("addr add 2001:db8:8::100/64 dev eth1 nodad", "route add default via 2001:db8:8::1 dev eth1")
    field.set({"upload.link": "network", "upload.timeout_s": 1})
    with pytest.raises(LinkError, match="cannot be reached"):
        post(field.station, "http://[2001:db8:1::7]", b"{}")
    assert route_to("2001:db8:1::7")[1:] == ("eth1", "2001:db8:8::1")
    neighbours = subprocess.run(["ip", "-6", "neigh"], capture_output=True, text=True, check=True)
    assert "2001:db8:8::1" not in neighbours.stdout


def test_the_budget_stops_it_in_mid_upload(field, wifi, stick):
    field.set(AS_INTERFACE | {"upload.link": "modem", "modem.budget_mb": 0.05})
    field.measure(1000)
    field.upload()
    field.upload()
    assert "are spent" in field.status("webhook").error
    assert 40_000 < stick.billed_bytes < 90_000


def test_the_setting_overrules_the_driver(field, wifi, stick):
    field.use_webhook(f"http://{SERVER}/in")
    field.set({"modem.interface": "none"})
    times = hours(field, 1)
    assert (times_of(stick.webhook.rows("readings")), field.status().modem_bytes) == (times, 0)
    field.set({"modem.interface": "wlan0", "upload.link": "modem"})
    times = hours(field, 1)
    assert times_of(wifi.webhook.rows("readings")) == times


def test_the_doctor_sms_and_the_time(field, wifi, stick):
    connected, unset, *_ = check_uplink(field.station)
    assert "network interface eth1" in connected.message
    assert (unset.status, "modem.interface to none" in unset.message) == ("warning", True)
    field.set(AS_INTERFACE | {"alerts.sms_to": "112233"})
    assert "sends no SMS" in check_uplink(field.station)[1].message
    with pytest.raises(ModemError, match="sends no SMS"):
        send_sms(field.station, "112233", "hello")
    assert network_time(field.station) is None
    stick.disconnect()
    assert "eth1 is not connected" in problem(field)
    field.set({"modem.interface": "usb7"})
    assert "No network interface is a modem" in problem(field)


def test_a_hat_with_a_port_too_sends_sms_by_that_and_stays_on(field, wifi, stick):
    modem = field.fit_modem()
    send_sms(field.station, "112233", "hello")
    switch_modem_off(field.station)
    times = hours(field, 1)
    assert (len(modem.network.sms), modem.on, modem.network.billed_bytes) == (1, True, 0)
    assert times_of(stick.webhook.rows("readings")) == times


def test_a_modem_that_the_system_dials_is_dialled_or_its_cause_told(field, stick):
    field.set(AS_INTERFACE | {"modem.apn": "m2m"})
    stick.disconnect()
    dial = Mock(side_effect=HardwareError("No SIM."))
    field.board.host = Mock(connect_mobile=dial)
    assert problem(field) == "No SIM."
    dial.side_effect = stick.connect
    assert check_uplink(field.station)[0].status == "ok"


@pytest.mark.parametrize("cause", ["unplugged", "no coverage"])
def test_the_queue_is_empty_within_an_hour(field, wifi, stick, monkeypatch, cause):
    monkeypatch.setattr("station.uplink.links.bound._DNS_WAIT_S", 0.4)

    def habit(field):
        field.set(AS_INTERFACE)
        wifi.disconnect()
        stick.answers = False
        if cause == "unplugged":
            stick.disconnect()
        yield
        stick.answers = True
        if cause == "unplugged":
            stick.connect()

    minutes = minutes_to_empty(field, habit, hours=0.6, every_s=300)
    print(f"\nstick {cause}: {minutes:.0f} min")
    assert minutes < 60
