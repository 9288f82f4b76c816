"""A MAX31865 with its PT1000, at register level."""

from collections.abc import Callable

from station.bench.faults import Faults
from station.bench.noise import stream
from station.clock import Clock
from station.records import Twin

_BIAS, _ONE_SHOT, _CLEAR_FAULTS, _FILTER_50_HZ = 0x80, 0x20, 0x02, 0x01
_HIGH_THRESHOLD = 0x80


class BenchMax31865:
    def __init__(
        self,
        twin: Twin,
        temp: Callable[[float], float],
        reference_ohm: float,
        clock: Clock,
        faults: Faults,
        seed: int,
    ) -> None:
        self._twin, self._temp, self._clock, self._faults = twin, temp, clock, faults
        self._dice = dice = stream(seed, "max31865", twin)
        self._reference_ohm = reference_ohm * dice.uniform(0.999, 1.001)
        self._nominal_ohm = 1000 * dice.uniform(0.9988, 1.0012)  # IEC 60751 class B
        self._lead_ohm = dice.uniform(0.3, 0.6)
        self.reset()

    def reset(self) -> None:
        self._registers = bytearray([0, 0, 0, 0xFF, 0xFF, 0, 0, 0])
        self._address: int | None = None
        self._ready_at: float | None = None

    def select_changed(self, _level: bool) -> None:
        """Each edge of the chip select begins a new frame."""
        self._address = None

    def exchange(self, byte: int) -> int:
        if self._address is None:
            self._address = byte
            if self._ready_at is not None and self._clock.monotonic() >= self._ready_at:
                self._convert(self._ready_at)
            return 0
        register, writing = self._address & 7, self._address & 0x80
        self._address = writing | (register + 1) & 7
        if not writing:
            return self._registers[register]
        if register == 0:
            self._configure(byte)
        elif 3 <= register <= 6:
            self._registers[register] = byte
        return 0

    def _configure(self, config: int) -> None:
        self._registers[0] = config & ~(_ONE_SHOT | _CLEAR_FAULTS)
        if config & _CLEAR_FAULTS:
            self._registers[7] = 0
            self._registers[2] &= 0xFE
        if config & _ONE_SHOT:
            self._ready_at = self._clock.monotonic() + (0.0625 if config & _FILTER_50_HZ else 0.052)

    def _convert(self, moment: float) -> None:
        self._ready_at = None
        temp = self._temp(moment)
        # Callendar-Van Dusen (IEC 60751). Its third term is under 0.01 °C above −40 °C.
        ohm = self._nominal_ohm * (1 + 3.9083e-3 * temp - 5.775e-7 * temp**2) + self._lead_ohm
        code = round(ohm / self._reference_ohm * 32768 + self._dice.gauss(0, 0.7))
        fault = self._faults.rtd.get(self._twin)
        if fault == "short" or not self._registers[0] & _BIAS:
            code = 0
        elif fault == "open":
            code = 32767
        code = min(code, 32767)
        if code >= int.from_bytes(self._registers[3:5]) >> 1:
            self._registers[7] |= _HIGH_THRESHOLD
        self._registers[1:3] = (code << 1 | bool(self._registers[7])).to_bytes(2)
