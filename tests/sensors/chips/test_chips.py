"""The real Adafruit drivers on the bench's chips: first each trap, then that we avoid it."""

import adafruit_max31865
import pytest
from adafruit_ads1x15.ads1115 import ADS1115
from adafruit_ads1x15.analog_in import AnalogIn

from station.errors import HardwareError
from station.sensors.chips import pt1000
from station.sensors.chips.rtc import read_rtc
from tests.rigs import bench_station


@pytest.fixture
def station(folder, db):
    return bench_station(folder, db)


def use(station, work):
    return station.rig.use(station.settings, work)


def test_each_adc_pin_gives_its_own_voltage(station):
    volts = [0.3, 0.9, 1.4, 2.0]
    station.rig.board.adc.pins = [lambda _, v=v: v for v in volts]
    found = use(station, lambda hw: [hw.adc.read(pin, up_to_v=2.048).volts for pin in range(4)])
    assert found == pytest.approx(volts, rel=0.004)


def test_the_drivers_continuous_mode_ignores_the_channel(station):
    station.rig.board.adc.pins = [lambda _, v=v: v for v in (0.9, 0.3, 1.4, 2.0)]

    def read(hardware):
        chip = ADS1115(hardware.i2c, mode=0, data_rate=860)
        return [AnalogIn(chip, pin).voltage for pin in (2, 3)]

    assert use(station, read) == pytest.approx([0.6, 0.6], abs=0.01)


def test_a_conversion_takes_its_time_and_clipping_is_told(station):
    station.rig.board.adc.pins[2] = lambda _: 1.0
    before = station.clock.monotonic()
    assert use(station, lambda hw: hw.adc.read(2, up_to_v=0.5, rate=8)).clipped
    assert station.clock.monotonic() - before > 0.9 / 8


def test_a_fifth_adc_pin_is_refused(station):
    with pytest.raises(ValueError, match="A4"):
        use(station, lambda hardware: hardware.adc.read(4, up_to_v=1))


@pytest.mark.parametrize(
    ("fault", "driver_says", "we_say"),
    [("open", 988.79, "is open"), ("short", -242.02, "shorted"), ("dead", -242.02, "not answer")],
)
def test_a_pt1000_fault_that_the_driver_passes_on_is_named(station, fault, driver_says, we_say):
    if fault == "dead":
        station.rig.board.faults.missing.add("max31865_test")
    else:
        station.rig.board.faults.rtd["test"] = fault

    def bare_driver(hardware):
        adafruit_max31865.time.sleep = hardware.clock.sleep
        select = pt1000._ChipSelect(hardware.switch(6, active_high=False))
        spi = hardware.new_spi()
        return adafruit_max31865.MAX31865(
            spi, select, rtd_nominal=1000, ref_resistor=4300.0
        ).temperature

    assert use(station, bare_driver) == pytest.approx(driver_says, abs=0.01)
    with pytest.raises(HardwareError, match=f"Test module temperature: .*{we_say}"):
        use(station, lambda hardware: pt1000.read_module_temp(hardware, "test"))


@pytest.mark.parametrize("temp", [-25.0, 0.0, 31.0, 85.0])
def test_a_pt1000_reads_within_its_class(station, temp):
    station.rig.board.world.back_temp = lambda *_: temp
    found = use(station, lambda hardware: pt1000.read_module_temp(hardware, "ref"))
    assert found == pytest.approx(temp, abs=0.8)


def test_a_stopped_rtc_gives_no_time(station):
    assert abs((use(station, read_rtc).time - station.clock.now()).total_seconds()) < 2
    station.rig.board.rtc.lose_power()
    assert use(station, read_rtc).time is None


def test_an_rtc_that_reads_all_ones_is_a_fault_and_not_the_year_2165(station):
    station.rig.board.rtc.read = lambda count: b"\xff" * count
    with pytest.raises(HardwareError, match="DS3231"):
        use(station, read_rtc)
