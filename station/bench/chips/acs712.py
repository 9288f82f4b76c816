"""The ACS712 Hall sensor, with the errors that Allegro gives for its 5 A part."""

import math

from station.bench.noise import Wander, stream

# 21 mV peak to peak in 2 kHz, of which a converter at 16 samples a second passes about 8 Hz.
_WHITE_NOISE_V = 0.021 / 6 * math.sqrt(8 / 2000)
# The datasheet gives no figure for slow noise. This is an allowance: 3 mA on the 5 A part.
_SLOW_NOISE_V = 0.00055


class BenchAcs712:
    def __init__(self, name: str, mv_per_a: float, seed: int) -> None:
        self._dice = dice = stream(seed, name)
        self._range_a = 5.0 if mv_per_a > 150 else 2000 / mv_per_a
        self._volts_per_a = mv_per_a / 1000 * dice.uniform(0.973, 1.027)
        self._gain_per_c = dice.uniform(-0.008, 0.054) / 185
        self._bend = dice.uniform(0, 0.015)
        self._zero_v = dice.uniform(-0.04, 0.04)
        self._zero_per_c = dice.uniform(-0.26e-3, -0.08e-3)
        self._slow = Wander(seed, f"{name} noise", 0.5)

    def output(self, current: float, rail_v: float, temp: float, time: float) -> float:
        """Volts at the output. Both the zero and the slope follow the supply rail."""
        gain = self._volts_per_a * (1 + self._gain_per_c * (temp - 25))
        signal = gain * current * (1 - self._bend * abs(current) / self._range_a)
        zero = 2.5 + self._zero_v + self._zero_per_c * (temp - 25)
        noise = self._dice.gauss(0, _WHITE_NOISE_V) + _SLOW_NOISE_V * self._slow(time)
        return min(max(zero + signal + noise, 0.3), 4.7) * rail_v / 5
