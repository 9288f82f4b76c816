"""A log's column of times: the order of its dates, its zone and its summer time."""

import re
from collections.abc import Sequence
from datetime import UTC

import numpy as np
from numpy.typing import NDArray

from station.errors import InputError
from station.files.tables.growing import Growing
from station.files.tables.stamps import (
    Day,
    TimeOfDay,
    count_scale,
    parse_day,
    parse_time_of_day,
    split_stamp,
)
from station.files.tables.summer_time import to_utc
from station.files.tables.zones import DateOrder, TimeOptions, time_zone
from station.text import Text

_DAY_S = 86400
_UNREAD = -(2**30)
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_MOST_REMEMBERED = 200_000
_FRACTION = re.compile(r"(?<=:\d\d)[.,]\d+")

_Wholes = NDArray[np.int64]


class TimeColumn:
    """Collects stamps a block at a time. Only the whole file can say which order its dates have."""

    def __init__(self, file: str, options: TimeOptions, room: int) -> None:
        self._file = file
        self._options = options
        self._zone = time_zone(options.tz)
        self._days: dict[Day, int] = {}
        self._examples: list[str] = []
        self._day_by_text: dict[str, int] = {}
        self._clock_by_text: dict[str, int] = {}
        # For each row: its place in `_days`, and twice its seconds, plus one if they are in UTC.
        self._day_of_row = Growing(np.int32, room)
        self._clock_of_row = Growing(np.int32, room)
        self.warnings: list[Text] = []

    def add(self, stamps: Sequence[str]) -> NDArray[np.bool_]:
        """Keep the stamps that can be read, and return which those are."""
        day_of_row, clock_of_row = self._as_counts(stamps) or self._as_texts(stamps)
        read: NDArray[np.bool_] = day_of_row != _UNREAD
        self._day_of_row.extend(day_of_row[read])
        self._clock_of_row.extend(clock_of_row[read])
        return read

    def _as_counts(self, stamps: Sequence[str]) -> tuple[_Wholes, _Wholes] | None:
        """All the stamps at once, if they are all Unix times or all spreadsheet serials."""
        try:
            counts = np.array(stamps, np.float64)
            scale = count_scale(float(counts.min()))
        except ValueError:
            return None
        if scale is None or scale != count_scale(float(counts.max())):
            return None
        seconds = np.rint((counts - scale.zero) * scale.seconds).astype(np.int64)
        days, day_of_row = np.unique(seconds // _DAY_S, return_inverse=True)
        places = np.array([self._place(Day(day, day, day), "") for day in days.tolist()])
        return places[day_of_row], seconds % _DAY_S * 2 + scale.in_utc

    def _as_texts(self, stamps: Sequence[str]) -> tuple[_Wholes, _Wholes]:
        # Dates and whole seconds each recur, so most stamps cost two look-ups and no parsing.
        if any(map(_FRACTION.search, stamps[:10])):
            stamps = [_FRACTION.sub("", stamp) for stamp in stamps]
        known_days, known_clocks = self._day_by_text, self._clock_by_text
        days, clocks = [], []
        for stamp in stamps:
            cut = stamp.find(":") - 2
            try:
                day, clock = known_days[stamp[:cut]], known_clocks[stamp[cut:]]
            except KeyError:
                day, clock = self._parse(stamp, cut)
            days.append(day)
            clocks.append(clock)
        return np.array(days, np.int64), np.array(clocks, np.int64)

    def _place(self, day: Day, example: str) -> int:
        if day not in self._days:
            self._days[day] = len(self._days)
            self._examples.append(example.strip(" ,T"))
        return self._days[day]

    def _parse(self, stamp: str, cut: int) -> tuple[int, int]:
        day_text, clock_text = split_stamp(stamp)
        day, clock = parse_day(day_text), parse_time_of_day(clock_text)
        if day is None or clock is None:
            return _UNREAD, _UNREAD
        self._check_zone(clock)
        found = self._place(day, day_text), clock.seconds * 2 + clock.in_utc
        if (stamp[:cut].strip(), stamp[cut:].strip()) == (day_text.strip(), clock_text):
            if len(self._clock_by_text) > _MOST_REMEMBERED:
                self._clock_by_text.clear()
            self._day_by_text[stamp[:cut]], self._clock_by_text[stamp[cut:]] = found
        return found

    def _check_zone(self, clock: TimeOfDay) -> None:
        if clock.unknown_zone and self._options.tz is None:
            raise InputError(
                Text(
                    "The times in {file} are in “{zone}”, which does not say which zone is meant. "
                    "Name it with --tz, such as --tz America/Mexico_City.",
                    file=self._file,
                    zone=clock.unknown_zone,
                )
            )

    def finish(self) -> NDArray[np.int64]:
        """Seconds since 1970 in UTC, for each stamp that was kept, in the file's order."""
        order = self._date_order()
        midnights = np.array([day.read(order) for day in self._days], np.int64) * _DAY_S
        clocks = self._clock_of_row.take()
        time: NDArray[np.int64] = midnights[self._day_of_row.take()]
        time += clocks >> 1
        if self._zone is not UTC and (skipped := to_utc(time, (clocks & 1) == 0, self._zone)):
            self.warnings.append(
                Text(
                    "Rows in the hour that summer time skips in {zone}: {count}. If the logger "
                    "keeps one time all year, give --tz its offset, such as UTC-4.",
                    zone=self._options.tz,
                    count=skipped,
                )
            )
        return time

    def _date_order(self) -> DateOrder:
        days = list(self._days)
        if given := self._options.date_order:
            if (wrong := self._first_misfit(given)) is not None:
                raise InputError(
                    Text(
                        "{file} has the date “{date}”, which does not fit --date-order {order}.",
                        file=self._file,
                        date=wrong,
                        order=given,
                    )
                )
            return given
        readings = {
            tuple(day.read(order) or 0 for day in days): order
            for order in reversed(_ORDERS)
            if self._first_misfit(order) is None
        }
        if not readings:
            raise InputError(
                Text(
                    "{file} mixes orders of date: “{one}” cannot be day first, and “{other}” "
                    "cannot be month first. Write all its dates one way.",
                    file=self._file,
                    one=self._first_misfit("dmy"),
                    other=self._first_misfit("mdy"),
                )
            )
        if len(readings) == 1:
            return next(iter(readings.values()))
        return self._likeliest(readings)

    def _likeliest(self, readings: dict[tuple[int, ...], DateOrder]) -> DateOrder:
        """A log runs from one day to the next; read the wrong way, it leaps by months."""
        for arrange in (np.asarray, np.unique):  # as in the file, or else sorted
            steps = {order: np.abs(np.diff(arrange(days))) for days, order in readings.items()}
            runs = {order: int(np.sum(step == 1)) for order, step in steps.items()}
            best, second = sorted(runs, key=runs.__getitem__, reverse=True)[:2]
            if clear := runs[best] > 2 * runs[second] and 2 * runs[best] >= len(steps[best]):
                break
        example = next(
            text
            for day, text in zip(self._days, self._examples, strict=True)
            if day.read(best) != day.read(second)
        )
        if not clear:
            raise InputError(
                Text(
                    "The dates in {file} are ambiguous, such as “{date}”. Add --date-order dmy if "
                    "the day comes first, mdy if the month does, or ymd if the year does.",
                    file=self._file,
                    date=example,
                )
            )
        self.warnings.append(
            Text(
                "Dates such as “{date}” are ambiguous. They were read as {order}, which makes the "
                "days follow one another; --date-order settles it.",
                date=example,
                order=best,
            )
        )
        return best

    def _first_misfit(self, order: DateOrder) -> str | None:
        pairs = zip(self._days, self._examples, strict=True)
        return next((text for day, text in pairs if day.read(order) is None), None)
