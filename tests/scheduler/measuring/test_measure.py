from datetime import timedelta

import pytest

from station.bench.field.world import SeededWorld
from station.scheduler.measuring.measure import measure
from station.storage.tables.events import recent_events
from station.storage.tables.readings import latest_reading
from tests.rigs import NOON, bench_station

VALUES = ("isc_ref", "isc_test", "temp_ref", "temp_test", "soiling_ratio", "case_temp", "supply_v")
HALL = {"sensors.wiring": "acs712"}


def missing(reading):
    return {name for name in VALUES if getattr(reading, name) is None}


def mismatch(station):
    modules = station.rig.board.world.modules
    return modules["test"].photocurrent / modules["ref"].photocurrent


def set_light(station, light):
    start = station.rig.board.true_time()
    station.rig.board.world.light_on = lambda _, time: light(time - start)


@pytest.mark.parametrize(("changes", "tolerance"), [({}, 0.007), (HALL, 0.05)])
def test_a_reading_is_stored_with_the_modules_true_current(folder, db, changes, tolerance):
    station = bench_station(folder, db, changes)
    board = station.rig.board
    reading = measure(station)
    assert reading == latest_reading(db)
    assert (missing(reading), reading.flags) == (set(), ())
    true_isc = board.world.lit("ref", board.true_time()).i_sc
    assert reading.isc_ref == pytest.approx(true_isc, rel=tolerance)
    assert reading.supply_v == pytest.approx(board.circuit.battery_v, rel=0.015)


def test_the_order_is_reference_test_test_reference_and_never_both(folder, db):
    station = bench_station(folder, db)
    board, seen = station.rig.board, []
    for pin in (17, 27):
        board.gpio.watch(pin, lambda on: on and seen.append(board.circuit.connected()))
    measure(station)
    assert seen == [["ref"], ["test"], ["test"], ["ref"]]
    assert board.circuit.connected() == []


def test_a_steady_change_in_the_light_cancels(folder, db):
    station = bench_station(folder, db, {"gates.max_light_change_pct": 10})
    set_light(station, lambda seconds: 800 * (1 + 0.05 * seconds))
    assert measure(station).soiling_ratio == pytest.approx(mismatch(station), abs=0.001)


def test_a_passing_cloud_is_flagged_not_averaged(folder, db):
    station = bench_station(folder, db)
    set_light(station, lambda seconds: 900 - 300 * (seconds - 0.5) ** 2)
    reading = measure(station)
    assert (reading.flags, missing(reading)) == (("unsteady_light",), {"soiling_ratio"})


@pytest.mark.parametrize("changes", [{}, HALL])
def test_night_is_low_light_and_no_fault(folder, db, changes):
    night = NOON + timedelta(hours=12)
    reading = measure(bench_station(folder, db, changes, world=SeededWorld, start=night))
    assert (reading.flags, missing(reading)) == (("low_light",), {"soiling_ratio"})
    assert abs(reading.isc_ref) < 0.02


@pytest.mark.parametrize("changes", [{"sensors.shunt_ohm": 0.05}, HALL])
def test_a_current_beyond_the_sensor_is_flagged(folder, db, changes):
    station = bench_station(folder, db, changes)
    set_light(station, lambda _: 2500)
    reading = measure(station)
    assert (reading.flags, reading.soiling_ratio) == (("clipped",), None)


@pytest.mark.parametrize(
    ("changes", "kind", "part", "lost", "named"),
    [
        ({}, "missing", "max31865_ref", {"temp_ref"}, "MAX31865"),
        ({}, "missing", "ads1115", {"isc_ref", "isc_test", "soiling_ratio", "supply_v"}, "0x48"),
        ({}, "missing", "ds3231", {"case_temp"}, "DS3231"),
        ({}, "unplugged", "test", {"isc_test", "soiling_ratio"}, "J2"),
        ({}, "unplugged", "ref", {"isc_ref", "soiling_ratio"}, "J1"),
        ({}, "welded", "select_test", {"isc_ref", "isc_test", "soiling_ratio"}, "welded"),
        (HALL, "missing", "acs712_test", {"isc_test", "soiling_ratio"}, "ACS712"),
        (HALL, "welded", "select_ref", {"isc_ref", "soiling_ratio"}, "welded"),
    ],
)
def test_a_dead_sensor_costs_only_what_depends_on_it(folder, db, changes, kind, part, lost, named):
    station = bench_station(folder, db, changes)
    measure(station)
    getattr(station.rig.board.faults, kind).add(part)
    reading = measure(station)
    assert (missing(reading), reading.flags) == (lost, ("sensor_fault",))
    assert all(named in message for message in station.faults().values())
    getattr(station.rig.board.faults, kind).clear()
    assert (measure(station).flags, station.faults()) == ((), {})


def test_a_lasting_fault_is_one_event_and_its_end_another(folder, db):
    station = bench_station(folder, db)
    station.rig.board.faults.rtd["test"] = "open"
    for _ in range(3):
        measure(station)
    station.rig.board.faults.rtd.clear()
    measure(station)
    codes = [event.code for _, event in recent_events(db)]
    assert codes == ["sensor_fault_ended", "sensor_fault"]


def test_without_temperature_sensors_there_is_still_a_ratio(folder, db):
    reading = measure(bench_station(folder, db, {"sensors.temperatures": False}))
    assert (missing(reading), reading.flags) == ({"temp_ref", "temp_test"}, ())


@pytest.mark.parametrize("fault", ["i2c_stuck", "adc_never_ready", "spi_errors"])
def test_a_stuck_bus_is_freed_within_the_same_test(folder, db, fault):
    station = bench_station(folder, db)
    setattr(station.rig.board.faults, fault, 1)
    assert measure(station).flags == ()
    assert [event.code for _, event in recent_events(db)] == ["sensor_reset"]


def test_a_hung_converter_that_cannot_be_reset_spares_the_temperatures(folder, db):
    station = bench_station(folder, db, {"pins.sensor_supply": ""})
    station.rig.board.faults.adc_never_ready = True
    assert missing(measure(station)) == {"isc_ref", "isc_test", "soiling_ratio", "supply_v"}
