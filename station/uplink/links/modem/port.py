"""The modem's serial port, and why it cannot be had."""

import errno
import fcntl
import grp
import os
import termios
from contextlib import ExitStack, suppress
from pathlib import Path

import serial

from station.buses import Board
from station.settings.modem import Modem
from station.text import Text
from station.uplink.failures import ModemError

_TIOCGEXCL = 0x80045440
_CONSOLES = Path("/sys/class/tty/console/active")
# On a Pi 5 with an EEPROM from before February 2025, serial0 is the first of these.
_DEBUG_UART, _HEADER_UART = "ttyAMA10", "ttyAMA0"


class NoPortError(ModemError):
    """On USB this is also how a modem looks that is off, or starting."""


class Port:
    """It can be opened anew, as a modem on USB needs after each start. Closed, it fails all I/O."""

    def __init__(self, board: Board, modem: Modem) -> None:
        self._board, self._modem = board, modem
        self._serial = serial.Serial(baudrate=modem.baud, timeout=0, write_timeout=10)
        self._serial.exclusive = True
        self._path = Path(modem.port)
        self.fileno, self.read, self.write = (
            self._serial.fileno,
            self._serial.read,
            self._serial.write,
        )
        self.close = self._serial.close

    @property
    def on_usb(self) -> bool:
        return self._modem.port.startswith(("/dev/ttyUSB", "/dev/ttyACM", "/dev/serial/by-"))

    def open(self) -> None:
        """Raises `ModemError`."""
        self.close()
        try:
            self._path = self._device()
            self._serial.port = str(self._path)
            with ExitStack() as unless_ours:
                self._serial.open()
                unless_ours.callback(self.close)
                # The kernel lets root past another program's claim.
                if any(fcntl.ioctl(self.fileno(), _TIOCGEXCL, bytes(4))):
                    raise OSError(errno.EBUSY, "Claimed")
                unless_ours.pop_all()
        except (OSError, ValueError, termios.error) as error:
            raise self._refusal(error) from None

    def why_silent(self) -> Text | None:
        """What about the port itself would keep a sound modem from answering."""
        if self._path.name == _DEBUG_UART != Path(self._modem.port).name:
            return Text(
                "On this Pi 5, {port} is the debug connector and not pins 8 and 10. Add "
                "dtparam=uart0=on to config.txt, and restart.",
                port=self._modem.port,
            )
        return self._console()

    def _device(self) -> Path:
        path = Path(os.path.realpath(self._board.serial_path(self._modem.port)))
        header = path.with_name(_HEADER_UART)
        is_alias = path.name == _DEBUG_UART != Path(self._modem.port).name
        return header if is_alias and header.exists() else path

    def _console(self) -> Text | None:
        taken = False
        with suppress(OSError):
            taken = self._path.name in _CONSOLES.read_text().split()
        # A login prompt moves its port from the group dialout to tty. A pty is born there.
        with suppress(OSError, KeyError):
            group = grp.getgrgid(self._path.stat().st_gid).gr_name
            taken |= group == "tty" and self._path.name.startswith("tty")
        if not taken:
            return None
        return Text(
            "A login console has {port}. Switch it off in `sudo raspi-config`, under Serial Port, "
            "and restart.",
            port=self._modem.port,
        )

    def _refusal(self, error: Exception) -> ModemError:
        port, code = self._modem.port, error.args[0] if error.args else None
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
            return NoPortError(
                self.why_silent()
                or Text(
                    "There is no modem port {port}. Check modem.port, and that the serial port is "
                    "switched on.",
                    port=port,
                )
            )
        if code in (errno.EBUSY, errno.EAGAIN):
            problem = Text(
                "Another program holds {port}, usually ModemManager. Stop it, or set modem.model "
                "to interface and leave the modem to it.",
                port=port,
            )
        elif code in (errno.EACCES, errno.EPERM):
            problem = Text(
                "The station may not open {port}. Add its user to the group dialout.", port=port
            )
        else:
            problem = Text(
                "{port} does not work as a serial port: {reason}. Check modem.port.",
                port=port,
                reason=os.strerror(code) if isinstance(code, int) else str(error),
            )
        return ModemError(self._console() or problem)
