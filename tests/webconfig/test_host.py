from datetime import UTC, datetime

import pytest

from station.scheduler.care.host import (
    enter_setup_mode,
    in_setup_mode,
    leave_setup_mode,
    setup_seconds_left,
)
from tests.webconfig.visitors import words_of


@pytest.fixture
def radio(site):
    """The emulated WiFi of a station in set-up mode."""
    site.change({"wifi.hotspot_password": "on the label"})
    host = site.station.rig.board.host
    host.in_range["<b>Park</b> & Co"] = ("park-password", 60)
    enter_setup_mode(site.station)
    yield host
    leave_setup_mode(site.station)


def test_a_network_is_found_and_joined(site, operator, radio):
    assert "<b>Park</b> & Co 60 %" in operator.read("/settings/wifi?scan=1")
    form = {"ssid": "<b>Park</b> & Co", "key": "park-password"}
    answer = operator.send("/settings/wifi/join", form)
    assert "is on “<b>Park</b> & Co” now" in words_of(answer)
    assert (radio.network_state(), in_setup_mode(site.station)) == ("connected", False)


def test_a_wrong_password_brings_the_hotspot_back_and_is_not_shown(operator, radio):
    answer = operator.send("/settings/wifi/join", {"ssid": "Bench", "key": "a wrong one"})
    assert "could not be joined" in words_of(answer)
    assert radio.network_state() == "hotspot"
    assert "a wrong one" not in answer.text + operator.get("/events").text


def test_setup_mode_can_be_left_and_is_offered_only_while_it_lasts(operator, radio):
    assert "Leave set-up mode" in operator.read("/actions")
    operator.send("/actions/leave-setup")
    assert radio.hotspot is None
    assert "Leave set-up mode" not in operator.read("/actions")


def test_the_hotspot_does_not_close_on_someone_who_is_saving_settings(site, operator, radio):
    full = setup_seconds_left(site.station)
    site.station.clock.sleep(600)
    operator.send("/setup/site", {"site.name": "Quillagua"})
    assert setup_seconds_left(site.station) == pytest.approx(full)


@pytest.mark.parametrize("year", [2025, 2036])
def test_setting_the_clock_by_years_keeps_the_login(site, operator, year):
    site.station.rig.board.ntp = False
    answer = operator.send("/settings/time", {"time": f"{year}-06-01T09:00"})
    assert (answer.request.path, "clock is set" in words_of(answer)) == ("/settings/time", True)
    lag = site.station.clock.now() - datetime(year, 6, 1, 12, tzinfo=UTC)
    assert 0 <= lag.total_seconds() < 60


def test_a_time_that_cannot_be_set_is_refused_beside_its_field(site, operator):
    before = site.station.clock.now()
    answer = operator.send("/settings/time", {"time": "1970-01-01T00:00"})
    assert (answer.status_code, 'aria-invalid="true"' in answer.text) == (400, True)
    assert site.station.clock.now() == before
