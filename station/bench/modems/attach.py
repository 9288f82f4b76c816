"""Plugs an emulated modem into the bench."""

import weakref
from collections.abc import Callable
from functools import partial

from station.bench.modems.core import BenchModem
from station.bench.modems.dialects import BENCH_MODEMS, BenchSim7600
from station.bench.pi.board import BenchBoard
from station.bench.pi.gpio import BenchGpio
from station.settings.model import Settings

_USUAL_PORTS = ("/dev/serial0", "/dev/ttyAMA0", "/dev/ttyS0", "/dev/ttyUSB2")
# The PIN of the bench's SIM, which asks for one only if the settings have one.
SIM_PIN = "1234"


class ModemSocket:
    """Holds a modem of the model in the settings, from when it is first asked for."""

    def __init__(
        self, gpio: BenchGpio, settings: Callable[[], Settings], true_time: Callable[[], float]
    ) -> None:
        self._gpio, self._settings, self._true_time = gpio, settings, true_time
        self._modem: BenchModem | None = None
        self._watched: set[int] = set()
        # What is plugged in, if not what the settings say.
        self.kind: type[BenchModem] | None = None

    @property
    def modem(self) -> BenchModem:
        """Set its `sim`, `network` and `faults` to make things go wrong."""
        settings = self._settings()
        kind = self.kind or BENCH_MODEMS.get(settings.modem.model, BenchSim7600)
        if self._modem is None or type(self._modem) is not kind:
            self.close()
            self._modem = kind(self._true_time, settings.bench.seed)
            self._modem.sim.pin = SIM_PIN if settings.modem.pin else ""
        for pin in (settings.modem.power_key, settings.modem.reset):
            if pin is not None and pin not in self._watched:
                self._watched.add(pin)
                self._gpio.watch(pin, partial(self._pin_changed, pin))
        return self._modem

    def wire_flight_mode(self, pin: int) -> None:
        """As on Waveshare's HAT: the Pi's own pull-up holds the pin high until it is driven."""
        faults = self.modem.faults
        faults.grounded = self._gpio.levels.get(pin, True)
        self._gpio.watch(pin, partial(setattr, faults, "grounded"))

    def close(self) -> None:
        if self._modem:
            self._modem.close()

    def _pin_changed(self, pin: int, level: bool) -> None:
        wired = self._settings().modem
        if self._modem and pin == wired.power_key:
            self._modem.power_key(level == wired.active_high)
        elif self._modem and pin == wired.reset:
            self._modem.reset(level == wired.active_high)


def attach_modem(board: BenchBoard, settings: Callable[[], Settings]) -> ModemSocket:
    """It costs nothing until the station opens the modem's port, and ends with the board."""
    # The station's clock, as the chips' own stands still between measurements.
    clock = board._outer_clock
    origin = board.true_time(board._outer_moment()) - clock.monotonic()
    socket = ModemSocket(board.gpio, settings, lambda: origin + clock.monotonic())
    for port in _USUAL_PORTS:
        board.serial_ports.setdefault(port, lambda: socket.modem.port())
    if settings().modem.enabled:
        board.serial_ports[settings().modem.port] = lambda: socket.modem.port()
    weakref.finalize(board, socket.close)
    return socket
