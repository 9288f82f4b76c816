import itertools
import threading
import time
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.power_week import ON_BATTERY, START, PoweredSite, cloudy_spell
from station.bench.electrics.battery import BenchBattery
from station.bench.running.wiring import live_rig
from station.clock import SystemClock
from station.errors import HardwareError, SettingsError
from station.scheduler.care.host import in_setup_mode, leave_setup_mode
from station.scheduler.context import Station
from station.scheduler.daemon import run_daemon
from station.scheduler.jobs import JOBS
from station.scheduler.power.modes import check_power
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.cleanings import logged_cleanings
from station.storage.tables.curves import sweeps_between, unfitted_sweeps
from station.storage.tables.events import recent_events
from station.storage.tables.readings import readings_between
from tests.rigs import NOON, bench_station

HOUR = 3600
WAKING = ON_BATTERY | {"power.mode": "wake_to_measure", "wifi.hotspot_password": "open sesame"}


class Steady(BenchBattery):
    volts = 8.0


@pytest.fixture
def site(folder, monkeypatch):
    """Makes a site. The analyses, which are slow and tested elsewhere, are left out."""
    monkeypatch.setattr(Station, "work", lambda station, task: None)
    made = []

    def make(changes, volts=8.0, start=START):
        battery = Steady()
        battery.volts = volts
        made.append(PoweredSite(folder, {"sweep.enabled": False} | changes, battery, start))
        return made[-1]

    yield make
    for one in made:
        one.close()


def codes(db):
    return [event.code for _, event in reversed(recent_events(db, 1000))]


@pytest.mark.parametrize(
    ("mode", "capacity_wh"), [("always_on", 12), ("off_at_night", 6), ("wake_to_measure", 1.3)]
)
def test_in_the_dark_the_station_shuts_down_returns_and_loses_nothing(
    folder, monkeypatch, mode, capacity_wh
):
    """A short spell on a small battery. benchmarks/power_week.py runs the whole week."""
    monkeypatch.setattr(Station, "work", lambda station, task: None)
    changes = {"schedule.interval_s": 1800, "sweep.enabled": False}
    # Half of so small a battery is the reserve that a tenth of a real one gives.
    changes |= {"power.low_battery_v": 7.6, "power.resume_battery_v": 7.9}
    result = cloudy_spell(folder, mode, 0.01, BenchBattery(capacity_wh), 1, changes)
    assert result["shutdowns"] >= 1 and result["readings"] > 20 and result["brownouts"] == 0
    assert {name: count for name, count in result["faults"].items() if count} == {}


def test_each_wake_takes_one_reading_and_each_hour_one_fitted_sweep(folder, db):
    station = PoweredSite(folder, WAKING | {"sweep.min_irradiance": 300}, Steady(), NOON)
    station.run(2 * HOUR - 60)
    minutes = [r.time.minute for r in readings_between(db)]
    assert minutes == [30, 41, 51, 1, 11, 21, 31, 41, 51, 1, 11, 21]
    assert [s.time.hour for s in sweeps_between(db) if s.module == "ref"] == [16, 17, 18]
    assert not unfitted_sweeps(db, 1) and not station.on
    assert codes(db) == ["started"]


def test_off_at_night_is_off_from_sunset_to_sunrise_but_up_for_the_washer(site, db):
    changes = ON_BATTERY | {"power.mode": "off_at_night", "washer.enabled": True}
    one = site(changes, start=datetime(2026, 3, 20, 22, tzinfo=UTC))
    one.run(13 * HOUR)
    times = [reading.time for reading in readings_between(db)]
    gap = max(later - time for time, later in itertools.pairwise(times))
    assert timedelta(hours=10.9) < gap < timedelta(hours=11.3)
    assert one.tally.starts == 2 and len(logged_cleanings(db)) == 1


def test_the_defaults_never_power_off_even_on_a_flat_battery(site):
    one = site({"power.low_battery_v": 6.7}, volts=6.0)
    one.run(HOUR)
    assert one.on and one.tally.starts == 1


def test_a_mode_that_nothing_could_wake_from_is_refused():
    with pytest.raises(SettingsError, match="needs the power switch"):
        Settings().changed({"power.mode": "off_at_night"})


@pytest.mark.parametrize("volts", [0.0, 3.3, 7.2, 21.0])
def test_an_absurd_or_sound_supply_is_no_low_battery(site, volts):
    one = site(ON_BATTERY, volts)
    one.run(HOUR)
    assert one.on and one.tally.starts == 1


