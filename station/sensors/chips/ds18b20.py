"""DS18B20 thermometers, through the files of the kernel's w1_therm driver."""

import re
from contextlib import suppress
from pathlib import Path
from statistics import fmean

from station.records import Twin
from station.sensors.causes import failure
from station.sensors.hardware import Hardware
from station.text import Text

# The scratchpad with the verdict on its CRC, and the scratchpad again with thousandths of a °C.
_REPORT = re.compile(r"((?:[0-9a-f]{2} ){9}).*YES\n.*t=(-?\d+)")
# What a sensor holds from power-up until its first conversion, as after a dip in its supply.
_POWER_ON = 85000


def read_ds18b20s(hardware: Hardware, twin: Twin) -> float:
    """The mean of a module's sensors that answer, in °C. Each takes 0.75 s."""
    folder = hardware.board.one_wire
    named = getattr(hardware.settings.conditions, f"ds18b20_{twin}")
    sensors = [folder / name for name in named]
    with suppress(OSError):
        sensors = sensors or sorted(folder.glob("28-*"))
    if temps := [temp for temp in map(_read, sensors) if temp is not None]:
        return fmean(temps)
    raise failure(
        Text(
            "No DS18B20 answers. Check their wires and IDs, and that config.txt has "
            "dtoverlay=w1-gpio."
        )
    )


def _read(sensor: Path) -> float | None:
    try:
        report = _REPORT.match((sensor / "w1_slave").read_text(errors="replace"))
    except OSError:
        return None
    # A data line stuck low gives nine zeros, whose CRC is right.
    if not report or not any(bytes.fromhex(report[1])) or int(report[2]) == _POWER_ON:
        return None
    return int(report[2]) / 1000
