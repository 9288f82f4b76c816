"""The Pi's pins, behind the interface of `RPi.GPIO`."""

from collections import defaultdict
from collections.abc import Callable


class _Pwm:
    """Software PWM, timed in whole microseconds."""

    def __init__(self, set_duty: Callable[[float], None], frequency: float) -> None:
        self._set_duty, self._period_us = set_duty, 1e6 / frequency

    def ChangeDutyCycle(self, percent: float) -> None:
        if not 0 <= percent <= 100:
            raise ValueError("dutycycle must have a value from 0.0 to 100.0")
        self._set_duty(round(percent / 100 * self._period_us) / self._period_us)

    start = ChangeDutyCycle

    def stop(self) -> None:
        self._set_duty(0.0)


class BenchGpio:
    """`levels` holds what the Pi drives; `inputs` what the outside world does."""

    BCM, OUT, IN, LOW, HIGH = 11, 0, 1, 0, 1
    PUD_OFF, PUD_DOWN, PUD_UP = 20, 21, 22

    def __init__(self) -> None:
        self.levels: dict[int, bool] = {}
        self.inputs: dict[int, bool] = {}
        self._pulls: dict[int, int] = {}
        self._watchers: defaultdict[int, list[Callable[[bool], None]]] = defaultdict(list)
        # The share of the time for which each pin with PWM is high.
        self.duties: dict[int, float] = {}
        self._duty_watchers: dict[int, Callable[[float], None]] = {}

    def watch_duty(self, pin: int, changed: Callable[[float], None]) -> None:
        self._duty_watchers[pin] = changed

    def PWM(self, pin: int, frequency: float) -> "_Pwm":
        if pin not in self.levels:
            raise RuntimeError("You must setup() the GPIO channel as an output first")

        def set_duty(duty: float) -> None:
            self.duties[pin] = duty
            if changed := self._duty_watchers.get(pin):
                changed(duty)

        return _Pwm(set_duty, frequency)

    def watch(self, pin: int, changed: Callable[[bool], None]) -> None:
        """Call `changed(level)` just after each change of an output."""
        self._watchers[pin].append(changed)

    def setup(
        self, pin: int, direction: int, pull_up_down: int = PUD_OFF, initial: int | None = None
    ) -> None:
        if not 0 <= pin <= 27:
            raise ValueError("The channel sent is invalid on a Raspberry Pi")
        if direction == self.OUT:
            # With no level given the pin starts low, which pulses an active-low relay.
            self._drive(pin, bool(initial))
        else:
            self.cleanup(pin)
            self._pulls[pin] = pull_up_down

    def output(self, pin: int, level: int) -> None:
        if pin not in self.levels:
            raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
        self._drive(pin, bool(level))

    def input(self, pin: int) -> int:
        if pin in self.levels:
            return int(self.levels[pin])
        if pin not in self._pulls:
            raise RuntimeError("You must setup() the GPIO channel first")
        return int(self.inputs.get(pin, self._pulls[pin] == self.PUD_UP))

    def cleanup(self, pin: int | None = None) -> None:
        """Stop driving one pin, or all of them as at a power cut."""
        for number in list(self.levels) if pin is None else [pin]:
            if self.levels.pop(number, False):
                self._tell(number, False)

    def _drive(self, pin: int, level: bool) -> None:
        before, self.levels[pin] = self.levels.get(pin), level
        if level != before:
            self._tell(pin, level)

    def _tell(self, pin: int, level: bool) -> None:
        for changed in self._watchers.get(pin, ()):
            changed(level)
