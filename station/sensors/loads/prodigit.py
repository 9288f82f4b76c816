"""A Prodigit 3260A-series programmable load on RS-232 (González et al. 2021).

It measures the curve with its own meters. The queries are those of the maker's manual.
"""

import errno
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from statistics import fmean
from typing import Any

from station.errors import HardwareError
from station.sensors.bus import Bus, Sample
from station.sensors.causes import failure
from station.sensors.corrections import UNCORRECTED
from station.sensors.loads.load import Cost, Load, Target
from station.sensors.loads.spacing import search
from station.text import Text

_FINEST_A = 0.01
_SETTLE_S = 0.3
_POINT_S = _SETTLE_S + 0.17
# Its meters' last digit is coarse for a small module; only many readings average that out.
_POINTS = 56
_ANSWER_S = 1.5
_LINEAR_MODE = 2


class Prodigit(Load):
    on_board_meters = False

    def cost(self) -> Cost:
        return Cost(_POINTS * _POINT_S, self.p_mp * _POINTS * _POINT_S, 0.0)

    def trace(self, bus: Bus, target: Target) -> list[Sample]:
        with switched_on(bus) as instrument:
            highest = math.ceil(1.05 * target.i_sc / _FINEST_A + 5) * _FINEST_A
            found = search(instrument.measure, highest, _FINEST_A, target, lambda n: n < _POINTS)
        # Every setting past Isc gives the same point, but for the meters' last digit.
        return [sample for sample in found[:-1] if sample.volts > 0.25 * target.v_oc] + found[-1:]

    def switch_off(self, bus: Bus) -> None:
        with switched_on(bus):
            pass


class Instrument:
    def __init__(self, bus: Bus, port: Any) -> None:
        self._port, self._hardware = port, bus.hardware
        self._volts = bus.corrections.get(("voltage", "prodigit"), UNCORRECTED)
        self._amps = bus.corrections.get(("current", "prodigit"), UNCORRECTED)

    def measure(self, amps: float) -> Sample:
        """The settled point at a set current. Past Isc the load falls to a short."""
        self._hardware.deadline.allow(4 * _ANSWER_S)
        self._hardware.deadline.check()
        self.set_current(amps)
        self._hardware.clock.sleep(_SETTLE_S)
        volts = [self.ask("MEAS:VOLT?") for _ in range(2)]
        time, drawn = self._hardware.clock.monotonic(), self.ask("MEAS:CURR?")
        volts += [self.ask("MEAS:VOLT?") for _ in range(2)]
        return Sample(time, self._volts(fmean(volts)), self._amps(drawn) if amps else 0.0)

    def set_current(self, amps: float) -> None:
        self._command(f"LIN:A {amps:.2f};", "LIN:A?", amps)

    def switch(self, on: bool) -> None:
        self._command("LOAD ON" if on else "LOAD OFF", "LOAD?", on)

    def ask(self, query: str) -> float:
        self._port.reset_input_buffer()
        self._port.write(f"{query}\r\n".encode())
        try:
            value = float(self._port.readline(64))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise OSError("no number came back")
        return value

    def _command(self, command: str, query: str, expected: float) -> None:
        """The load confirms nothing by itself."""
        self._port.write(f"{command}\r\n".encode())
        if abs(self.ask(query) - expected) > 2 * _FINEST_A:
            raise HardwareError(
                Text(
                    "The programmable load did not obey “{command}”. Look for an alarm on its "
                    "panel.",
                    command=command,
                )
            )


@contextmanager
def switched_on(bus: Bus) -> Iterator[Instrument]:
    """The load, on and drawing nothing. It is off again afterwards."""
    import serial

    name = bus.hardware.settings.load.port
    try:
        path = bus.hardware.board.serial_path(name)
        with serial.Serial(path, 9600, timeout=_ANSWER_S, write_timeout=_ANSWER_S) as port:
            instrument = Instrument(bus, port)
            try:
                if instrument.ask("MODE?") != _LINEAR_MODE:
                    raise HardwareError(Text("Set the programmable load to its LIN mode."))
                instrument.set_current(0.0)
                instrument.switch(True)
                yield instrument
            except BaseException:
                with suppress(OSError, HardwareError):
                    instrument.switch(False)
                raise
            instrument.switch(False)
    except OSError as error:  # pyserial's errors among them
        if error.errno in (errno.EACCES, errno.EBUSY):
            reason = os.strerror(error.errno)
            raise HardwareError(
                Text(
                    "The programmable load's port {port} cannot be opened: {reason}. This user "
                    "must be in the group dialout, and no other program may hold the port.",
                    port=name,
                    reason=reason,
                )
            ) from None
        raise failure(
            Text(
                "The programmable load does not answer on {port}. Check its power, its cable and "
                "that it is set to 9600 baud.",
                port=name,
            ),
            error,
        ) from None
