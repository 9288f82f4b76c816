import math
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import pytest

from station.bench.field.world import SeededWorld
from station.errors import StorageError
from station.scheduler.analysing import fit_worker
from station.scheduler.analysing.fit import FIT_JOB, fit_now
from station.scheduler.analysing.power_ratio import power_ratio_by_day
from station.scheduler.checks.sweeps import check_sweeps
from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.measuring.sensor_calibration import calibrate_sensor
from station.scheduler.measuring.sweep import SWEEP_JOB, sweep_now
from station.scheduler.virtual import run_for
from station.storage.tables.calibrations import Calibration, add_calibration
from station.storage.tables.curves import latest_pair, sweeps_between, unfitted_sweeps
from station.storage.tables.events import recent_events
from tests.rigs import NOON
from tests.sweeps import closings, damage, make, swept  # noqa: F401

# ruff: noqa: F811
JOBS = (MEASURE_JOB, SWEEP_JOB, FIT_JOB)
HOUR = 3600


def codes(station):
    return [event.code for _, event in reversed(recent_events(station.db))]


def match_twins(station):
    modules = station.rig.board.world.modules
    k_ref = modules["test"].photocurrent / modules["ref"].photocurrent
    station.clock.sleep(5)
    add_calibration(station.db, Calibration(station.clock.now(), None, k_ref))