def test_a_dead_converter_is_no_low_battery(site):
    one = site(ON_BATTERY)
    one.board.faults.missing.add("ads1115")
    one.battery.volts = 6.2
    one.run(HOUR)
    assert one.on and one.tally.starts == 1


@pytest.mark.parametrize("trouble", ["rtc", "overlay", "refused"])
def test_where_nothing_could_wake_it_the_station_stays_on_and_says_why_once(site, db, trouble):
    def refuse():
        raise HardwareError("The installer is at work.")

    one = site(WAKING)
    one.board.host.cuts_power = trouble != "overlay"
    if trouble == "rtc":
        one.board.faults.missing.add("ds3231")
    if trouble == "refused":
        one.board.host.power_off = refuse
    one.run(HOUR - 1)
    assert one.on and one.tally.starts == 1 and len(list(readings_between(db))) >= 6
    assert codes(db).count("power_fault") == 1


def test_work_resumes_only_well_above_the_low_level(site, db):
    one = site(ON_BATTERY, 6.9)
    one.run(HOUR / 2)
    one.battery.volts = 7.2
    one.run(3 * HOUR)
    assert not one.on and one.tally.starts == 3
    one.battery.volts = 7.6
    one.run(2 * HOUR)
    assert one.on and codes(db) == ["started", "battery_shutdown", "battery_recovered"]


def test_a_nearly_flat_battery_is_looked_at_only_at_noon(site, db):
    one = site(ON_BATTERY, 6.5)
    one.run(30 * HOUR)
    assert [reading.time.hour for reading in readings_between(db)] == [13, 16, 16]


def test_a_stopped_rtc_keeps_the_station_on_but_still_wakes_it_from_a_low_battery(site):
    one = site(WAKING)
    one.board.rtc.lose_power()
    one.station.clock.jump(-86400)
    one.run(HOUR)
    assert one.on and one.tally.starts == 1
    one.battery.volts = 6.9
    one.run(900)
    assert not one.on
    one.battery.volts = 7.9
    one.run(2 * HOUR + 300)
    assert one.on


def test_the_button_wakes_it_into_set_up_mode_in_which_it_never_powers_off(site):
    one = site(WAKING)
    one.run(400)
    assert not one.on
    one.switch_on()
    one.battery.volts = 6.4
    one.run(14 * 60)
    assert one.on and in_setup_mode(one.station)
    leave_setup_mode(one.station)
    one.run(90)
    assert not one.on


def test_a_flat_battery_that_reconnects_is_not_spent_on_the_hotspot(site, db):
    one = site(WAKING, 6.4)
    one.run(120)
    one.switch_on()
    one.run(150)
    assert not one.on and "setup_started" not in codes(db)


def test_a_short_interval_keeps_the_station_on_by_day(site):
    one = site(WAKING | {"schedule.interval_s": 120})
    one.run(HOUR / 2)
    assert one.on and one.tally.starts == 1
    assert "300 s or more" in check_power(one.station)[0].message


def test_readings_that_the_card_refused_keep_it_on(site):
    one = site(WAKING)
    one.run(60)
    one.station.unstored.append(lambda: None)
    one.run(500)
    assert one.on


def test_the_last_reading_reaches_the_second_copy_before_the_power_goes(site, folder, db):
    one = site(WAKING)
    one.run(1500)
    with Database(folder.second_copy) as copy:
        assert not one.on and list(readings_between(copy)) == list(readings_between(db))


def test_the_doctor_names_a_missing_overlay(folder, db):
    assert check_power(bench_station(folder, db)) == []
    station = bench_station(folder, db, WAKING)
    assert [check.status for check in check_power(station)] == ["ok"]
    station.rig.board.host.cuts_power = False
    assert "--board" in check_power(station)[0].message


def test_in_real_time_the_daemon_stores_its_reading_and_sets_the_alarm_before_it_halts(folder, db):
    settings, clock = Settings().changed(ON_BATTERY | {"sweep.enabled": False}), SystemClock()
    rig, stop = live_rig(folder, db, lambda: settings, clock), threading.Event()
    station = Station(folder, db, clock, rig, lambda: settings, "bench", boot_id="first")
    station.work = lambda task: None
    rig.board.circuit.battery_v = 6.5
    rig.board.host.cuts_power, rig.board.host.power_off = True, stop.set
    give_up = threading.Timer(120, stop.set)
    give_up.start()
    run_daemon(station, JOBS, [], stop)
    give_up.cancel()
    assert codes(db) == ["started", "battery_shutdown"] and list(readings_between(db))
    assert not rig.board.rtc.alarm_pin_low()
    rig.board.rtc._true_time = lambda: time.time() + 86400
    assert rig.board.rtc.alarm_pin_low()
