import math
import signal
import threading
from itertools import count, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import sweep_accuracy
from benchmarks.sweep_accuracy import MODULES, STC_TARGET_PCT, TARGETS_PCT
from station.errors import HardwareError, InputError
from station.iv.datasheet import expected_curve
from station.scheduler.measuring.sweep import sweep_now
from station.sensors import rig
from station.sensors.chips.adc import Adc
from station.sensors.deadline import Deadline
from station.sensors.loads import capacitor
from station.sensors.loads.kinds import LOADS, chosen_load
from station.sensors.loads.relays import choose_masks, mask_ohms
from station.sensors.loads.sizing import design
from station.sensors.loads.spacing import thin
from station.settings.model import Settings
from station.storage.tables.curves import sweep_by_id
from tests.sweeps import closings, damage, make, swept  # noqa: F401

# ruff: noqa: F811


def is_drawing(station):
    load = station.rig.board.load
    return {
        "capacitor": lambda: station.rig.board.circuit.closed("charge"),
        "mosfet": lambda: station.rig.board.gpio.duties.get(12),
        "relays": lambda: load.mask,
        "prodigit": lambda: load.on,
    }[station.settings.load.kind]()


def assert_at_rest(station):
    circuit = station.rig.board.circuit
    assert not is_drawing(station)
    assert not circuit.connected() and not circuit.closed("short")
    assert circuit.closed("discharge")


def while_drawing(station, action):
    """Call `action` once, from the hardware's thread, a little way into the first curve."""
    circuit, calls = station.rig.board.circuit, count()
    draw = circuit.load.draw

    def spy(supply, moment):
        if is_drawing(station) and next(calls) == 12:
            action()
        return draw(supply, moment)

    circuit.load.draw = spy


def worst_current_error(station, sweep):
    """Against the true curve, on its flat side and knee, as a share of Isc."""
    lit = station.rig.board.world.lit(sweep.module, sweep.time.timestamp())
    points = zip(sweep.voltage, sweep.current, strict=True)
    return max(abs(i - lit.current_at(v)) for v, i in points if v < 0.88 * lit.v_oc) / lit.i_sc


@pytest.mark.parametrize("kind", LOADS)
def test_each_load_finds_pmp_within_its_target_and_at_stc_within_one_percent(make, kind):
    station = make({"load.kind": kind, "sweep.min_irradiance": 600}, seed=2)
    world = station.rig.board.world
    sweep_accuracy.calibrate(station, world, 2)
    for world.light, world.temp in ((700, 65), (1100, 20)):
        for measured, at_stc in sweep_accuracy.errors_pct(station, world):
            assert abs(measured) < TARGETS_PCT[kind]
            assert abs(at_stc) < STC_TARGET_PCT
    assert_at_rest(station)


def test_a_fast_sweep_pairs_each_current_with_the_voltage_of_its_own_instant(make):
    # Unpaired, the voltage would lag by 0.9 V, and the knee's currents be 4 % out.
    station = make(MODULES["550 W"])
    assert worst_current_error(station, swept(station)[0]) < 0.01


@pytest.mark.parametrize(
    ("hz", "call_s", "fewest"), [(62.5e3, 0.4e-3, 56), (100e3, 60e-6, 64), (40e3, 0.8e-3, 40)]
)
def test_a_550_w_sweep_keeps_its_points_at_the_speed_of_a_pis_i2c(make, hz, call_s, fewest):
    station = make(MODULES["550 W"])
    station.rig.board.faults.i2c_hz, station.rig.board.faults.i2c_call_s = hz, call_s
    sweep = swept(station)[0]
    assert len(sweep.voltage) >= fewest
    assert worst_current_error(station, sweep) < 0.01


@pytest.mark.parametrize("slower", [1.3, 1.6, 2.5])
def test_a_slow_copy_of_the_converter_is_waited_for(make, slower):
    station = make(MODULES["250 W"])
    station.rig.board.faults.adc_slower = slower
    assert worst_current_error(station, swept(station)[0]) < 0.01


def test_a_converter_that_sticks_in_mid_sweep_gives_an_error_and_no_curve(make):
    station = make()
    while_drawing(station, lambda: setattr(station.rig.board.faults, "adc_never_ready", True))
    with pytest.raises(HardwareError, match="ADS1115 does not answer"):
        sweep_now(station)
    assert sweep_by_id(station.db, 1) is None
    assert_at_rest(station)


