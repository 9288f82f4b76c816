"""What differs on a Pi: Blinka, PureIO, the kernel's devices and the GPIO libraries."""

import errno
import gc
import json
import os
import pty
import resource
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import pytest
import requests
import serial

from benchmarks.open_files import good_reading, good_sweep, repeat
from station.errors import HardwareError
from station.scheduler.measuring.measure import measure
from station.scheduler.measuring.sweep import sweep_now
from station.sensors import rig
from station.sensors.chips.ds18b20 import read_ds18b20s
from station.sensors.chips.modbus_device import read_modbus_light
from station.sensors.chips.pt1000 import read_module_temp
from station.sensors.chips.rtc import read_rtc
from station.sensors.loads.kinds import LOADS
from tests.pi.board import PiOnBench
from tests.pi.gpio import LIBRARIES
from tests.servers.process import wait_for
from tests.sweeps import make  # noqa: F401

# ruff: noqa: F811


def on_a_pi(pi, *words, folder, start=subprocess.run, **streams):
    return start(
        [sys.executable, "-m", "tests.pi", *pi.split(), *words],
        cwd=folder.path.parent,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
        text=True,
        stderr=subprocess.PIPE,
        **{"stdout": subprocess.PIPE} | streams,
    )


@contextmanager
def no_more_files():
    gc.collect()
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("library", LIBRARIES)
def test_readings_leave_no_file_or_thread_behind(make, monkeypatch, library):
    monkeypatch.setattr(PiOnBench, "library", library)
    before, most, failed = repeat(make(), good_reading, 22)
    assert most == before and not failed


@pytest.mark.parametrize("kind", LOADS)
def test_sweeps_leave_no_file_or_thread_behind(make, kind):
    before, most, failed = repeat(make({"load.kind": kind}), good_sweep, 2)
    assert most == before and not failed


def test_work_that_stays_hung_costs_two_threads_and_other_work_goes_on(make, monkeypatch):
    station, freed, begun = make(), threading.Event(), []

    def hang(_hardware):
        begun.append(threading.current_thread())
        return freed.wait(60)

    with monkeypatch.context() as patch:
        patch.setattr(rig, "wait", lambda futures, _, wait=rig.wait: wait(futures, 0))
        for _ in range(5):
            with pytest.raises(HardwareError, match="hung"):
                station.rig.use(station.settings, hang)
    assert good_reading(station)
    freed.set()
    wait_for(lambda: len(begun) >= 2 and not any(thread.is_alive() for thread in begun))
    assert len(begun) == 2
    assert station.rig.use(station.settings, hang)


@pytest.mark.parametrize(
    "work",
    [
        read_rtc,
        lambda hardware: read_module_temp(hardware, "ref"),
        lambda hardware: hardware.switch(21),
        lambda hardware: read_ds18b20s(hardware, "ref"),
        read_modbus_light,
    ],
    ids=["i2c", "spi", "pin", "1-wire", "modbus"],
)
def test_a_lack_of_files_is_not_blamed_on_the_wires(make, monkeypatch, work):
    import pymodbus.client  # noqa: F401

    station = make({"conditions.modbus_host": "127.0.0.1"})
    monkeypatch.setattr(PiOnBench, "one_wire", station.rig.board.one_wire)

    def starved(hardware):
        for pin in (station.settings.pins.rtd_ref, station.settings.pins.rtd_test):
            hardware.switch(pin, active_high=False)
        with no_more_files():
            work(hardware)

    with pytest.raises(HardwareError, match=r"run out of .*Too many open files"):
        station.rig.use(station.settings, starved)


