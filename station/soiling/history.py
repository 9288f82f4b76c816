"""What the analysis is given."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from station.records import Day
from station.soiling.daily.solar import DAY_S, solar_date, solar_noon

if TYPE_CHECKING:
    from station.soiling.energy.hours import Hours

# In days before noon: from the evening before until the hours around noon begin.
_EVENING, _FORENOON = 0.8, 0.08
# Of the light of the month's bright days.
_DARK_SHARE = 0.75


@dataclass(frozen=True)
class History:
    """The days as measured, oldest first, and the logged cleanings as `day_number`s, in order.

    From `watched_from` on, the reference counts as dirty unless something shows it clean.
    Before that, as in another logger's file, it counts as clean unless something shows it dirty.

    `hours` has the days' readings, and `power_pairs` the `day_number` of each pair of sweeps with
    its ratio of power over that of current.
    """

    days: Sequence[Day]
    today: date
    ref_cleanings: Sequence[float] = ()
    test_cleanings: Sequence[float] = ()
    watched_from: date | None = None
    calibration_days: Collection[date] = ()
    hours: "Hours | None" = None
    power_pairs: Sequence[tuple[float, float]] = ()

    @cached_property
    def clean_days(self) -> set[date]:
        """Those of a calibration, and those that began with a logged cleaning of both twins."""
        return set(self.calibration_days) | {
            date.fromordinal(day)
            for day in (math.ceil(number) for number in self.test_cleanings)
            if all(
                between(log, day - _EVENING, day - _FORENOON)
                for log in (self.ref_cleanings, self.test_cleanings)
            )
        }

    def days_between(self, first: int, last: int) -> Sequence[Day]:
        """The days from one ordinal to another, both included."""
        return self.days[bisect_left(self._ordinals, first) : bisect_right(self._ordinals, last)]

    def rain_between(self, first: int, last: int) -> float | None:
        """The mm that fell on those days; `None` with no gauge."""
        gauged = [day.rain_mm for day in self.days_between(first, last) if day.rain_mm is not None]
        return sum(gauged) if gauged else None

    def was_dark(self, first: int, last: int) -> bool:
        """Whether one of those days was dull enough to have had rain."""
        during = [day.insolation for day in self.days_between(first, last) if day.insolation]
        month = sorted(
            d.insolation for d in self.days_between(first - 15, last + 15) if d.insolation
        )
        return bool(during) and min(during) < _DARK_SHARE * month[len(month) * 3 // 4]

    @cached_property
    def _ordinals(self) -> list[int]:
        return [day.date.toordinal() for day in self.days]


def day_number(time: float, longitude: float) -> float:
    """A time in days, such that each date's ordinal is its solar noon."""
    day = solar_date(time, longitude)
    return day.toordinal() + (time - solar_noon(day, longitude)) / DAY_S


def between(numbers: Sequence[float], after: float, until: float) -> Sequence[float]:
    """Those of the sorted `numbers` that are over `after` and at most `until`."""
    return numbers[bisect_right(numbers, after) : bisect_right(numbers, until)]
