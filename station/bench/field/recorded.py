"""A world whose light and heat come from a recorded log."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence

from station.bench.field.module import BenchModule
from station.bench.field.world import World
from station.records import TWINS, Twin
from station.settings.module import Module

Column = Sequence[float]


class RecordedWorld(World):
    """Alike twins, since the log has its own mismatch. Only a temperature may be NaN."""

    def __init__(
        self,
        module: Module,
        times: Column,
        step_s: float,
        light: Mapping[Twin, Column],
        temps: Mapping[Twin, Column | None],
    ) -> None:
        self.modules = dict.fromkeys(TWINS, BenchModule.from_datasheet(module))
        self._times, self._step_s, self._light, self._temps = times, step_s, light, temps

    def covers(self, time: float) -> bool:
        """Whether the log has a row for `time`. Nothing is made up for a gap."""
        row = bisect_right(self._times, time) - 1
        return row >= 0 and (time - self._times[row] < self._step_s or self._joins_next(row))

    def irradiance(self, time: float) -> float:
        return self.light_on("ref", time)

    def light_on(self, twin: Twin, time: float) -> float:
        return max(self._value(self._light[twin], time), 0.0)

    def cell_temp(self, twin: Twin, time: float) -> float:
        column = self._temps[twin]
        temp = math.nan if column is None else self._value(column, time)
        return temp if -50 < temp < 110 else 25.0

    def air_temp(self, time: float) -> float:
        return 25.0

    def _joins_next(self, row: int) -> bool:
        times = self._times
        return row + 1 < len(times) and times[row + 1] - times[row] <= 1.5 * self._step_s

    def _value(self, column: Column, time: float) -> float:
        """Interpolated between neighbouring rows; the last row before a gap holds."""
        row = max(bisect_right(self._times, time) - 1, 0)
        if not self._joins_next(row):
            return float(column[row])
        part = (time - self._times[row]) / (self._times[row + 1] - self._times[row])
        return float(column[row] + (column[row + 1] - column[row]) * part)
