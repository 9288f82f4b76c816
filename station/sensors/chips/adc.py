"""The ADS1115, through Adafruit's driver."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from adafruit_ads1x15.ads1x15 import Mode
from adafruit_ads1x15.ads1115 import ADS1115
from adafruit_ads1x15.analog_in import AnalogIn

from station.errors import HardwareError
from station.sensors.deadline import Deadline
from station.text import Text

# Full scale in volts for each of the driver's gains, smallest first. It wants exactly 2/3.
_RANGES = {0.256: 16, 0.512: 8, 1.024: 4, 2.048: 2, 4.096: 1, 6.144: 2 / 3}
# The top code of the 12-bit part. The driver itself clips in silence.
_CLIPPED_CODE = 0x7FF0
_CONVERSION_LIMIT_S = 1.0
# The registers (TI SBAS563). This word starts one conversion, with the comparator off.
_RESULT, _CONFIG, _START_ONE = 0, 1, 0x8103
_INPUTS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
# The chip's clock may be 10 % slow, and it takes a moment to wake.
_SLOWEST, _WAKE_S = 1 / 0.9, 50e-6


class Sample(NamedTuple):
    volts: float
    clipped: bool
    code: int


class Adc:
    def __init__(self, i2c: Any, address: int, deadline: Deadline) -> None:
        self._address, self._deadline = address, deadline
        self._waits_s: dict[int, float] = {}
        deadline.allow(_CONVERSION_LIMIT_S)
        try:
            # Single-shot only: the driver's continuous mode ignores the channel.
            self._chip = ADS1115(i2c, mode=Mode.SINGLE, address=address)
        except (ValueError, OSError):
            raise self._no_answer() from None

    def read(self, pin: int, minus: int | None = None, *, up_to_v: float, rate: int = 16) -> Sample:
        """One conversion of input `pin` (less input `minus`), in the finest range that fits."""
        if not 0 <= pin <= 3:
            raise ValueError(f"The ADS1115 has no input A{pin}")  # the driver would read A0−A1
        full_scale = next((volts for volts in _RANGES if volts >= up_to_v), 6.144)
        self._deadline.allow(_CONVERSION_LIMIT_S)
        try:
            if rate in self._waits_s:
                code = self._timed(_RESULT, (pin, minus), full_scale, rate)
            else:
                # Each setter costs two transfers, and a conversion writes the whole register.
                self._chip.initialized = False
                self._chip.gain, self._chip.data_rate = _RANGES[full_scale], rate
                code = AnalogIn(self._chip, pin, minus).value
        except OSError:
            raise self._no_answer() from None
        return Sample(code * full_scale / 32768, abs(code) >= _CLIPPED_CODE, code)

    @contextmanager
    def unpolled(self, rate: int) -> Iterator[float]:
        """Meanwhile conversions at `rate` are waited out. Yields the seconds that one read takes.

        On a Pi's I2C, asking whether a conversion is over takes as long as the fastest one does.
        """
        self._waits_s[rate] = _SLOWEST / rate + _WAKE_S
        try:
            yield self._rehearse(rate)
        finally:
            del self._waits_s[rate]

    def _rehearse(self, rate: int) -> float:
        """Lengthen the wait until this chip keeps to it: too soon, it gives the result before."""
        clock = self._deadline.clock
        took: list[float] = []
        try:
            while len(took) < 3:
                if self._waits_s[rate] > 5 / rate:
                    raise self._no_answer()
                self._deadline.allow(_CONVERSION_LIMIT_S)
                began = clock.monotonic()
                # The register's top bit, which is its sign, says that the chip is idle.
                if self._timed(_CONFIG, _INPUTS[0], 6.144, rate) < 0:
                    took.append(clock.monotonic() - began)
                else:
                    took.clear()
                    self._waits_s[rate] *= 1.5
                    clock.sleep(5 / rate)
        except OSError:
            raise self._no_answer() from None
        return min(took)

    def _timed(
        self, register: int, pins: tuple[int, int | None], full_scale: float, rate: int
    ) -> int:
        """Start a conversion, and read a register once it must be over."""
        clock, word = self._deadline.clock, bytearray(2)
        config = _START_ONE | _INPUTS.index(pins) << 12 | self._chip.rate_config[rate]
        config |= sorted(_RANGES, reverse=True).index(full_scale) << 9
        with self._chip.i2c_device as chip:
            chip.write(bytes([_CONFIG]) + config.to_bytes(2))
            over = clock.monotonic() + self._waits_s[rate]
            chip.write(bytes([register]))
            clock.sleep(over - clock.monotonic())
            chip.readinto(word)
        return int.from_bytes(word, signed=True)

    def _no_answer(self) -> HardwareError:
        return HardwareError(
            Text(
                "The ADS1115 does not answer at I2C address {address}. Check its supply and its "
                "SDA and SCL wires.",
                address=f"0x{self._address:02X}",
            )
        )
