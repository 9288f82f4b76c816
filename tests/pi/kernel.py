"""What Blinka and PureIO ask of a Pi's kernel: what board this is, i2c-dev and spidev.

Each open device is a real descriptor, on a file of its name, so a leak shows in /proc/self/fd.
The numbers and layouts are those of linux/i2c-dev.h and linux/spi/spidev.h.
"""

import atexit
import ctypes
import errno
import io
import os
import shutil
import struct
import sys
import tempfile
import threading
import weakref
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

import adafruit_platformdetect
from Adafruit_PureIO import smbus, spi

# The device tree's `compatible`, and the revision in /proc/cpuinfo.
MODELS = {
    "zero2w": ("raspberrypi,model-zero-2-w\0brcm,bcm2837\0", "902120"),
    "pi5": ("raspberrypi,5-model-b\0brcm,bcm2712\0", "c04170"),
}
_BLINKA = ("adafruit_blinka", "board", "busio", "digitalio", "microcontroller")

_I2C_SLAVE, _I2C_RDWR, _I2C_M_RD = 0x0703, 0x0707, 1
_SPI_MESSAGE, _SPI_WR_MODE = 0x40206B00, 0x40016B01
_SPI_WR_BITS_PER_WORD, _SPI_WR_MAX_SPEED_HZ = 0x40016B03, 0x40046B04

# Each that was made, for whoever must end their processes.
KERNELS = []
_open_devices = weakref.WeakValueDictionary()
_one_at_a_time = threading.RLock()


def be_a_pi(model):
    """From now on Blinka, loaded afresh, finds by its own means that this process runs on a Pi."""
    compatible, revision = MODELS[model]
    files = {"/proc/device-tree/compatible": compatible, "/proc/cpuinfo": f"Revision\t: {revision}"}

    def open_file(path, *_, **__):
        if path not in files:
            raise _error(errno.ENOENT, path)
        return io.StringIO(files[path])

    adafruit_platformdetect.open = open_file
    smbus.ioctl = spi.ioctl = lambda handle, *call: _open_devices[handle].ioctl(*call)
    for name in [name for name in sys.modules if name.split(".")[0] in _BLINKA]:
        del sys.modules[name]


class Kernel:
    """Its buses lead to `i2c` and `spi`, which are the bench's. `dev` stands for /dev."""

    def __init__(self, i2c, spi):
        self._i2c, self._spi = i2c, spi
        self.dev = _dev_folder()
        # I2C addresses that a driver of the kernel has, as 0x68 under the i2c-rtc overlay.
        self.bound = set()
        # This many of the next SPI transfers time out.
        self.spi_timeouts = 0
        self._spi_files = []
        KERNELS.append(self)

    def end_process(self):
        """Close what PureIO never does."""
        while self._spi_files:
            os.close(self._spi_files.pop().handle)

    @contextmanager
    def serving(self):
        """Devices that are opened meanwhile are this kernel's: a process may hold several."""
        with _one_at_a_time:
            smbus.open = partial(_I2CFile, self)
            spi.os = SimpleNamespace(
                O_RDWR=os.O_RDWR,
                open=self._open_spi,
                path=SimpleNamespace(exists=lambda device: self.path(device).exists()),
            )
            try:
                yield
            finally:
                del smbus.open
                spi.os = os

    def path(self, device):
        return self.dev / Path(device).relative_to("/dev")

    def _open_spi(self, device, flags):
        self._spi_files.append(_SPIFile(self, os.open(self.path(device), flags)))
        return self._spi_files[-1].handle


class _I2CFile(io.FileIO):
    def __init__(self, kernel, device, mode, buffering):
        super().__init__(kernel.path(device), mode)
        self._bus, self._bound, self._address = kernel._i2c, kernel.bound, 0
        _open_devices[self.fileno()] = self

    def write(self, data):
        self._bus.writeto(self._address, data)
        return len(data)

    def read(self, count):
        self._bus.readfrom_into(self._address, data := bytearray(count))
        return bytes(data)

    def ioctl(self, request, argument):
        if request == _I2C_SLAVE:
            if argument in self._bound:
                raise _error(errno.EBUSY)
            self._address = argument
        elif request == _I2C_RDWR:
            out, into = argument.msgs[: argument.nmsgs]
            # The Pi's controller can read only in a transfer's last message.
            if out.flags & _I2C_M_RD or not into.flags & _I2C_M_RD:
                raise _error(errno.EOPNOTSUPP)
            data = bytearray(into.len)
            self._bus.writeto_then_readfrom(out.addr, ctypes.string_at(out.buf, out.len), data)
            ctypes.memmove(into.buf, bytes(data), into.len)
        else:
            raise _error(errno.ENOTTY)


class _SPIFile:
    def __init__(self, kernel, handle):
        self._kernel, self._bus, self.handle = kernel, kernel._spi, handle
        _open_devices[handle] = self

    def ioctl(self, request, argument):
        if request == _SPI_MESSAGE:
            if self._kernel.spi_timeouts:
                self._kernel.spi_timeouts -= 1
                raise _error(errno.ETIMEDOUT)
            out, into, count = struct.unpack_from("QQI", argument)
            answer = self._bus.exchange(ctypes.string_at(out, count) if out else bytes(count))
            if into:
                ctypes.memmove(into, answer, count)
        elif request == _SPI_WR_MODE:
            self._bus.configure(phase=argument[0] & 1)
        elif request not in (_SPI_WR_BITS_PER_WORD, _SPI_WR_MAX_SPEED_HZ):
            raise _error(errno.ENOTTY)


def _error(number, *path):
    return OSError(number, os.strerror(number), *path)


@cache
def _dev_folder():
    folder = Path(tempfile.mkdtemp(prefix="pi-dev-"))
    atexit.register(shutil.rmtree, folder)
    for name in ("i2c-1", "spidev0.0", "gpiochip0"):
        (folder / name).touch()
    return folder
