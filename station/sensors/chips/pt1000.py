"""A module's PT1000 on a MAX31865, through Adafruit's driver."""

import threading
from typing import Any

from station.errors import HardwareError
from station.records import Twin
from station.sensors.chips.drivers import adafruit_max31865
from station.sensors.hardware import Hardware, Switch
from station.sensors.names import MODULE, PT1000_TERMINAL
from station.text import Text

_PLAUSIBLE_C = (-60.0, 130.0)
_OHM_PER_C = 3.85

# The driver waits with `time.sleep`. In its place it gets the clock of the calling thread's turn.
_driver_time = threading.local()
adafruit_max31865.time = _driver_time


class _ChipSelect:
    """A GPIO pin with as much of `digitalio.DigitalInOut` as the driver uses."""

    def __init__(self, switch: Switch) -> None:
        self._switch = switch

    def switch_to_output(self, value: bool) -> None:
        self._set(value)

    def _set(self, value: bool) -> None:
        (self._switch.off if value else self._switch.on)()

    value = property(fset=_set)


def read_module_temp(hardware: Hardware, twin: Twin) -> float:
    """The temperature at the back of a module, in °C."""
    sensors, pins = hardware.settings.sensors, hardware.settings.pins
    # Both selects go high first: the other chip must not take part.
    selects = {
        "ref": hardware.switch(pins.rtd_ref, active_high=False),
        "test": hardware.switch(pins.rtd_test, active_high=False),
    }
    about = {"module": MODULE[twin], "terminal": PT1000_TERMINAL[twin]}
    try:
        temp, faulty = _convert(hardware, selects[twin])
    except Exception as error:
        # PureIO passes a timeout on as a bare `Exception`.
        if not isinstance(error.__cause__ or error, OSError):
            raise
        raise HardwareError(
            Text(
                "{module} temperature: its MAX31865 does not answer. Check its SPI wires and its "
                "chip select, GPIO {pin}.",
                module=MODULE[twin],
                pin=selects[twin].pin,
            )
        ) from None
    finally:
        selects[twin].off()
    if temp > _PLAUSIBLE_C[1]:
        raise HardwareError(
            Text("{module} temperature: the PT1000 is open. Check terminal {terminal}.", **about)
        )
    if temp < _PLAUSIBLE_C[0] or faulty:
        raise HardwareError(
            Text(
                "{module} temperature: the PT1000 is shorted, or is not a PT1000. "
                "Check terminal {terminal}.",
                **about,
            )
        )
    return temp - (sensors.rtd_lead_ohm / _OHM_PER_C if sensors.rtd_wires == 2 else 0.0)


def _convert(hardware: Hardware, select: Switch) -> tuple[float, bool]:
    """The driver never raises: a dead bus reads −242 °C with no fault flag."""
    sensors = hardware.settings.sensors
    _driver_time.sleep = hardware.clock.sleep
    hardware.deadline.allow(2.0)
    chip: Any = adafruit_max31865.MAX31865(
        hardware.new_spi(),
        _ChipSelect(select),
        rtd_nominal=1000,
        ref_resistor=sensors.rtd_reference_ohm,
        wires=sensors.rtd_wires,
        filter_frequency=sensors.mains_hz,
    )
    chip.bias = True
    answered = chip.bias
    temp = chip.temperature
    # Only a living chip shows its bias on before a reading and off after it.
    if not answered or chip.bias:
        raise OSError("no answer")
    return temp, any(chip.fault)
