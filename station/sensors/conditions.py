"""The light and the cell temperature of a sweep, from the sensors that the settings name."""

from collections.abc import Callable

from station.errors import HardwareError
from station.records import Twin
from station.sensors.bus import Bus
from station.sensors.chips.analogue import read_ntc, read_pyranometer
from station.sensors.chips.ds18b20 import read_ds18b20s
from station.sensors.chips.modbus_device import read_modbus_light, read_modbus_temp
from station.sensors.chips.pt1000 import read_module_temp
from station.sensors.corrections import UNCORRECTED
from station.sensors.hardware import Hardware
from station.settings.model import Settings
from station.text import Text

_LIGHT_SENSORS: dict[str, Callable[[Hardware], float]] = {
    "pyranometer": read_pyranometer,
    "modbus": read_modbus_light,
}
_THERMOMETERS: dict[str, Callable[[Hardware, Twin], float]] = {
    "pt1000": read_module_temp,
    "ds18b20": read_ds18b20s,
    "ntc": lambda hardware, _: read_ntc(hardware),
    "modbus": lambda hardware, _: read_modbus_temp(hardware),
    "fixed": lambda hardware, _: hardware.settings.conditions.air_temp,
}


def read_sensor_temp(bus: Bus, twin: Twin) -> float | None:
    """What the thermometer says, in °C. `None` if the station has none."""
    settings = bus.hardware.settings
    source = settings.conditions.thermometer
    if source == "pt1000" and not settings.sensors.temperatures:
        return None
    temp = _THERMOMETERS[source](bus.hardware, twin)
    if not -60 <= temp <= 120:
        raise HardwareError(
            Text(
                "The temperature reads {value} °C. Check its sensor's settings.",
                value=f"{temp:.4g}",
            )
        )
    return bus.corrections.get((f"temp_{twin}", source), UNCORRECTED)(temp)


def cell_temp(settings: Settings, sensor_temp: float | None, irradiance: float) -> float | None:
    """°C, from the thermometer's °C and the light in W/m²."""
    if sensor_temp is None:
        return None
    if settings.conditions.temperature == "noct":
        return sensor_temp + (settings.module.noct - 20) * irradiance / 800
    return sensor_temp + settings.conditions.cell_rise_c * irradiance / 1000


def read_light(bus: Bus, ref_sensor_temp: float | None) -> float:
    """W/m². No module may be on the bus."""
    source = bus.hardware.settings.conditions.light
    correction = bus.corrections.get(("irradiance", source))
    if source == "reference":
        # A calibration of the light already holds the shunt's error.
        light = _from_reference(bus, bus.raw_amps if correction else bus.amps, ref_sensor_temp)
    else:
        light = _LIGHT_SENSORS[source](bus.hardware)
    if not -50 <= light <= 2000:
        raise HardwareError(
            Text("The light reads {value} W/m². Check its sensor's settings.", value=f"{light:.4g}")
        )
    return (correction or UNCORRECTED)(light)


def _from_reference(bus: Bus, read: Callable[[int], float], sensor_temp: float | None) -> float:
    """IEC 60904-10, without the twins' K: that matches them to each other and not to the sun."""
    settings = bus.hardware.settings
    with bus.module("ref"), bus.shorted():
        light = 1000 * read(32) / settings.module.string_i_sc
    temp = cell_temp(settings, sensor_temp, light)
    return light if temp is None else light / (1 + settings.module.alpha_per_c * (temp - 25))