def test_a_lack_of_threads_is_named(make, monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    station = make()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(HardwareError, match=r"run out of .*new thread"):
        station.rig.use(station.settings, read_rtc)


@pytest.mark.parametrize(
    ("number", "named"),
    [(errno.EMFILE, "run out of"), (errno.EACCES, "Permission denied"), (errno.EBUSY, "busy")],
)
def test_a_serial_load_that_cannot_be_opened_is_not_said_to_be_silent(make, number, named):
    station = make({"load.kind": "prodigit"})

    def refuse():
        raise serial.SerialException(number, "could not open port")

    station.rig.board.serial_ports[station.settings.load.port] = refuse
    with pytest.raises(HardwareError, match=named):
        sweep_now(station)


def test_an_spi_timeout_costs_only_one_temperature(make):
    station = make({"pins.sensor_supply": None})
    station.rig.board.kernel.spi_timeouts = 1
    reading = measure(station)
    assert reading.temp_ref is None and reading.temp_test and reading.soiling_ratio


def test_a_clock_that_the_kernel_has_taken_is_named(make):
    station = make()
    station.rig.board.kernel.bound.add(0x68)
    with pytest.raises(HardwareError, match="i2c-rtc overlay"):
        station.rig.use(station.settings, read_rtc)


def test_pins_are_freed_after_a_turn_and_keep_their_levels(make):
    station = make()
    measure(station)
    assert not station.rig.board.gpio.claims
    assert station.rig.board.circuit.closed("discharge")


def test_a_pin_that_another_program_holds_is_named_and_the_others_are_freed(make):
    station = make()
    station.rig.board.gpio.taken.add(station.settings.pins.charge)
    with pytest.raises(HardwareError, match=rf"GPIO {station.settings.pins.charge} .*busy"):
        sweep_now(station)
    assert not station.rig.board.gpio.claims


def test_a_failed_sweep_does_not_keep_the_mosfets_pwm_from_the_next(make):
    station = make({"load.kind": "mosfet"})
    board = station.rig.board
    set_duty = board.gpio._duty_watchers[12]
    board.gpio.watch_duty(12, lambda duty: (set_duty(duty), board.faults.missing.add("ads1115")))
    with pytest.raises(HardwareError) as kept:
        sweep_now(station)
    board.gpio.watch_duty(12, set_duty)
    board.faults.missing.clear()
    assert good_sweep(station) and "does not answer" in kept.value.message


def test_the_bench_runs_on_a_pi_5_without_gpiod_and_leaves_its_pins_alone(folder):
    ran = on_a_pi("pi5 rpi-lgpio no-gpiod", "measure", "--bench", "--data=data", folder=folder)
    assert ran.returncode == 0, ran.stderr
    assert ran.stderr == "RASPBERRY_PI_5: pins untouched\n"


def test_the_demo_serves_on_a_pi_without_gpiod(folder):
    pi = "zero2w RPi.GPIO no-gpiod"
    with on_a_pi(pi, "demo", "--port=0", folder=folder, start=subprocess.Popen) as demo:
        try:
            url = demo.stdout.readline().split()[-1]
            with requests.Session() as visitor:
                visitor.trust_env = False
                assert visitor.get(url, timeout=60).ok
        finally:
            demo.send_signal(signal.SIGINT)
        assert "pins untouched\n" in demo.communicate()[1]


def test_the_real_buses_without_gpiod_say_what_to_install(folder):
    ran = on_a_pi("zero2w RPi.GPIO no-gpiod", "measure", "--data=data", folder=folder)
    if version("Adafruit-Blinka").startswith("8."):  # which needs no gpiod
        assert ran.returncode == 0 and "Soiling ratio" in ran.stdout
        return
    assert ran.returncode == 1
    assert "I2C bus cannot be opened" in ran.stdout + ran.stderr
    assert "gpiod" in ran.stdout + ran.stderr and "Unexpected" not in ran.stderr


def test_relative_paths_outlast_lgpio_on_a_pi_5(folder):
    ran = on_a_pi("pi5 rpi-lgpio gpiod", "measure", "--json", "--data=data", folder=folder)
    assert ran.stderr == "RASPBERRY_PI_5: pins used\n"
    assert json.loads(ran.stdout)["temp_test"] > 20
    assert [path.name for path in folder.path.parent.iterdir()] == ["data"]


def test_in_a_terminal_blinka_does_not_stop_to_offer_libraries(folder, monkeypatch):
    monkeypatch.delenv("BLINKA_SKIP_DEPENDENCY_CHECK", raising=False)
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "r+b", 0) as terminal, os.fdopen(theirs, "r+b", 0) as tty:
        terminal.write(b"n\n")
        pi = "zero2w RPi.GPIO gpiod"
        ran = on_a_pi(pi, "measure", "--data=data", folder=folder, stdin=tty, stdout=tty)
        tty.write(b"END")
        shown = b""
        while not shown.endswith(b"END"):
            shown += terminal.read(4096)
    assert ran.returncode == 0, ran.stderr
    assert b"Blinka" not in shown