@given(st.sets(st.integers(11, 100), max_size=8), st.floats(0.004, 0.1))
def test_voltages_follow_the_charge_whichever_conversions_are_held_up(held_up, delay_s):
    """40 V through 4 Ω into 40 mF, whose curve is the line V = 40 − 4 I."""
    conversions, time = [], 0.0
    for number in range(101):
        took = 0.003 + delay_s * (number in held_up)
        amps = 10 * math.exp(-(time + took - 0.003) / (4.05 * 0.04))
        is_volts = number % 5 == 0
        value = 40 - 4 * amps if is_volts else amps
        conversions.append(capacitor._Conversion(time, value, took, is_volts))
        time += took
    samples = capacitor._paired(conversions)
    assert len(samples) >= 80 - 8 * len(held_up)
    assert max(abs(40 - 4 * sample.amps - sample.volts) for sample in samples) < 0.03


def test_a_conversion_that_linux_held_up_is_left_out(make, monkeypatch):
    station, read, calls = make(MODULES["250 W"]), Adc.read, count()

    def late(adc, *args, **kwargs):
        if is_drawing(station) and next(calls) % 13 == 12:
            station.clock.sleep(0.012)
        return read(adc, *args, **kwargs)

    monkeypatch.setattr(Adc, "read", late)
    assert worst_current_error(station, swept(station)[0]) < 0.01


@pytest.mark.parametrize("kind", ["capacitor", "mosfet", "prodigit"])
def test_points_are_densest_at_the_knee_and_none_repeats(make, kind):
    sweep = swept(make({"load.kind": kind, "sweep.points": 30}))[0]
    v_oc, i_sc, p_mp = (sweep.analysis[key] for key in ("v_oc", "i_sc", "p_mp"))
    points = list(zip(sweep.voltage, sweep.current, strict=True))
    gaps = {True: [], False: []}
    for (v, i), (next_v, next_i) in pairwise(points):
        gaps[v * i > 0.9 * p_mp].append(math.hypot((next_v - v) / v_oc, (next_i - i) / i_sc))
    assert len(points) == 30
    assert min(gaps[True] + gaps[False]) > 0.002
    assert sum(gaps[True]) / len(gaps[True]) < sum(gaps[False]) / len(gaps[False]) / 2


@given(st.lists(st.floats(0.02, 0.98), max_size=600), st.integers(20, 100))
def test_thinning_keeps_both_ends_and_invents_no_point(places, most):
    points = [(20 * x, 3 * (1 - x**12)) for x in [1.0, *places, 0.0]]
    kept = thin(points, most)
    assert (kept[0], kept[-1]) == ((0, 3), (20, 0))
    assert len(set(kept)) == len(kept) <= most
    assert set(kept) <= set(points)


@pytest.mark.parametrize("light", [400, 1000])
def test_the_relay_bank_picks_masks_around_the_expected_knee(light):
    settings = Settings()
    curve, ohms = expected_curve(settings.module, light, 45), mask_ohms(settings.load.relay_ohms)
    v_mp, i_mp = curve.maximum_power_point()
    chosen = [ohms[mask] for mask in choose_masks(settings.load.relay_ohms, curve.points())]
    assert chosen == sorted(set(chosen))
    nearest = sorted(ohms.values(), key=lambda ohm: abs(math.log(ohm * i_mp / v_mp)))
    assert set(nearest[:3]) & set(chosen)
    assert (chosen[0], chosen[-1]) == (pytest.approx(min(ohms.values())), pytest.approx(100.47))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"module.series": 3}, "load.max_v"),
        ({"module.parallel": 6}, "load.max_a"),
        ({"load.capacitor_f": 1}, "load.max_j"),
        ({"load.capacitor_v": 25}, "load.capacitor_v"),
        ({"load.capacitor_f": 0.002}, "load.capacitor_f"),
        ({"module.series": 6, "load.max_v": 200}, "sensors.bus_divider"),
        (MODULES["250 W"] | {"load.kind": "mosfet"}, "load.max_w"),
        ({"load.kind": "relays", "load.relay_ohms": [100] * 8}, "load.relay_ohms"),
        ({"sensors.wiring": "acs712"}, "no bus"),
    ],
)
def test_modules_beyond_the_load_are_refused_before_any_switch_moves(make, changes, named):
    station = make(changes)
    with pytest.raises(InputError, match=named):
        sweep_now(station)
    assert not station.rig.board.gpio.levels


@pytest.mark.parametrize(("fault", "unit"), [({"cells": 108}, "V"), ({"parallel": 2}, "A")])
def test_a_bigger_module_than_the_settings_say_never_meets_the_load(make, fault, unit):
    station = make()
    damage(station, "test", **fault)
    charges = closings(station, "charge")
    with pytest.raises(HardwareError, match=f"Test module: .* {unit} is more than"):
        sweep_now(station)
    assert len(charges) == 1
    assert sweep_by_id(station.db, 1).module == "ref"


def test_a_capacitor_that_does_not_discharge_is_found_by_measurement(make):
    station = make()
    station.rig.board.faults.discharge_open = True
    with pytest.raises(HardwareError, match=r"starts at \d+ V: it does not discharge"):
        sweep_now(station)
    assert_at_rest(station)


