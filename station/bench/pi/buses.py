"""I2C and SPI, byte by byte, behind the interface of Blinka's `busio`."""

import errno
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from station.bench.faults import Faults
from station.buses import Buffer
from station.clock import Clock

_CLOCKS_A_BYTE = 9


class I2CChip(Protocol):
    def answers(self) -> bool: ...
    def write(self, data: bytes) -> None: ...
    def read(self, count: int) -> bytes: ...


class SPIChip(Protocol):
    def exchange(self, byte: int) -> int: ...


class _Lockable:
    _locked = False

    def try_lock(self) -> bool:
        was_free, self._locked = not self._locked, True
        return was_free

    def unlock(self) -> None:
        self._locked = False

    def deinit(self) -> None:
        self._locked = False


class BenchI2C(_Lockable):
    def __init__(self, chips: Mapping[int, I2CChip], clock: Clock, faults: Faults) -> None:
        self._chips, self._clock, self._faults = chips, clock, faults

    def writeto(self, address: int, buffer: Buffer, **window: Any) -> None:
        data = bytes(buffer[window.get("start", 0) : window.get("end")])
        chip = self._transfer(address, len(data))
        if data:
            chip.write(data)

    def readfrom_into(self, address: int, buffer: bytearray, **window: Any) -> None:
        start, end = window.get("start", 0), window.get("end") or len(buffer)
        buffer[start:end] = self._read(self._transfer(address, 0), end - start)

    def writeto_then_readfrom(
        self, address: int, out: Buffer, into: bytearray, **window: Any
    ) -> None:
        data = bytes(out[window.get("out_start", 0) : window.get("out_end")])
        start, end = window.get("in_start", 0), window.get("in_end") or len(into)
        chip = self._transfer(address, len(data) + 1)
        chip.write(data)
        into[start:end] = self._read(chip, end - start)

    def _read(self, chip: I2CChip, count: int) -> bytes:
        """A chip gives what it holds as the first byte begins."""
        data = chip.read(count)
        self._clock.sleep(count * _CLOCKS_A_BYTE / self._faults.i2c_hz)
        return data

    def _transfer(self, address: int, count: int) -> I2CChip:
        if self._faults.i2c_blocks_until:
            self._faults.i2c_blocks_until.wait()
        if self._faults.i2c_stuck:
            self._clock.sleep(0.35)
            raise OSError(errno.ETIMEDOUT, "Connection timed out")
        self._clock.sleep(
            self._faults.i2c_call_s + (count + 1) * _CLOCKS_A_BYTE / self._faults.i2c_hz
        )
        chip = self._chips.get(address)
        if chip is None or not chip.answers():
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        return chip


class BenchSPI(_Lockable):
    """`selected` gives the chip whose select line is low. With none, the bus reads zeros."""

    def __init__(self, selected: Callable[[], SPIChip | None], faults: Faults) -> None:
        self._selected, self._faults = selected, faults
        self._phase = 0
        self._jammed = False

    def try_lock(self) -> bool:
        return not self._jammed and super().try_lock()

    def configure(self, **mode: Any) -> None:
        self._phase = mode.get("phase", 0)

    def write(self, buffer: Buffer, **window: Any) -> None:
        self.exchange(buffer[window.get("start", 0) : window.get("end")])

    def readinto(self, buffer: bytearray, **window: Any) -> None:
        start, end = window.get("start", 0), window.get("end") or len(buffer)
        buffer[start:end] = self.exchange(bytes(end - start))

    def exchange(self, data: Buffer) -> bytes:
        if self._faults.spi_errors:
            self._faults.spi_errors -= 1
            self._jammed = True
            raise OSError(errno.EIO, "Input/output error")
        chip = self._selected()
        # The MAX31865 speaks SPI modes 1 and 3 only.
        if chip is None or self._phase != 1:
            return bytes(len(data))
        return bytes(map(chip.exchange, data))
