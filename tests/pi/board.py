"""The bench beneath the real `PiBoard`, Blinka and PureIO."""

import sys
from functools import cache
from importlib import import_module

from station.bench.pi.host import HostedBoard
from station.bench.running.wiring import BenchRig
from station.sensors.pi import PiBoard
from tests.pi.gpio import LIBRARIES, gpiod_module, rpi_package
from tests.pi.kernel import Kernel, be_a_pi


@cache
def _become_a_pi():
    be_a_pi("zero2w")
    sys.modules["gpiod"] = gpiod_module()


class PiOnBench(HostedBoard):
    """Its pins and buses are reached as on a Pi. Its host, ports and faults are the bench's."""

    library = "rpi-lgpio"

    def __init__(self, *wiring):
        super().__init__(*wiring)
        _become_a_pi()
        self._pins = self.gpio
        self.kernel = Kernel(super().open_i2c(), super().open_spi())
        self._start_process()

    def restart(self):
        """The station's process ends and another begins. A power cut is `gpio.cleanup()` too."""
        self.gpio.end_process()
        self.kernel.end_process()
        self._start_process()

    def open_i2c(self):
        with self.kernel.serving():
            return self._pi.open_i2c()

    def open_spi(self):
        with self.kernel.serving():
            return self._pi.open_spi()

    def release(self, pins):
        self._pi.release(pins)

    def _start_process(self):
        self._pi = PiBoard()
        self._pi.devices = self.kernel.dev
        with self.kernel.serving():
            sys.modules["RPi"] = rpi_package(LIBRARIES[self.library](self._pins, self.kernel))
            try:
                self.gpio = sys.modules["RPi.GPIO"] = self._pi.gpio
                import_module("board")  # Blinka 8 loads RPi.GPIO with it
            finally:
                del sys.modules["RPi"]
                sys.modules.pop("RPi.GPIO", None)


class PiRig(BenchRig):
    board_kind = PiOnBench
