from datetime import timedelta

import pytest

from station.bench.pi.host import BenchHost
from station.clock import SystemClock
from station.errors import HardwareError, InputError, StationError
from station.scheduler.care import host
from station.scheduler.care.panel import TICK_S, Panel
from station.scheduler.care.radio import Radio
from station.scheduler.job import Job
from station.scheduler.jobs import JobRunner
from station.scheduler.measuring.measure import measure
from station.storage.tables.events import recent_events
from tests.rigs import NOON, bench_station

PASSWORD = {"wifi.hotspot_password": "open sesame"}
BUTTON, LED = 20, 21


@pytest.fixture
def station(folder, db):
    return bench_station(folder, db, PASSWORD)


def tend(station, panel, seconds):
    """The LED at each tick."""
    lit = []
    for _ in range(round(seconds / TICK_S)):
        panel.tend()
        lit.append(station.rig.board.gpio.levels[LED])
        station.clock.sleep(TICK_S)
    return lit


def press(station, panel, seconds):
    for down in (False, True, False):
        station.rig.board.gpio.inputs[BUTTON] = not down
        tend(station, panel, seconds if down else 1)


def test_a_held_button_opens_the_hotspot_for_its_time_and_a_spike_does_not(station):
    panel = Panel(station, "power")
    press(station, panel, 0.5)
    assert not host.in_setup_mode(station)
    press(station, panel, 2)
    assert station.rig.board.host.hotspot == ("station", "open sesame")
    assert all(tend(station, panel, 14 * 60))
    tend(station, panel, 70)
    assert not host.in_setup_mode(station)
    assert station.rig.board.host.network_state() == "connected"


def test_a_stuck_button_opens_nothing(station):
    station.rig.board.gpio.inputs[BUTTON] = False
    tend(station, Panel(station, "power"), 30)
    assert not host.in_setup_mode(station)


def test_the_led_flashes_once_when_well_and_twice_for_a_fault(station):
    panel = Panel(station, "power")
    assert sum(tend(station, panel, 5)) == 1
    station.set_fault("adc", "Broken.", mended="", code="sensor_fault")
    assert sum(tend(station, panel, 5)) == 2


@pytest.mark.parametrize(
    ("woken_by", "radio", "opens"),
    [("power", "on", True), ("alarm", "on", False), ("power", "off", False)],
)
def test_no_known_network_opens_the_hotspot_only_after_a_start_by_hand(
    folder, db, woken_by, radio, opens
):
    station = bench_station(folder, db, PASSWORD | {"wifi.radio": radio})
    station.rig.board.host.known.clear()
    tend(station, Panel(station, woken_by), 125)
    assert host.in_setup_mode(station) == opens


def test_the_hotspot_never_opens_without_a_password(folder, db):
    station = bench_station(folder, db)
    with pytest.raises(StationError, match="hotspot_password"):
        host.enter_setup_mode(station)
    assert station.rig.board.host.hotspot is None


def test_a_failed_join_falls_back_to_the_hotspot_and_a_good_one_ends_set_up(station):
    bench = station.rig.board.host
    host.enter_setup_mode(station)
    assert [network.ssid for network in host.scan_wifi(station)] == ["Bench", "Bench guests"]
    with pytest.raises(HardwareError, match="could not be joined"):
        host.join_wifi(station, "Bench", "mistyped-key")
    assert host.in_setup_mode(station) and bench.network_state() == "hotspot"
    host.join_wifi(station, "Bench guests", "")
    assert not host.in_setup_mode(station) and bench.network_state() == "connected"
    assert "mistyped" not in str(recent_events(station.db))


@pytest.mark.parametrize(
    ("ssid", "password"), [("", ""), ("ñ" * 17, ""), ("a\nb", ""), ("Bench", "short")]
)
def test_an_impossible_name_or_password_leaves_the_hotspot_open(station, ssid, password):
    host.enter_setup_mode(station)
    with pytest.raises(InputError):
        host.join_wifi(station, ssid, password)
    assert station.rig.board.host.hotspot


def test_the_time_set_by_hand_is_trusted_and_reaches_the_rtc(station):
    station.rig.board.rtc.lose_power()
    host.set_time(station, NOON + timedelta(days=3))
    assert measure(station).flags == ()
    assert station.rig.board.rtc.time().date() == station.clock.now().date() > NOON.date()


def test_a_time_that_is_absurd_or_against_ntp_is_refused(station):
    with pytest.raises(InputError):
        host.set_time(station, NOON.replace(year=1970))
    station.rig.board.ntp = True
    with pytest.raises(StationError, match="The network sets"):
        host.set_time(station, NOON + timedelta(hours=3))
    assert station.clock.now() == NOON


def test_the_live_bench_sets_no_clock_and_cuts_no_power():
    live = BenchHost(SystemClock())
    assert not live.can_cut_power()
    with pytest.raises(HardwareError):
        live.set_clock(SystemClock().now() + timedelta(days=1))


@pytest.mark.parametrize(
    ("choice", "minutes_on", "uploads"), [("on", 60, 60), ("hourly", 5, 5), ("off", 0, 60)]
)
def test_the_radio_rests_and_uploads_wait_only_for_an_hourly_one(
    folder, db, choice, minutes_on, uploads
):
    station, on, ran = bench_station(folder, db, {"wifi.radio": choice}), 0, []
    runner = JobRunner(station)
    radio = Radio(station, runner)
    station.clock.sleep(630)
    for _ in range(60):
        radio.tend()
        on += station.rig.board.host.radio
        runner.run(Job("upload", ran.append, lambda _: 60, "network"))
        station.clock.sleep(60)
    assert (on, len(ran)) == (minutes_on, uploads)


def test_a_hotspot_that_a_killed_daemon_left_is_closed(station):
    station.rig.board.host.open_hotspot("station", "open sesame")
    Radio(station, JobRunner(station)).tend()
    assert station.rig.board.host.network_state() == "connected"
