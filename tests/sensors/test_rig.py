import gc
import os
import signal
import threading
import weakref
from contextlib import suppress

import pytest

from station.errors import HardwareError
from station.scheduler.measuring.measure import measure
from station.sensors.pi import PiBoard
from tests.rigs import bench_station
from tests.servers.process import wait_for


def closed_switches(station):
    names = ("select_ref", "select_test", "short", "charge", "discharge")
    return [name for name in names if station.rig.board.circuit.closed(name)]


def test_an_error_leaves_the_modules_open_and_the_capacitor_discharging(folder, db):
    station = bench_station(folder, db)

    def work(hardware):
        hardware.discharge.off()
        hardware.select["ref"].on()
        raise RuntimeError

    with pytest.raises(RuntimeError):
        station.rig.use(station.settings, work)
    assert closed_switches(station) == ["discharge"]


def test_a_failed_turn_is_freed_without_the_garbage_collector(folder, db):
    station, turns = bench_station(folder, db), []

    def work(hardware):
        turns.append((weakref.ref(witness := threading.Event()), threading.current_thread()))
        raise RuntimeError(bool(witness))

    gc.disable()
    try:
        with suppress(RuntimeError):
            station.rig.use(station.settings, work)
        ((witness, thread),) = turns
        thread.join()
        assert witness() is None
    finally:
        gc.enable()


def test_ctrl_c_leaves_the_modules_open(folder, db):
    station = bench_station(folder, db)

    def work(hardware):
        hardware.select["test"].on()
        os.kill(os.getpid(), signal.SIGINT)
        wait_for(lambda: hardware.deadline.turn_is_over)

    with pytest.raises(KeyboardInterrupt):
        station.rig.use(station.settings, work)
    assert closed_switches(station) == ["discharge"]


def test_a_call_that_never_returns_is_left_behind_and_can_touch_nothing(folder, db):
    station = bench_station(folder, db)
    freed = station.rig.board.faults.i2c_blocks_until = threading.Event()
    woke = threading.Event()

    def work(hardware):
        hardware.select["ref"].on()
        try:
            hardware.adc.read(0, up_to_v=1)
        finally:
            woke.set()
            hardware.select["test"].on()

    with pytest.raises(HardwareError, match="hung"):
        station.rig.use(station.settings, work, limit_s=0.2)
    assert closed_switches(station) == ["discharge"]
    freed.set()
    assert woke.wait(30)
    assert measure(station).flags == ()


def test_an_active_low_relay_does_not_pulse_when_its_pin_is_claimed(folder, db):
    station = bench_station(folder, db, {"pins.active_high": False})
    levels = []
    station.rig.board.gpio.watch(17, levels.append)
    station.rig.use(station.settings, lambda _: None)
    assert levels == [True]


def test_turns_at_the_hardware_never_overlap(folder, db):
    station = bench_station(folder, db)
    readings = []
    threads = [threading.Thread(target=lambda: readings.append(measure(station))) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [reading.flags for reading in readings] == [()] * 4


def test_a_bus_that_is_off_is_named(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(HardwareError, match="I2C bus is off"):
        PiBoard().open_i2c()