def test_a_day_on_the_schedule_gives_fitted_pairs_in_good_light_and_no_event(make):
    station = make(world=SeededWorld, start=NOON - timedelta(hours=12))
    run_for(station, JOBS, 24 * HOUR)
    sweeps = list(sweeps_between(station.db))
    assert [sweep.module for sweep in sweeps] == ["ref", "test"] * (len(sweeps) // 2)
    assert 8 <= len(sweeps) <= 16
    assert all(sweep.irradiance > 665 and sweep.time.minute == 5 for sweep in sweeps)
    assert all(sweep.analysis["findings"] == [] for sweep in sweeps)
    assert codes(station) == []
    days = power_ratio_by_day(station.db, station.settings, NOON, NOON.date(), NOON.date())
    assert days == {NOON.date(): pytest.approx(1, abs=0.025)}


def test_at_night_the_jobs_touch_neither_the_hardware_nor_the_card_nor_the_worker(make):
    station = make(world=SeededWorld, start=NOON + timedelta(hours=12))
    MEASURE_JOB.run(station)
    station.rig.use = station.work = pytest.fail
    changes = station.db.value("SELECT total_changes()")
    SWEEP_JOB.run(station)
    FIT_JOB.run(station)
    assert station.db.value("SELECT total_changes()") == changes


def test_below_the_gate_a_sweep_is_skipped_unless_it_is_forced(make):
    station = make()
    station.rig.board.world.light = 400
    result = sweep_now(station)
    assert (result.ids, "Too little light" in result.skipped) == ([], True)
    test = swept(station, force=True)[1]
    assert (test.flags, test.analysis["power_ratio"]) == (("low_light",), None)
    station.rig.board.world.light = 0
    assert swept(station, force=True) == []


def test_the_hardware_is_free_while_the_capacitor_discharges(make):
    station, turns = make(), []
    use = station.rig.use

    def timed(*args):
        began = station.clock.monotonic()
        try:
            return use(*args)
        finally:
            turns.append(station.clock.monotonic() - began)

    station.rig.use = timed
    charges = closings(station, "charge")
    sweep_now(station)
    sweep_now(station)
    assert len(charges) == 4 and charges[2] - charges[1] > 15
    assert max(turns) < 2


def test_a_station_that_stops_between_the_twins_begins_no_other_curve(make):
    station = make()
    charges = closings(station, "charge")
    station.rig.board.gpio.watch(station.settings.pins.charge, lambda _: station.db.close())
    with pytest.raises(StorageError):
        sweep_now(station)
    assert len(charges) == 1 and station.clock.monotonic() < 3


@pytest.mark.parametrize(("kind", "lasts_s"), [("capacitor", 100), ("relays", 0.5)])
def test_a_cloud_in_mid_sweep_has_the_curve_traced_again(make, kind, lasts_s):
    """The short cloud comes and goes between the two readings of the light."""
    station = make({"load.kind": kind})
    begins = NOON.timestamp() + {"capacitor": 0.8, "relays": 1.2}[kind]
    station.rig.board.world.irradiance = lambda t: 900 if 0 < t - begins < lasts_s else 1000
    ref, _ = swept(station)
    assert (ref.flags, ref.analysis["findings"]) == ((), [])
    assert ref.time - NOON > timedelta(seconds=8)


def test_light_that_never_settles_is_flagged_and_accuses_no_module(make):
    station = make()
    station.rig.board.world.irradiance = lambda t: 1000 + 150 * math.sin(7 * t)
    charges = closings(station, "charge")
    test = swept(station)[1]
    assert len(charges) == 6
    assert test.flags == ("unsteady_light",)
    assert [test.analysis[key] for key in ("findings", "stc", "power_ratio")] == [[], None, None]


def test_a_second_peak_that_stays_is_shade_and_is_kept(make):
    station = make()
    damage(station, "test", shade=(0.4, 0.4))
    charges = closings(station, "charge")
    test = swept(station)[1]
    assert (len(charges), test.flags) == (3, ("shade",))
    assert "steps" in [finding["kind"] for finding in test.analysis["findings"]]
    lit = station.rig.board.world.lit("test", test.time.timestamp())
    assert test.analysis["p_mp"] == pytest.approx(lit.max_power()[2], rel=0.01)


def test_a_second_peak_that_goes_is_not_kept(make):
    station = make()
    damage(station, "ref", shade=(0.4, 0.4))
    world = station.rig.board.world
    shaded, clear = world.modules["ref"], replace(world.modules["ref"], shade=())
    world.lit = lambda _, t: (shaded if t < NOON.timestamp() + 10 else clear).lit(1000, 45)
    ref = swept(station)[0]
    assert (ref.flags, ref.analysis["findings"]) == ((), [])


def test_even_dirt_costs_power_and_current_alike_whatever_the_twins_temperatures(make):
    station = make()
    world = station.rig.board.world
    for _ in range(3):
        swept(station)
    match_twins(station)
    world.passed["test"] = 0.94
    world.cell_temp = lambda twin, _: {"ref": 45, "test": 52}[twin]
    world.back_temp = lambda twin, time: world.cell_temp(twin, time) - 1
    found = swept(station)[1].analysis
    assert found["current_ratio"] == pytest.approx(0.94, abs=0.002)
    assert found["power_ratio"] == pytest.approx(0.94, abs=0.004)
    assert (found["uneven_dirt"], found["warnings"]) == (False, [])


def test_a_band_of_dirt_parts_the_two_ratios_and_the_doctor_says_so(make):
    station = make()
    match_twins(station)
    damage(station, "test", shade=(0.75,) * 4)
    found = swept(station)[1].analysis
    assert found["current_ratio"] > 0.98 and found["power_ratio"] < 0.9
    assert found["uneven_dirt"]
    assert "Uneven dirt" in check_sweeps(station)[-1].message


def test_a_calibration_matches_the_twins_power_and_corrects_earlier_ratios(make):
    station = make()
    damage(station, "test", wiring_ohm=0.2)
    before = [swept(station)[1].analysis for _ in range(3)][-1]
    assert before["current_ratio"] - before["power_ratio"] > 0.025
    match_twins(station)
    after = latest_pair(station.db)["test"][1].analysis
    assert (after["power_ratio"], after["current_ratio"]) == pytest.approx((1, 1), abs=0.002)
    assert not after["uneven_dirt"]


def test_modules_beyond_the_load_get_one_event_and_a_warning_from_the_doctor(make):
    station = make({"module.parallel": 6})
    run_for(station, JOBS, 4 * HOUR)
    assert codes(station) == ["sweep_refused"]
    assert [check.status for check in check_sweeps(station)] == ["warning"]


def test_with_hall_sensors_no_sweep_is_scheduled_and_the_doctor_says_why(make):
    station = make({"sensors.wiring": "acs712"})
    assert SWEEP_JOB.every_s(station.settings) is None
    assert "no bus" in check_sweeps(station)[0].message


def test_a_fault_is_noted_once_and_ends_when_it_is_mended_or_sweeps_are_turned_off(make):
    station = make()
    faults = station.rig.board.faults
    for faults.load_open in (True, False, True):
        run_for(station, JOBS, 2 * HOUR)
    assert check_sweeps(station)[0].status == "error"
    off = station.settings.changed({"sweep.enabled": False})
    station.read_settings = lambda: off
    run_for(station, JOBS, HOUR)
    assert codes(station) == ["sweep_fault", "sweep_fault_ended"] * 2


@pytest.mark.parametrize(
    ("changes", "chip"),
    [({"load.kind": "relays"}, "pcf8574"), ({"conditions.light": "pyranometer"}, "ads1115_2")],
)
def test_the_doctor_finds_a_missing_load_or_sensor(make, changes, chip):
    station = make(changes)
    assert [check.status for check in check_sweeps(station)] == ["ok"]
    station.rig.board.faults.missing.add(chip)
    assert "does not answer" in check_sweeps(station)[0].message


def test_the_doctor_says_when_a_sensors_calibration_is_a_year_old(make):
    station = make()
    calibrate_sensor(station, "voltage", [(20.0, 20.1)])
    station.clock.sleep(364 * 24 * HOUR)
    assert len(check_sweeps(station)) == 1
    station.clock.sleep(24 * HOUR)
    assert "station calibrate sensor voltage" in check_sweeps(station)[-1].message


def test_a_calibration_applies_only_to_the_source_that_it_was_made_for(make):
    usual = swept(make())[0].irradiance
    calibrate_sensor(make({"conditions.light": "pyranometer"}), "irradiance", [(900, 990)])
    assert swept(make())[0].irradiance == pytest.approx(usual, rel=0.003)
    calibrate_sensor(make(), "irradiance", [(900, 990)])
    assert swept(make())[0].irradiance == pytest.approx(1.1 * usual, rel=0.003)


def test_curves_traced_on_a_wrong_clock_are_flagged_and_later_retimed(make):
    station = make()
    station.clock.jump(-400 * 24 * HOUR)
    assert [sweep.flags for sweep in swept(station)] == [("clock_untrusted",)] * 2
    assert power_ratio_by_day(station.db, station.settings, NOON) == {}
    station.clock.jump(400 * 24 * HOUR)
    station.rig.board.ntp = True
    MEASURE_JOB.run(station)
    for sweep in sweeps_between(station.db):
        assert sweep.flags == () and timedelta(0) <= sweep.time - NOON < timedelta(minutes=1)


def test_a_curve_that_cannot_be_analysed_holds_up_no_other(make, monkeypatch):
    station, analyse = make(), fit_worker.analyse_curve
    failures = [ZeroDivisionError()]

    def failing_once(*args, **kwargs):
        if failures:
            raise failures.pop()
        return analyse(*args, **kwargs)

    monkeypatch.setattr(fit_worker, "analyse_curve", failing_once)
    ref, test = swept(station)
    assert ref.analysis["p_mp"] is None and test.analysis["p_mp"] > 0


def test_the_fits_are_made_in_a_worker_and_the_daemons_side_loads_no_numpy(make):
    station = make()
    sweep_now(station)
    fit_now(replace(station, inline_worker=False))
    assert unfitted_sweeps(station.db, 1) == []
    code = (
        "import sys, station.scheduler.analysing.fit, station.scheduler.checks.sweeps, "
        "station.scheduler.analysing.power_ratio, station.bench.pi.board; "
        "print({'numpy', 'pymodbus'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
