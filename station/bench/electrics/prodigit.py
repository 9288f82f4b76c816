"""A Prodigit 3260A-series load on a pseudo-terminal.

Its meters are assumed: 0.1 V and 0.01 A a digit, out by up to 0.5 % and one digit.
"""

import math
import os
import threading
import tty
from collections.abc import Callable
from contextlib import suppress

from station.bench.electrics.loads import OperatingPoint, Supply, into_sink
from station.bench.faults import Faults
from station.bench.noise import stream
from station.clock import Clock

_BYTE_S = 10 / 9600
_SETTLING_S = 0.03
# It cannot pull its terminals all the way to 0 V.
_LEAST_OHM = 0.15
_DIGITS = (0.1, 0.01)


class BenchProdigit:
    """`terminals(moment)` gives the volts and amperes on the bus."""

    def __init__(
        self, terminals: Callable[[float], OperatingPoint], clock: Clock, faults: Faults, seed: int
    ) -> None:
        self.on, self.mode = False, 2
        self._terminals, self._clock, self._faults = terminals, clock, faults
        self._dice = dice = stream(seed, "prodigit")
        self._errors = [(dice.uniform(0.995, 1.005), dice.uniform(-1, 1)) for _ in _DIGITS]
        self._since, self._from_a, self._set_a = 0.0, 0.0, 0.0

    def draw(self, supply: Supply, moment: float) -> OperatingPoint | None:
        left = math.exp(-max(moment - self._since, 0.0) / _SETTLING_S)
        amps = self._set_a + (self._from_a - self._set_a) * left
        if not self.on or amps <= 0 or self._faults.load_open:
            return None
        return into_sink(supply, lambda volts: min(amps, volts / _LEAST_OHM), moment)

    def plug_in(self) -> str:
        """The path of a new terminal. Its thread ends when the port is closed."""
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        path = os.ttyname(theirs)
        threading.Thread(target=self._serve, args=(ours, theirs), daemon=True).start()
        return path

    def _serve(self, ours: int, theirs: int) -> None:
        with open(ours, "r+b", buffering=0) as port, suppress(OSError):
            line = port.read(1)
            os.close(theirs)  # from now on, the driver's closing ends the reads
            while line := line + port.readline():
                self._clock.sleep(len(line) * _BYTE_S)
                answer = self._obey(line.decode(errors="replace").strip().rstrip(";"))
                if answer is not None:
                    self._clock.sleep((len(answer) + 2) * _BYTE_S)
                    port.write(f"{answer}\r\n".encode())
                line = b""

    def _obey(self, command: str) -> str | None:
        """As the instrument does, it says nothing of a command that it does not know."""
        match command.split() if "prodigit" not in self._faults.missing else []:
            case ["LOAD", "ON" | "OFF" as state]:
                self.on = state == "ON"
            case ["LIN:A", amps]:
                self._since, self._from_a = self._clock.monotonic(), self._set_a
                self._set_a = float(amps)
            case ["LIN:A?"]:
                return f"{self._set_a:.4f}"
            case ["LOAD?"]:
                return str(int(self.on))
            case ["MODE?"]:
                return str(self.mode)
            case ["MEAS:VOLT?"]:
                return self._meter(0)
            case ["MEAS:CURR?"]:
                return self._meter(1)
        return None

    def _meter(self, which: int) -> str:
        (gain, offset), digit = self._errors[which], _DIGITS[which]
        true = self._terminals(self._clock.monotonic())[which]
        digits = round(true * gain / digit + offset + self._dice.gauss(0, 0.3))
        return f"{max(digits, 0) * digit:.4f}"
