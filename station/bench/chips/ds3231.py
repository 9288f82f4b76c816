"""The DS3231 real-time clock at register level."""

from collections.abc import Callable
from datetime import UTC, datetime

from station.bench.faults import Faults
from station.bench.noise import stream

_CONTROL, _STATUS, _TEMPERATURE = 0x0E, 0x0F, 0x11
_STOPPED = 0x80
_CONVERT = 0x20
_FLAGS = 0x83
_ALARM_1 = 0x07
_RANG = 0x01
_PIN_FOLLOWS_ALARM_1 = 0x05  # INTCN and A1IE


def _bcd(value: int) -> int:
    return value // 10 << 4 | value % 10


def _binary(bcd: int) -> int:
    return (bcd >> 4) * 10 + (bcd & 15)


class BenchDs3231:
    """It starts out set to the true time, and drifts by up to 2 ppm."""

    def __init__(
        self, true_time: Callable[[], float], temp: Callable[[], float], faults: Faults, seed: int
    ) -> None:
        self._true_time, self._temp, self._faults = true_time, temp, faults
        dice = stream(seed, "ds3231")
        self._pace = 1 + dice.uniform(-2e-6, 2e-6)
        self._temp_error = dice.uniform(-2, 2)
        self.registers = bytearray(0x13)
        self.registers[_CONTROL] = 0x1C
        self._pointer = 0
        self._set(true_time())

    def lose_power(self) -> None:
        """A power cut with a flat coin cell: back to the year 2000, and flagged."""
        self._set(datetime(2000, 1, 1, tzinfo=UTC).timestamp())
        self.registers[_ALARM_1:_STATUS] = bytes(7) + b"\x1c"
        self.registers[_STATUS] |= _STOPPED

    def alarm_pin_low(self) -> bool:
        """It stays low until the flag is cleared. Alarm 2 and the square wave are not emulated."""
        self._latch()
        enabled = self.registers[_CONTROL] & _PIN_FOLLOWS_ALARM_1 == _PIN_FOLLOWS_ALARM_1
        return enabled and bool(self.registers[_STATUS] & _RANG)

    def time(self) -> datetime:
        elapsed = (self._true_time() - self._set_at) * self._pace
        return datetime.fromtimestamp(self._set_to + elapsed, UTC)

    def answers(self) -> bool:
        return "ds3231" not in self._faults.missing

    def write(self, data: bytes) -> None:
        self._pointer = first = data[0] % len(self.registers)
        if len(data) == 1:
            return
        self._latch()
        for byte in data[1:]:
            if self._pointer == _STATUS:  # its flags can be cleared but not set
                byte &= self.registers[_STATUS] | ~_FLAGS
            self.registers[self._pointer] = byte
            self._pointer = (self._pointer + 1) % len(self.registers)
        self.registers[_CONTROL] &= ~_CONVERT
        if first < 7:
            second, minute, hour, _, day, month, year = map(_binary, self.registers[:7])
            self._set(datetime(2000 + year, month, day, hour, minute, second, 0, UTC).timestamp())

    def read(self, count: int) -> bytes:
        self._latch()
        data = (self.registers * 2)[self._pointer : self._pointer + count]
        self._pointer = (self._pointer + count) % len(self.registers)
        return bytes(data)

    def _set(self, seconds: float) -> None:
        self._set_to, self._set_at = seconds, self._true_time()
        self._compared_to = int(seconds)

    def _compare_alarm(self, now: int) -> None:
        """Raise the flag if any second since the last look matched. A set top bit masks a field."""
        since, self._compared_to = self._compared_to, now
        *clock, day = self.registers[_ALARM_1 : _ALARM_1 + 4]
        period, phase = 1, 0
        for field, count in zip(clock, (60, 60, 24), strict=True):
            if field & 0x80:
                break
            period, phase = period * count, phase + period * _binary(field)
        for match in range(now - (now - phase) % period, since, -period):
            date = datetime.fromtimestamp(match, UTC)
            if day & 0x80 or _binary(day & 0x3F) == (date.isoweekday() if day & 0x40 else date.day):
                self.registers[_STATUS] |= _RANG
                return

    def _latch(self) -> None:
        now = self.time()
        self._compare_alarm(int(now.timestamp()))
        parts = (now.second, now.minute, now.hour, now.isoweekday(), now.day, now.month)
        self.registers[:7] = bytes(map(_bcd, (*parts, now.year % 100)))
        quarters = round((self._temp() + self._temp_error) * 4)
        self.registers[_TEMPERATURE:] = (quarters << 6).to_bytes(2, signed=True)
