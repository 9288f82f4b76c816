"""A pyranometer and an NTC, on a second ADS1115.

The pyranometer is between A0 and A1. The NTC is from A2 to ground, under a series resistor
from the 3.3 V rail; A3 reads that rail, so its value does not matter.
"""

import math

from station.errors import HardwareError
from station.sensors.chips.adc import Adc
from station.sensors.hardware import Hardware
from station.text import Text

_BRIGHTEST_W_M2 = 1600.0
_ZERO_C = 273.15


def read_pyranometer(hardware: Hardware) -> float:
    """W/m²."""
    volts_per_w = hardware.settings.conditions.pyranometer_uv * 1e-6
    return _adc(hardware).read(0, 1, up_to_v=_BRIGHTEST_W_M2 * volts_per_w).volts / volts_per_w


def read_ntc(hardware: Hardware) -> float:
    """°C, by the B equation."""
    part, adc = hardware.settings.conditions, _adc(hardware)
    volts, rail = (adc.read(pin, up_to_v=3.6, rate=64).volts for pin in (2, 3))
    if rail < 1 or not 0.01 * rail < volts < 0.99 * rail:
        raise HardwareError(
            Text("The NTC is open or shorted. Check its wires to A2 and A3 of the second ADS1115.")
        )
    ohm = part.ntc_series_ohm * volts / (rail - volts)
    return 1 / (1 / (25 + _ZERO_C) + math.log(ohm / part.ntc_ohm) / part.ntc_beta) - _ZERO_C


def _adc(hardware: Hardware) -> Adc:
    settings = hardware.settings
    if settings.conditions.adc_address == settings.sensors.adc_address:
        raise HardwareError(
            Text("The two ADS1115s need different addresses. Change conditions.adc_address.")
        )
    return Adc(hardware.i2c, settings.conditions.adc_address, hardware.deadline)
