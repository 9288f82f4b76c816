"""Solar days from long columns of readings, as another logger's file gives them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from station.records import Day
from station.settings.site import Gates
from station.soiling.daily.days import LONGEST_GAP_S, Sample, summarise_day
from station.soiling.daily.mounting import BLOCK_DAYS
from station.soiling.daily.solar import DAY_S, day_start, solar_date, solar_noon
from station.soiling.daily.student import Z95
from station.soiling.energy.hours import Hours
from station.soiling.steps import Series

Floats = NDArray[np.floating]

_BLOCK_STEP_S = 600


@dataclass(frozen=True, eq=False)
class TwinColumns:
    """Rows in order of time; NaN where missing. `ref` and `test` are as the sensors gave them."""

    time: NDArray[np.int64]
    g_ref: Floats
    g_test: Floats
    ref: Floats
    test: Floats
    rain: Floats | None = None

    def days(self, longitude: float, gates: Gates) -> list[Day]:
        """The same days as the station would make of these readings."""
        days, start, reach = [], 0, gates.noon_window_h * 3600
        while start < len(self.time):
            date = solar_date(int(self.time[start]), longitude)
            end = max(self._row_at(day_start(date, longitude) + DAY_S), start + 1)
            noon = solar_noon(date, longitude)
            window = slice(self._row_at(noon - reach), self._row_at(noon + reach + 1))
            if window.start == window.stop:
                window = slice(start, end)
            if day := summarise_day(date, self._samples(window, gates), longitude, gates):
                whole = slice(start, end)
                days.append(replace(day, insolation=self._light(whole), rain_mm=self._rain(whole)))
            start = end
        return days

    def days_of_rows(self, longitude: float) -> list[Day]:
        """For a file with one row a day. Each day's uncertainty is the scatter of those near it."""
        by_date = {}
        for row in np.flatnonzero((self.g_ref > 0) & (self.g_test > self.g_ref / 1000)):
            date = solar_date(int(self.time[row]), longitude)
            ratio, light = float(self.g_test[row] / self.g_ref[row]), float(self.g_ref[row])
            rain = self._rain(slice(row, row + 1))
            by_date[date] = Day(date, round(ratio, 5), 0.0, 1, (), round(light * 0.024, 3), rain)
        days = list(by_date.values())
        return [
            replace(day, uncertainty=round(Z95 * point.sigma, 5))
            for day, point in zip(days, Series(days).points, strict=True)
        ]

    def hours(self, longitude: float, dimmest: float) -> Hours:
        """The means of each hour, worked out a month at a time to spare memory."""
        edges = [0]
        while edges[-1] < len(self.time):
            first = solar_date(int(self.time[edges[-1]]), longitude)
            edges.append(self._row_at(day_start(first, longitude) + BLOCK_DAYS * DAY_S))
        parts = []
        for start, end in pairwise(edges):
            light = self.g_ref[start:end].astype(float)
            ratio = self.g_test[start:end] / np.where(light >= dimmest, light, np.nan)
            parts.append(Hours.of(longitude, self.time[start:end].astype(float), light, ratio))
        return Hours.joined(longitude, (part.rows() for part in parts))

    def all_day_ratio(self) -> float | None:
        """ΣG_test / ΣG_ref of every row that has both."""
        both = (self.g_ref > 0) & np.isfinite(self.g_test)
        ref, test = (float(np.sum(g, where=both, dtype=float)) for g in (self.g_ref, self.g_test))
        return test / ref if ref else None

    def blocks(self, gates: Gates) -> Iterator[list[Sample]]:
        """The rows month by month, oldest first, thinned to one in ten minutes."""
        edges = [len(self.time)]
        while edges[-1]:
            edges.append(self._row_at(int(self.time[edges[-1] - 1]) - BLOCK_DAYS * DAY_S))
        for start, end in zip(edges[:0:-1], edges[-2::-1], strict=True):
            _, firsts = np.unique(self.time[start:end] // _BLOCK_STEP_S, return_index=True)
            yield self._samples(start + firsts, gates)

    def _row_at(self, time: float) -> int:
        # A whole number, or NumPy would convert the whole column to compare with it.
        return int(np.searchsorted(self.time, np.int64(np.ceil(time))))

    def _samples(self, rows: slice | NDArray[np.intp], gates: Gates) -> list[Sample]:
        g_ref = self.g_ref[rows].astype(float)
        lit = np.where(g_ref >= gates.min_irradiance, g_ref, np.nan)
        columns = (g_ref, self.g_test[rows] / lit, self.ref[rows], self.test[rows])
        values = [np.where(np.isfinite(column), column, None).tolist() for column in columns]  # type: ignore[call-overload]
        return [
            Sample(time, light, ratio, None, ref, test)
            for time, light, ratio, ref, test in zip(self.time[rows].tolist(), *values, strict=True)
        ]

    def _light(self, rows: slice) -> float | None:
        known = np.isfinite(self.g_ref[rows])
        light = np.maximum(self.g_ref[rows][known].astype(float), 0)
        gaps = np.diff(self.time[rows][known])
        joules = (gaps * (light[1:] + light[:-1]) / 2)[gaps <= LONGEST_GAP_S]
        return round(float(joules.sum()) / 3.6e6, 3) if len(joules) else None

    def _rain(self, rows: slice) -> float | None:
        if self.rain is None or np.isnan(self.rain[rows]).all():
            return None
        return round(float(np.nansum(self.rain[rows])), 2)
