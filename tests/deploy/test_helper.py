"""The root helper behind the station's own client, on an emulated NetworkManager and systemd."""

import fcntl
import re
from contextlib import suppress

import pytest

from deploy import helper
from station.buses import WifiNetwork
from station.clock import VirtualClock
from station.errors import HardwareError
from station.scheduler.care.host import HOTSPOT_ADDRESS
from station.sensors.pi_host import PiHost
from station.uplink.links import interfaces
from tests.deploy.network_manager import AccessPoint
from tests.deploy.root import CHECKOUT
from tests.deploy.system import emulated_system
from tests.deploy.systemd import MODEM_MANAGER
from tests.rigs import NOON


@pytest.fixture
def pi():
    with emulated_system(VirtualClock(NOON)) as system:
        yield system


def test_the_clock_is_set_only_to_a_likely_year(pi):
    pi.host.set_clock(NOON)
    with pytest.raises(HardwareError, match="between the years"):
        pi.host.set_clock(NOON.replace(year=2000))
    assert pi.times_set == [NOON.timestamp()]


def test_it_does_not_power_off_under_the_installer(pi):
    with helper.INSTALLING.open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(HardwareError, match="installer"):
            pi.host.power_off()
    assert not pi.systemctl.halting
    pi.host.power_off()
    assert pi.systemctl.halting


def test_a_refusal_by_systemd_is_passed_on(pi):
    pi.systemctl.fault = "Failed to connect to bus: Connection refused"
    with pytest.raises(HardwareError, match="connect to bus"):
        pi.host.power_off()


def test_the_networks_state_is_read(pi):
    assert pi.host.network_state() == "searching"
    pi.join()
    assert pi.host.network_state() == "connected"
    pi.host.open_hotspot("station", "open sesame")
    assert pi.host.network_state() == "hotspot"
    pi.host.set_radio(False)
    assert pi.host.network_state() == "off"
    pi.plug_in("eth0", "cdc_ether", maker="0bda")
    assert (pi.host.network_state(), pi.host.wifi_state()) == ("connected", "off")
    pi.network.has_wifi = False
    assert pi.host.network_state() == "absent"


@pytest.mark.parametrize("driver", ["cdc_ether", "cdc_ncm", "rndis_host"])
def test_a_modem_stick_is_no_cable_and_ranks_below_wifi(pi, driver, monkeypatch):
    pi.plug_in("eth0", driver)
    assert pi.host.network_state() == "searching"
    monkeypatch.setattr(interfaces, "_SYSFS", pi.path)
    assert interfaces._is_modem("eth0"), "the uplink must agree"
    assert driver in re.findall(
        r"driver:(\w+)", (CHECKOUT / "deploy/system/modems.conf").read_text()
    )


def test_names_with_colons_and_line_breaks_do_not_spoil_a_scan(pi):
    pi.network.air = {"a:b": AccessPoint("key", 80), "Café": AccessPoint("", 55)}
    pi.network.air["two\nx:y:z"] = AccessPoint("key")
    assert pi.host.scan_wifi()[:2] == [WifiNetwork("a:b", 80, True), WifiNetwork("Café", 55, False)]


def test_a_password_reaches_only_a_private_file_and_a_wrong_one_replaces_nothing(pi):
    pi.join("../Park 1", "first password")
    with pytest.raises(HardwareError, match="the password is wrong"):
        pi.host.join_wifi("../Park 1", "wrong password")
    (kept,) = pi.path.glob("*.nmconnection")
    assert r"psk=first\spassword" in kept.read_text() and kept.stat().st_mode & 0o777 == 0o600
    pi.join("../Park 1", "later password")
    assert ["later" in path.read_text() for path in pi.path.glob("*.nmconnection")] == [True]
    assert "password" not in "".join(pi.ran) and "Park" not in "".join(pi.ran)


def test_a_misspelt_name_is_told_from_a_wrong_password(pi):
    with pytest.raises(HardwareError, match="misspelt"):
        pi.host.join_wifi("Prak", "sun and dust")


def test_rejoining_takes_the_saved_networks_in_turn(pi):
    assert not pi.host.rejoin_wifi(0)
    points = [pi.join("North"), pi.join("South")]
    for good in points:
        for point in points:
            point.shakes_hands = False
        for attempt in (0, 1, 2):
            with pytest.raises(HardwareError, match="handshake"):
                pi.host.rejoin_wifi(attempt)
        good.shakes_hands = True
        with suppress(HardwareError):
            pi.host.rejoin_wifi(3)
        assert pi.host.rejoin_wifi(4) and pi.network.online


