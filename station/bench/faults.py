"""What can go wrong with the emulated hardware. Tests set these at any moment."""

import threading
from dataclasses import dataclass, field
from typing import Literal

from station.records import Twin


@dataclass
class Faults:
    # Chips that do not answer: "ads1115", "ds3231", "max31865_ref", "acs712_test",
    # "ads1115_2", "ntc", "pcf8574", "prodigit" and so on.
    missing: set[str] = field(default_factory=set)
    # A chip holds the I2C data line low. Cutting the sensor supply frees it.
    i2c_stuck: bool = False
    # The ADS1115 never finishes a conversion. Cutting the sensor supply frees it.
    adc_never_ready: bool = False
    # Each I2C transfer blocks, as in a hung kernel driver, until this event is set.
    i2c_blocks_until: threading.Event | None = None
    # The board sold as an ADS1115 carries the 12-bit ADS1015.
    adc_12_bit: bool = False
    # This many of the next SPI transfers fail, and leave the bus's lock held.
    spi_errors: int = 0
    rtd: dict[Twin, Literal["open", "short"]] = field(default_factory=dict)
    # Switches stuck closed, by their name in the settings, such as "select_ref".
    welded: set[str] = field(default_factory=set)
    unplugged: set[Twin] = field(default_factory=set)
    # A broken wire to the sweep load, or to the capacitor's discharge resistor.
    load_open: bool = False
    discharge_open: bool = False
    # By a DS18B20's ID: a bad CRC, its power-on 85 °C, or its data line held low.
    ds18b20: dict[str, Literal["crc", "reset", "grounded"]] = field(default_factory=dict)
    # An idle Pi clocks I2C at 62.5 % of the 100 kHz that it is asked for (raspberrypi/firmware
    # 1281). The time that Python and the kernel take over each call is assumed, for a Pi Zero.
    i2c_hz: float = 62.5e3
    i2c_call_s: float = 0.4e-3
    # A copy of the ADS1115 whose conversions take this many times as long.
    adc_slower: float = 1.0

    def cut_sensor_supply(self) -> None:
        self.i2c_stuck = self.adc_never_ready = False
