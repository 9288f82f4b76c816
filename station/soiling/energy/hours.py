"""Readings boiled down to hourly means, which is all that a day's energy needs of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from station.soiling.daily.solar import S_PER_DEGREE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

HOUR_S = 3600
_DARK = 2.0  # W/m²


@dataclass(frozen=True, eq=False)
class Hours:
    """Each hour of daylight has a mean of its readings with a ratio, and one of those without.

    `time` is in seconds since 1970, in order. `light` is the reference's, in W/m², and `span` the
    share of the hour's readings that the mean stands for. A missing `ratio` is NaN.
    """

    longitude: float
    time: Floats
    light: Floats
    span: Floats
    ratio: Floats

    @staticmethod
    def of(longitude: float, time: Floats, light: Floats, ratio: Floats) -> "Hours":
        """From readings of whole hours. Those whose light is NaN are left out."""
        known = np.isfinite(light)
        time, light, ratio = time[known], np.maximum(light[known], 0), ratio[known]
        rated = np.isfinite(ratio)
        keys, mean = np.unique(hour_of(time, longitude) * 2 + rated, return_inverse=True)
        count, total = np.bincount(mean), np.bincount(mean, light)
        _, hour = np.unique(keys // 2, return_inverse=True)
        passed = np.bincount(mean, light * np.where(rated, ratio, 0))
        columns = (
            np.bincount(mean, time) / count,
            total / count,
            count / np.bincount(hour, count)[hour],
            np.where(keys % 2, passed / np.maximum(total, 1e-9), np.nan),
        )
        lit = np.flatnonzero(columns[1] > _DARK)
        order = lit[np.argsort(columns[0][lit])]
        return Hours(longitude, *(column[order] for column in columns))

    @staticmethod
    def joined(longitude: float, parts: Iterable[Floats]) -> "Hours":
        """From the `rows` of several, in order."""
        return Hours(longitude, *np.concatenate([np.empty((0, 4)), *parts]).T)

    def rows(self) -> Floats:
        return np.column_stack([self.time, self.light, self.span, self.ratio])

    def with_k(self, k_ref: float) -> "Hours":
        return replace(self, ratio=self.ratio / k_ref)


def hour_of(time: Floats, longitude: float) -> Ints:
    """Hours of mean solar time since 1970."""
    return np.floor((time + longitude * S_PER_DEGREE) / HOUR_S).astype(np.int64)