def test_a_capacitor_left_charged_is_given_time_and_then_used(make):
    station = make()
    station.rig.board.load.volts = 18.0
    assert [sweep.voltage[1] < 2.5 for sweep in swept(station)] == [True, True]


def test_the_mosfet_stops_at_its_heat_limit_and_rests_before_the_next_curve(make):
    station = make({"load.kind": "mosfet", "load.max_j": 130})
    damage(station, "ref", photocurrent=4.5)  # more power than the datasheet's
    circuit, drawn = station.rig.board.circuit, []
    draw = circuit.load.draw

    def spy(supply, moment):
        point = draw(supply, moment)
        if point and circuit.connected() == ["ref"]:
            drawn.append((moment, point[0] * point[1]))
        return point

    circuit.load.draw = spy
    selected = closings(station, "select_test")
    sweep_now(station)
    heat = sum(watts * (moment - before) for (before, _), (moment, watts) in pairwise(drawn))
    assert 110 < heat <= 130
    assert selected[0] - drawn[-1][0] > 110 / station.settings.load.mosfet_cooling_w


@pytest.mark.parametrize("kind", LOADS)
def test_a_chip_lost_in_mid_sweep_leaves_the_load_off(make, kind):
    station = make({"load.kind": kind})
    if kind == "prodigit":
        instrument = station.rig.board.load
        while_drawing(station, lambda: setattr(instrument, "_meter", lambda _: "OVP"))
    else:
        while_drawing(station, lambda: station.rig.board.faults.missing.add("ads1115"))
    with pytest.raises(HardwareError, match="does not answer"):
        sweep_now(station)
    assert_at_rest(station)


@pytest.mark.parametrize("kind", LOADS)
def test_ctrl_c_in_mid_sweep_leaves_the_load_off(make, kind, monkeypatch):

    station, cancelled, cancel = make({"load.kind": kind}), threading.Event(), Deadline.cancel
    monkeypatch.setattr(Deadline, "cancel", lambda self: (cancel(self), cancelled.set()))
    # The bench is so quick that the signal could otherwise come while the thread still starts.
    waiting, wait = threading.Event(), rig.wait

    def wait_in_slices(futures, timeout):
        """Python misses a signal that comes just before a wait, until that wait ends."""
        waiting.set()
        for _ in range(1000):
            if (found := wait(futures, 0.05)).done:
                break
        return found

    monkeypatch.setattr(rig, "wait", wait_in_slices)

    def interrupt():
        waiting.wait(30)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert cancelled.wait(30)

    while_drawing(station, interrupt)
    with pytest.raises(KeyboardInterrupt):
        sweep_now(station)
    assert_at_rest(station)


@pytest.mark.parametrize("kind", LOADS)
def test_a_load_with_a_broken_wire_gives_an_error_and_no_curve(make, kind):
    station = make({"load.kind": kind})
    station.rig.board.faults.load_open = True
    with pytest.raises(HardwareError, match=r"whole curve|not connected"):
        sweep_now(station)
    assert sweep_by_id(station.db, 1) is None


def test_relays_that_a_crash_left_closed_are_opened_before_voc_is_read(make):
    station = make({"load.kind": "relays"})
    v_oc = swept(station)[0].analysis["v_oc"]
    station.rig.board.load.mask = 0b100
    assert swept(station)[0].voltage[-1] == pytest.approx(v_oc, abs=0.02)


def test_the_programmable_load_in_another_mode_or_unplugged_says_so(make):
    station = make({"load.kind": "prodigit"})
    station.rig.board.load.mode = 1
    with pytest.raises(HardwareError, match="LIN mode"):
        sweep_now(station)
    station.rig.board.serial_ports.clear()
    with pytest.raises(HardwareError, match="does not answer on /dev/ttyUSB0"):
        sweep_now(station)


@pytest.mark.parametrize("kind", LOADS)
def test_the_parts_that_are_sized_for_a_string_do_sweep_it(make, kind):
    string = MODULES["250 W"] | {"module.series": 3, "module.parallel": 3}
    station = make(string | design(Settings().changed(string), kind).settings)
    sweep = swept(station)[0]
    true = station.rig.board.world.lit("ref", sweep.time.timestamp()).max_power()[2]
    assert sweep.analysis["p_mp"] == pytest.approx(true, rel=0.015)
    assert sweep.analysis["findings"] == []


def test_the_sweep_time_is_the_one_that_sayyad_and_nasikkar_estimated():
    theirs = {"module.v_oc": 37.7, "module.i_sc": 17.78, "load.capacitor_f": 5.5}
    assert chosen_load(Settings().changed(theirs)).cost().seconds == pytest.approx(12.8, abs=0.05)
