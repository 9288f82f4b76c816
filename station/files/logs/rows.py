"""From a table's cells to columns of numbers, with a count of what could not be read."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from station.errors import InputError
from station.files.logs.layout import Layout
from station.files.logs.options import LogOptions
from station.files.tables.growing import Growing
from station.files.tables.stamps import split_stamp
from station.files.tables.table import Block, Wanted
from station.files.tables.text_file import find_decimal_mark, to_number
from station.files.tables.time_column import TimeColumn
from station.records import Flag
from station.text import Text

FLAG_BITS = {Flag.UNSTEADY_LIGHT: 1, Flag.CLIPPED: 2, Flag.SENSOR_FAULT: 4, Flag.CLOCK_UNTRUSTED: 8}

# Ten years of minutes are 42 MB a column in doubles, so columns that need less get less.
_KINDS = {"ref_temp": "f4", "test_temp": "f4", "ratio": "f4", "ref_cleaned": "u1", "flags": "u1"}
_ERROR_CODES = [sign * code for sign in (1, -1) for code in (6999, 7999, 9999, 99999, 9999.9)]
_ERROR_CODES += [-999, -999.9, -999.99, -99.9]
# Far beyond any sensor, and near enough to 1 that no product or ratio of readings overflows.
_SMALLEST, _LARGEST = 1e-12, 1e30
_NO_VALUE = re.compile(
    r"|[-–—.?*]+|[-+]?(nan|inf(inity)?)|n/?[ad]|n\.[ad]\.|null|none|nil|missing|s/d|sin datos?|#.*",
    re.I,
)
# What a cleaning column may say, as bits. A number above 0, or a plain yes, is the reference.
_REF, _TEST = 1, 2
_CLEANED = {
    _REF: re.compile(r"true|yes|y|x|s[ií]|verdadero|ref(erence|erencia)?", re.I),
    _TEST: re.compile(r"test|prueba", re.I),
    _REF | _TEST: re.compile(r"both|amb[oa]s", re.I),
}
_NOT_CLEANED = re.compile(r"false|no|n|falso", re.I)
_UNIT_AFTER = re.compile(r"(?<=\d)\s*(A|W/m[2²]|[°º]\s?C|mm)$")


@dataclass
class _Tally:
    count: int = 0
    line: int = 0
    example: str = ""

    def add(self, count: int, line: int, example: object = "") -> None:
        if not self.count:
            self.line, self.example = int(line), str(example)[:40]
        self.count += int(count)


class LogRows:
    """Takes a table's blocks one by one, and keeps each row that has a time."""

    def __init__(self, layout: Layout, options: LogOptions, file: str, room: int) -> None:
        self._layout = layout
        self._file = file
        self._times = TimeColumn(file, options, room)
        self._columns = {role: Growing(_KINDS.get(role, "f8"), room) for role in layout.places}
        self._broken, self._untimed = _Tally(), _Tally()
        self._unread = {role: _Tally() for role in layout.places}
        flags = [place for role, place in layout.places.items() if role == "flags"]
        numbers = [place for role, place in layout.places.items() if role != "flags"]
        if set(numbers) & set(layout.time):
            raise InputError(Text("The column of times cannot hold readings too."))
        self.wanted = Wanted(layout.first_row, len(layout.names), [*layout.time, *flags], numbers)

    def __len__(self) -> int:
        return len(self._columns["ref"])

    def add(self, block: Block) -> None:
        if block.broken_lines:
            self._broken.add(len(block.broken_lines), block.broken_lines[0])
        stamps = self._stamps(block)
        timed = self._times.add(stamps)
        for row in np.flatnonzero(~timed):
            self._note_untimed(block, int(row), stamps[row])
        for role, place in self._layout.places.items():
            values = self._values(role, block.columns[place][timed], block.lines[timed])
            self._columns[role].extend(values)

    def finish(self) -> tuple[dict[str, NDArray[Any]], list[Text]]:
        """The columns by role, with `time`, in the file's order; and the warnings."""
        problems = self._lost_rows()
        if not len(self) or len(self) < self._broken.count + self._untimed.count:
            reason = problems[0] if problems else ""
            raise InputError(
                Text("Most of {file} cannot be read. {reason}", file=self._file, reason=reason)
            )
        columns: dict[str, NDArray[Any]] = {"time": self._times.finish()}
        columns |= {role: column.take() for role, column in self._columns.items()}
        if (cleaned := columns.get("ref_cleaned")) is not None:
            columns["ref_cleaned"] = cleaned & _REF > 0
            if (of_test := cleaned & _TEST > 0).any():
                columns["test_cleaned"] = of_test
        return columns, [*self._times.warnings, *problems, *self._lost_cells()]

    def _stamps(self, block: Block) -> list[str]:
        first, *second = (block.columns[place].tolist() for place in self._layout.time)
        if not second:
            return list(first)
        # A spreadsheet's dates carry a midnight of their own; a time may be just the hour.
        days = {day: split_stamp(day)[0].strip() for day in set(first)}
        clocks = {c: c if ":" in c else f"{c.strip() or '?'}:00" for c in set(second[0])}
        pairs = zip(first, second[0], strict=True)
        return [f"{days[day] or day} {clocks[clock]}" for day, clock in pairs]

    def _note_untimed(self, block: Block, row: int, stamp: str) -> None:
        """Count a lost row of readings. Units, titles and repeated headings are no loss."""
        names, places = self._layout.names, self._layout.places
        twins = [str(block.columns[places[role]][row]) for role in ("ref", "test")]
        if any(not math.isnan(to_number(cell)) for cell in twins):
            self._untimed.add(1, block.lines[row], stamp)
            return
        found = {place: str(cells[row]).strip() for place, cells in block.columns.items()}
        moved = any(cell != names[place] for place, cell in found.items())
        if moved and sum(bool(cell) and cell in names for cell in found.values()) > 1:
            raise InputError(
                Text(
                    "The columns of {file} change at line {line}. Split the file there.",
                    file=self._file,
                    line=int(block.lines[row]),
                )
            )

    def _values(self, role: str, cells: NDArray[Any], lines: NDArray[np.int64]) -> NDArray[Any]:
        if cells.dtype == object:
            codes, texts = pd.factorize(cells)
            if role == "flags":
                bits = [sum(b for flag, b in FLAG_BITS.items() if flag in t) for t in texts]
                return np.array(bits, np.uint8)[codes]
            decimal = find_decimal_mark(texts)
            numbers = np.array([to_number(text, decimal) for text in texts], np.float64)
            for code in np.flatnonzero(np.isnan(numbers)):
                numbers[code] = to_number(_UNIT_AFTER.sub("", texts[code].strip()), decimal)
            if role == "ref_cleaned":
                numbers = np.array(list(map(_cleaned, texts, numbers)), np.float64)
            odd = np.isnan(numbers)
            odd[odd] = [not _NO_VALUE.fullmatch(text.strip()) for text in texts[odd]]
            if len(rows := np.flatnonzero(odd[codes])):
                self._unread[role].add(len(rows), lines[rows[0]], cells[rows[0]])
            cells = numbers[codes]
            if role == "ref_cleaned":
                return np.nan_to_num(cells)
        values = np.where(np.isin(cells, _ERROR_CODES) | np.isinf(cells), np.nan, cells)
        values = np.where(np.abs(values) < _SMALLEST, 0.0, values.clip(-_LARGEST, _LARGEST))
        return values > 0 if role == "ref_cleaned" else values

    def _lost_rows(self) -> list[Text]:
        untimed = Text(
            "Rows left out because their time cannot be read: {count}. "
            "The first is line {line}, with “{value}”.",
            count=self._untimed.count,
            line=self._untimed.line,
            value=self._untimed.example,
        )
        broken = Text(
            "Rows left out because their cells do not match the headings: {count}. "
            "The first is line {line}.",
            count=self._broken.count,
            line=self._broken.line,
        )
        return [warning for warning in (untimed, broken) if warning.values["count"]]

    def _lost_cells(self) -> list[Text]:
        return [
            Text(
                "Cells of {column} that are not numbers, and count as missing: {count}. "
                "The first is “{value}” on line {line}.",
                column=self._layout.names[self._layout.places[role]],
                count=tally.count,
                value=tally.example,
                line=tally.line,
            )
            for role, tally in self._unread.items()
            if tally.count
        ]


def _cleaned(text: str, number: float) -> float:
    """Which twins a cell of the cleaning column names; NaN if that cannot be told."""
    if not math.isnan(number):
        return _REF * (0 < number < math.inf and number not in _ERROR_CODES)
    named = (bits for bits, words in _CLEANED.items() if words.fullmatch(text.strip()))
    return next(named, 0 if _NOT_CLEANED.fullmatch(text.strip()) else math.nan)
