"""The real buses of a Raspberry Pi."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from station.buses import I2C, SPI
from station.errors import HardwareError
from station.sensors.causes import failure
from station.sensors.pi_host import PiHost
from station.text import Text

_TIME_ERROR = 5  # adjtimex(2): the clock is not synchronised


class PiBoard:
    """It opens nothing until asked, so commands that need no hardware run on any computer."""

    devices = Path("/dev")
    one_wire = Path("/sys/bus/w1/devices")

    def __init__(self) -> None:
        self._gpio: Any = None
        self._spi: Any = None
        self.host = PiHost()

    @property
    def gpio(self) -> Any:
        if self._gpio is None:
            self._gpio = _open_gpio()
        return self._gpio

    def release(self, pins: Iterable[int]) -> None:
        # RPi.GPIO claims nothing from the kernel. rpi-lgpio does, and its own `cleanup` would
        # turn the pins into inputs, which stops the capacitor's discharge: so only free them.
        if lgpio := getattr(self.gpio, "lgpio", None):
            for pin in pins:
                with suppress(lgpio.error):
                    lgpio.gpio_free(self.gpio._chip, pin)

    def open_i2c(self) -> I2C:
        with _blinka("I2C", self.devices / "i2c-1") as (board, busio):
            return busio.I2C(board.SCL, board.SDA)

    def open_spi(self) -> SPI:
        """The same bus each time, unlocked: Blinka and PureIO never close an SPI device."""
        if self._spi is None:
            with _blinka("SPI", self.devices / "spidev0.0") as (board, busio):
                kept_open = type("KeptOpen", (busio.SPI,), {"deinit": busio.SPI.unlock})
                self._spi = kept_open(board.SCLK, MOSI=board.MOSI, MISO=board.MISO)
        self._spi.unlock()
        return self._spi

    def serial_path(self, port: str) -> str:
        return port

    def clock_is_synchronised(self) -> bool:
        # A zeroed `struct timex` only reads the state. 512 bytes hold it on every architecture.
        state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))
        if state < 0:  # a sandbox forbids the call
            return Path("/run/systemd/timesync/synchronized").exists()
        return bool(state != _TIME_ERROR)


def _open_gpio() -> Any:
    try:
        with _staying_put():
            from RPi import GPIO

        GPIO.setwarnings(False)
        GPIO.setmode(GPIO.BCM)
    except ImportError:
        raise HardwareError(
            Text(
                "The GPIO library is missing. On a Raspberry Pi, install the `pi` extra (`pi5` on "
                "a Pi 5). On any other computer, add --bench to use the emulated hardware."
            )
        ) from None
    except Exception as error:  # RuntimeError off a Pi; lgpio raises a class of its own
        raise failure(
            Text(
                "The GPIO pins cannot be used: {reason} A Pi 5 needs the `pi5` extra. On any "
                "other computer than a Pi, add --bench to use the emulated hardware.",
                reason=str(error),
            )
        ) from None
    return GPIO


@contextmanager
def _staying_put() -> Iterator[None]:
    """For imports that may load lgpio, which makes a pipe in `LG_WD` and moves the process there.

    It keeps the pipe open. A folder of its own keeps it from another user's pipe of that name.
    """
    with ExitStack() as afterwards:
        if "LG_WD" not in os.environ:
            os.environ["LG_WD"] = afterwards.enter_context(tempfile.TemporaryDirectory())
            afterwards.callback(os.environ.pop, "LG_WD")
        # A folder that this user may not enter had no relative paths to keep.
        with suppress(PermissionError):
            here = os.open(".", os.O_RDONLY | getattr(os, "O_PATH", 0))
            afterwards.callback(os.close, here)
            afterwards.callback(os.fchdir, here)
        yield


@contextmanager
def _blinka(bus: str, device: Path) -> Iterator[tuple[Any, Any]]:
    """Its modules `board` and `busio`, with a failure to open the bus put into words."""
    # `import board` succeeds on any PC, so it is the device file that tells.
    if not os.access(device, os.R_OK | os.W_OK):
        raise HardwareError(
            Text(
                "The {bus} bus is off, or this user may not open {device}. Turn it on with "
                "`sudo raspi-config`, or run the installer.",
                bus=bus,
                device=str(device),
            )
        )
    try:
        with nullcontext() if "board" in sys.modules else _staying_put():
            import board
            import busio

        yield board, busio
    except Exception as error:  # which class depends on Blinka's version and on the board
        reason = " ".join(str(error).split())
        advice = Text("The {bus} bus cannot be opened: {reason}", bus=bus, reason=reason)
        raise failure(advice, error) from None
