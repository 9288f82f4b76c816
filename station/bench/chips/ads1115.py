"""The ADS1115 at register level, with the errors of its datasheet (TI SBAS563)."""

from collections.abc import Callable, Sequence

from station.bench.electrics.parts import ADC_SUPPLY_V
from station.bench.faults import Faults
from station.bench.noise import stream
from station.clock import Clock

# Volts on a pin at a moment of `clock.monotonic()`.
Signal = Callable[[float], float]

_FULL_SCALE_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_RATES_12_BIT = (128, 250, 490, 920, 1600, 2400, 3300, 3300)
# Assumed RMS noise: about a step peak to peak at the slow rates, and five at the fastest.
_NOISE_STEPS = (0.25, 0.25, 0.25, 0.25, 0.3, 0.4, 0.55, 0.75)
_PINS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
_START = 0x8000
_SINGLE_SHOT = 0x0100
_WAKE_S = 25e-6


class BenchAds1115:
    def __init__(
        self,
        name: str,
        pins: Sequence[Signal],
        temp: Signal,
        powered: Callable[[], bool],
        clock: Clock,
        faults: Faults,
        seed: int,
    ) -> None:
        self.pins = list(pins)
        self._name, self._temp, self._powered = name, temp, powered
        self._clock, self._faults = clock, faults
        self._dice = dice = stream(seed, name)
        gain = dice.uniform(-0.0015, 0.0015)
        self._gains = [1 + gain + dice.uniform(-0.0002, 0.0002) for _ in _FULL_SCALE_V]
        self._gain_per_c = dice.uniform(-40e-6, 40e-6)
        self._offset = dice.uniform(-3, 3)
        self._offset_per_c = dice.uniform(-0.005, 0.005)
        self._slowness = dice.uniform(0.9, 1.1)
        self.reset()

    def reset(self) -> None:
        self._registers = [0x0000, 0x0583, 0x8000, 0x7FFF]
        self._pointer = 0
        self._pending: tuple[float, int] | None = None
        self._polled = False

    def answers(self) -> bool:
        return self._powered() and self._name not in self._faults.missing

    def write(self, data: bytes) -> None:
        self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == 0:
            return
        word = data[1] << 8 | data[2]
        if self._pointer != 1:
            self._registers[self._pointer] = word
            return
        self._finish()
        self._registers[1] = word & ~_START
        if word & _START and self._pending is None:
            self._start()

    def read(self, count: int) -> bytes:
        if self._pointer == 1 and self._pending and not self._faults.adc_never_ready:
            # The first poll finds the chip busy. Later ones would too: skip to the last of them.
            if self._polled:
                self._clock.sleep(self._pending[0] - self._clock.monotonic() + 1e-7)
            self._polled = True
        self._finish()
        continuous = not self._registers[1] & _SINGLE_SHOT
        if continuous:
            self._registers[0] = self._convert(self._clock.monotonic())
        word = self._registers[self._pointer]
        if self._pointer == 1 and self._pending is None and not continuous:
            word |= _START
        return word.to_bytes(2)[:count]

    def _start(self) -> None:
        rates = _RATES_12_BIT if self._faults.adc_12_bit else _RATES
        duration = self._slowness * self._faults.adc_slower / rates[self._registers[1] >> 5 & 7]
        begins = self._clock.monotonic() + _WAKE_S
        # The converter averages over its conversion; the middle of it stands for that.
        self._pending = (begins + duration, self._convert(begins + duration / 2))
        self._polled = False

    def _finish(self) -> None:
        """Until a conversion ends, the result register keeps the old one."""
        pending = self._pending
        if pending and not self._faults.adc_never_ready and self._clock.monotonic() >= pending[0]:
            self._registers[0], self._pending = pending[1], None

    def _convert(self, moment: float) -> int:
        config = self._registers[1]
        plus, minus = _PINS[config >> 12 & 7]
        volts = self._pin(plus, moment) - (0.0 if minus is None else self._pin(minus, moment))
        scale = config >> 9 & 7
        warmth = self._temp(moment) - 25
        gain = self._gains[scale] * (1 + self._gain_per_c * warmth)
        steps = volts * gain / _FULL_SCALE_V[scale] * 32768
        steps += self._offset + self._offset_per_c * warmth
        steps += self._dice.gauss(0, _NOISE_STEPS[config >> 5 & 7])
        code = min(max(round(steps), -32768), 32767)
        return code & (0xFFF0 if self._faults.adc_12_bit else 0xFFFF)

    def _pin(self, number: int, moment: float) -> float:
        # The protection diodes conduct 0.3 V beyond either rail.
        return min(max(self.pins[number](moment), -0.3), ADC_SUPPLY_V + 0.3)
