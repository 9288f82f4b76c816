"""The DS3231 clock, through Adafruit's driver. It is kept in UTC."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from station.errors import HardwareError
from station.sensors.chips.drivers import DS3231, RWBit
from station.sensors.hardware import Hardware
from station.text import Text


class _Chip(DS3231):
    # INTCN: the pin gives the alarm, and not a square wave. The driver leaves it as it finds it.
    pin_is_alarm = RWBit(0x0E, 2)


class RtcReading(NamedTuple):
    """`time` is `None` if the clock has stopped since it was last set."""

    time: datetime | None
    case_temp: float


def read_rtc(hardware: Hardware) -> RtcReading:
    with rtc_chip(hardware) as chip:
        time = _time_of(chip)
        # The chip takes its temperature every 64 s by itself; forcing it waits with no timeout.
        return RtcReading(None if chip.lost_power else time, chip.temperature)


def set_rtc(hardware: Hardware, time: datetime) -> None:
    with rtc_chip(hardware) as chip:
        chip.datetime = time.astimezone(UTC).timetuple()


def set_alarm(hardware: Hardware, after_s: float) -> None:
    """Have the alarm pin go low in under a day, by the chip's own time, be that right or not."""
    with rtc_chip(hardware) as chip:
        ring = (_time_of(chip) + timedelta(seconds=round(after_s))).timetuple()
        # A daily alarm rings again tomorrow, should the battery be too flat for it today.
        chip.alarm1 = (ring, "daily")
        chip.alarm1_status = chip.alarm2_interrupt = False
        chip.alarm1_interrupt = chip.pin_is_alarm = True
        kept, repeat = chip.alarm1
        if (kept[3:6], repeat) != (ring[3:6], "daily") or not chip.alarm1_interrupt:
            raise HardwareError(Text("The DS3231 did not keep its alarm."))


def clear_alarm(hardware: Hardware) -> bool:
    """Switch the alarm off, which frees its pin, and say whether it had rung."""
    with rtc_chip(hardware) as chip:
        rang = bool(chip.alarm1_interrupt and chip.alarm1_status)
        chip.alarm1_interrupt = chip.alarm1_status = False
        return rang


@contextmanager
def rtc_chip(hardware: Hardware) -> Iterator[Any]:
    """The driver, with its failures put into words."""
    i2c = hardware.i2c
    hardware.deadline.allow(1.0)
    try:
        yield _Chip(i2c)
    except (ValueError, OSError):
        raise HardwareError(
            Text(
                "The DS3231 clock does not answer at I2C address 0x68. Check its wires, and that "
                "config.txt has no i2c-rtc overlay, which would give it to the kernel."
            )
        ) from None


def _time_of(chip: Any) -> datetime:
    # The driver validates nothing: a dead bus gives month 25, which `datetime` refuses.
    year, month, day, hour, minute, second = chip.datetime[:6]
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