def test_modem_manager_runs_only_while_there_is_a_modem_to_dial(pi):
    pi.host.set_mobile("", "", "")
    assert not pi.systemctl.active and pi.systemctl.loaded[MODEM_MANAGER] == "masked"
    pi.host.set_mobile("m2m", "user", "top secret")
    (profile,) = pi.network.profiles
    assert pi.systemctl.active and profile.keys["gsm"]["password"] == r"top\ssecret"
    pi.host.set_mobile("m2m", "user", "top secret")
    pi.systemctl.active.clear()  # as if the last try had been cut short
    pi.host.set_mobile("m2m", "user", "top secret")
    assert pi.systemctl.active
    assert "".join(pi.ran).count("delete") == 1 and "secret" not in "".join(pi.ran)
    pi.host.set_mobile("", "", "")
    assert not pi.systemctl.active and not pi.network.profiles


def test_modem_manager_is_left_to_a_profile_of_the_owners(pi):
    (pi.path / "mine.nmconnection").write_text("[connection]\nid=mine\nuuid=1\ntype=gsm\n")
    pi.network.boot()
    pi.host.set_mobile("", "", "")
    assert pi.systemctl.active


def test_a_stick_that_dials_by_itself_is_not_failed_for_having_an_apn(pi):
    pi.host.set_mobile("m2m", "", "")
    pi.plug_in("eth0", "cdc_ether")
    pi.host.connect_mobile()
    assert not any("connection up" in command for command in pi.ran)


def test_a_missing_modem_manager_matters_only_with_an_apn(pi):
    pi.systemctl.loaded.clear()
    pi.host.set_mobile("", "", "")
    with pytest.raises(HardwareError, match="not installed"):
        pi.host.set_mobile("m2m", "", "")


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("Network registration denied", "turns the SIM away"),
        ("Network registration timed out", "antenna"),
        ("Failed to select the specified APN", "modem.apn"),
        ("GSM Modem's SIM card not inserted", "no SIM"),
        ("GSM Modem's SIM PUK required", "locked"),
        ("Modem initialization failed", "Modem initialization failed"),
    ],
)
def test_a_modem_that_cannot_be_dialled_says_why(pi, fault, told):
    pi.host.set_mobile("m2m", "", "")
    with pytest.raises(HardwareError, match="sees no modem"):
        pi.host.connect_mobile()
    pi.network.has_modem, pi.network.modem_fault = True, fault
    with pytest.raises(HardwareError, match=told):
        pi.host.connect_mobile()
    pi.network.modem_fault = None
    pi.host.connect_mobile()
    assert pi.network.dialled


def test_the_hotspot_needs_a_password_and_leaves_nothing_behind(pi):
    with pytest.raises(HardwareError, match="needs a password"):
        pi.host.open_hotspot("station", "")
    pi.host.open_hotspot("station", "open sesame")
    assert f"={HOTSPOT_ADDRESS}/" in (pi.path / "station-hotspot.nmconnection").read_text()
    pi.host.close_hotspot()
    assert not list(pi.path.glob("*.nmconnection"))


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"[]",
        b'{"act": "reboot"}',
        b'{"act": "power-off", "now": 1}',
        b'{"act": "set-clock", "seconds": NaN}',
        b'{"act": "join", "ssid": "a", "password": "two\\nlines here"}',
        b'{"act": "set-mobile", "apn": "two\\nlines", "username": "", "password": ""}',
        b'{"act": "set-mobile", "apn": 1, "username": "", "password": ""}',
    ],
)
def test_any_other_request_is_refused_and_does_nothing(pi, line):
    assert list(helper.answer(line)) == ["error"] and pi.ran == pi.times_set == []


def test_power_can_be_cut_only_once_the_overlay_has_bound_its_driver(pi):
    assert not pi.host.can_cut_power()
    (pi.path / "poweroff-gpio/power_ctrl/of_node").mkdir(parents=True)
    assert pi.host.can_cut_power()


def test_without_the_helper_there_is_no_wifi_and_a_clear_error(tmp_path):
    host = PiHost(tmp_path / "none")
    assert host.network_state() == "absent" and not host.can_cut_power()
    host.set_mobile("", "", "")
    with pytest.raises(HardwareError, match=r"install\.sh"):
        host.scan_wifi()
