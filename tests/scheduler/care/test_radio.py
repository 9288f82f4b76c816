"""WiFi that heals itself: the real `PiHost` and root helper, on an emulated NetworkManager."""

from types import SimpleNamespace

import pytest

from benchmarks.wifi_outages import outage, wifi_site
from station.scheduler.care.host import in_setup_mode
from station.scheduler.care.panel import Panel
from station.scheduler.care.radio import Radio
from station.scheduler.checks.doctor import run_doctor
from station.scheduler.job import Job
from station.scheduler.jobs import JobRunner
from station.storage.database import Database
from station.storage.tables.events import recent_events
from tests.deploy.system import emulated_system
from tests.rigs import bench_station


def wifi_events(db):
    events = [event for _, event in reversed(recent_events(db, 1000))]
    return [event for event in events if event.code.startswith("wifi_")]


@pytest.mark.parametrize(
    ("habit", "radio", "mode", "cause"),
    [
        ("failed handshake", "on", "always_on", "handshake"),
        ("failed handshake", "on", "off_at_night", "handshake"),
        ("failed handshake", "on", "wake_to_measure", "handshake"),
        ("failed handshake", "hourly", "always_on", "handshake"),
        ("failed handshake", "hourly", "wake_to_measure", "handshake"),
        ("access point off", "on", "always_on", "in range"),
        ("no DHCP", "on", "always_on", "DHCP"),
        ("NetworkManager down", "hourly", "always_on", "not running"),
    ],
)
def test_the_queue_is_empty_within_an_hour_and_the_cause_is_named_once(
    folder, habit, radio, mode, cause
):
    with wifi_site(folder, radio, mode) as site:
        assert outage(site, habit, 24) <= 60  # it ends just as an hourly window closes
        site.run(300)
    with Database(folder.database) as db:
        down, up = wifi_events(db)
    assert cause in down.message and (down.code, up.code) == ("wifi_down", "wifi_down_ended")


class Pi:
    def __init__(self, station, system):
        self.station, self.system, self.network = station, system, system.network
        self.runner = JobRunner(station)
        self.radio = Radio(station, self.runner)

    def set(self, changes):
        settings = self.station.settings.changed(changes)
        self.station.read_settings = lambda: settings

    def run(self, minutes, each_tick=lambda: None):
        clock = self.station.clock
        end = clock.monotonic() + 60 * minutes
        while clock.monotonic() < end:
            self.radio.tend()
            each_tick()
            clock.sleep(2)

    def count(self, words):
        return sum(words in command for command in self.system.ran)


@pytest.fixture
def pi(folder, db):
    station = bench_station(folder, db, {"wifi.hotspot_password": "open sesame"})
    with emulated_system(station.clock) as system:
        station.rig.board.host = system.host
        yield Pi(station, system)


def test_tries_back_off_and_the_doctor_knows_the_cause(pi):
    pi.system.join().shakes_hands = False
    pi.run(60)
    early = pi.count("connection up uuid")
    pi.run(120)
    assert 5 <= early <= 8 and pi.count("connection up uuid") - early == 8
    (check,) = [check for check in run_doctor(pi.station) if check.part == "WiFi"]
    assert "handshake" in check.message


def test_a_hung_radio_is_restarted(pi):
    pi.system.join()
    pi.network.deaf = True
    pi.run(5)
    assert pi.network.online


def test_a_cable_does_not_hide_that_wifi_is_down(pi):
    point = pi.system.join()
    pi.system.plug_in("eth0", "lan78xx")
    point.shakes_hands = False
    pi.run(3)
    point.shakes_hands = True
    pi.run(15)
    assert pi.network.online


@pytest.mark.parametrize("lacking", ["running", "has_wifi", "has_country"])
def test_a_radio_that_could_not_be_switched_on_at_the_start_is_later(pi, lacking):
    pi.system.join()
    pi.system.host.set_radio(False)
    setattr(pi.network, lacking, False)
    pi.run(2)
    setattr(pi.network, lacking, True)
    pi.run(10)
    assert pi.network.online


def test_a_station_with_no_saved_network_or_with_its_radio_off_is_left_in_peace(pi):
    pi.run(60)
    pi.system.join()
    assert not pi.count("wifi off")
    pi.set({"wifi.radio": "off"})
    pi.run(60)
    assert not (pi.network.radio or pi.count("up uuid") or wifi_events(pi.station.db))


def test_an_hourly_window_lets_uploads_go_only_once_wifi_has_joined(pi):
    pi.system.join()
    pi.set({"wifi.radio": "hourly"})
    pi.run(10)
    found = []
    upload = Job("upload", lambda _: found.append(pi.network.online), lambda _: 60, "network")
    pi.run(30, lambda: pi.runner.run(upload))
    assert found and all(found)


def test_a_modem_stick_does_not_keep_the_hotspot_shut(pi):
    pi.system.plug_in("eth0", "cdc_ether")
    pi.run(3, Panel(pi.station, "power").tend)
    assert in_setup_mode(pi.station) and pi.system.host.network_state() == "hotspot"


def test_the_system_dials_only_a_modem_that_the_station_does_not(pi):
    pi.set({"modem.enabled": True, "modem.apn": "m2m"})
    pi.run(1)
    assert not pi.system.systemctl.active and not pi.network.profiles
    pi.network.running = False
    pi.set({"modem.model": "interface"})
    pi.run(12)
    codes = [event.code for _, event in recent_events(pi.station.db)]
    assert codes.count("modem_setup_failed") == 1
    pi.network.running = True
    pi.run(6)
    assert pi.system.systemctl.active and pi.network.profiles[0].keys["gsm"]["apn"] == "m2m"


def test_a_host_with_only_the_first_releases_methods_still_serves(folder, db):
    station = bench_station(folder, db)
    switched = []
    station.rig.board.host = SimpleNamespace(
        network_state=lambda: "searching", set_radio=switched.append
    )
    radio = Radio(station, JobRunner(station))
    for _ in range(3):
        radio.tend()
        station.clock.sleep(400)
    assert switched == [True] and wifi_events(db) == []
