"""A text file or a worksheet as rows of cells, read a block at a time in bounded memory."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from station.errors import InputError
from station.files.tables.text_file import (
    SPACES,
    decode_stream,
    find_decimal_mark,
    find_delimiter,
    split_rows,
)
from station.text import Text

HEAD_ROWS = 300
_BLOCK_CHARS = 1 << 21
_LONGEST_LINE = 1 << 17


@dataclass(frozen=True)
class Block:
    """Some rows, by column. A column holds floats if every cell was a plain number, else text."""

    columns: dict[int, NDArray[Any]]
    lines: NDArray[np.int64]
    broken_lines: Sequence[int] = ()


@dataclass(frozen=True)
class Wanted:
    """The part of a table to read: the rows from `first_row`, which have `width` cells."""

    first_row: int
    width: int
    texts: Sequence[int]
    numbers: Sequence[int]


class Table(Protocol):
    head: list[list[str]]

    def blocks(self, wanted: Wanted) -> Iterator[Block]: ...

    def share_read(self) -> float:
        """How far through the file the blocks have come, from 0 to 1."""


def count_lines(raw: BinaryIO) -> int:
    """The lines of a text file, counted at the speed of the disk."""
    raw.seek(0)
    end = b"\n" if b"\n" in raw.read(_LONGEST_LINE) else b"\r"
    raw.seek(0)
    return sum(part.count(end) for part in iter(lambda: raw.read(_BLOCK_CHARS), b""))


class TextTable:
    """CSV, TSV, TOA5 and the like."""

    def __init__(self, raw: BinaryIO, name: str) -> None:
        self._name = name
        self._raw = raw
        self._size = raw.seek(0, io.SEEK_END)
        raw.seek(0)
        self._text = decode_stream(raw, name)
        lines = [line for _ in range(HEAD_ROWS) if (line := self._line())]
        self._delimiter = find_delimiter(lines)
        self.head = list(split_rows(lines, self._delimiter))
        self._head_lines = lines

    def share_read(self) -> float:
        return self._raw.tell() / max(self._size, 1)

    def blocks(self, wanted: Wanted) -> Iterator[Block]:
        rows = self.head[wanted.first_row :]
        cells = (row[place] for row in rows for place in wanted.numbers if place < len(row))
        decimal = "." if self._delimiter == "," else find_decimal_mark(cells, self._delimiter)
        usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else wanted.width
        line = wanted.first_row + 1
        text = "".join(self._head_lines[wanted.first_row :])
        while text := text + self._text.read(_BLOCK_CHARS) + self._line():
            # A card that lost power pads its last line with NULs.
            text = text.replace("\0", "")
            whole, end, last = text.rpartition("\n")
            if whole or end:
                yield self._quickly(whole + end, line, wanted, decimal) or self._carefully(
                    whole.split("\n"), line, wanted
                )
                line += whole.count("\n") + 1
            if last.strip():
                # The logger may have been writing this line, and half a number is a wrong number.
                cut_short = len(next(split_rows([last], self._delimiter))) < usual
                block = self._carefully([] if cut_short else [last], line, wanted)
                yield Block(block.columns, block.lines, [line]) if cut_short else block
            text = ""

    def _line(self) -> str:
        line = self._text.readline(_LONGEST_LINE)
        if len(line) == _LONGEST_LINE and line.strip("\0"):
            raise InputError(
                Text("{file} is not a table: its lines are too long.", file=self._name)
            )
        return line

    def _carefully(self, lines: list[str], line: int, wanted: Wanted) -> Block:
        return gather(split_rows(lines, self._delimiter), line, wanted)

    def _quickly(self, text: str, line: int, wanted: Wanted, decimal: str) -> Block | None:
        """The block through pandas' parser, or `None` unless all its rows have the same shape."""
        if self._delimiter == SPACES or not self._delimiter.isascii():
            return None
        data = text.encode()
        count, mark = data.count(b"\n"), self._delimiter.encode()
        marks = data.count(mark, 0, data.find(b"\n"))
        # Some loggers close each row with a delimiter that the headings lack.
        width = marks if data.count(mark + b"\n") == count and marks == wanted.width else marks + 1
        places = sorted({*wanted.texts, *wanted.numbers})
        if not places[-1] < width <= wanted.width or not _is_regular(data, mark, marks):
            return None
        blanks: dict[Any, list[str]] = {
            place: ["", "NAN", "NaN", "nan"] for place in wanted.numbers
        }
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=self._delimiter,
                decimal=decimal,
                header=None,
                usecols=places,
                dtype=dict.fromkeys(wanted.texts, object),
                keep_default_na=False,
                na_values=blanks,
                skipinitialspace=True,
                low_memory=False,
            )
        except ValueError:
            return None
        if len(frame) != count:
            return None
        columns = {place: frame[place].to_numpy(object) for place in wanted.texts}
        for place in wanted.numbers:
            cells = frame[place]
            if cells.dtype.kind in "iuf":
                columns[place] = cells.to_numpy(np.float64)
            else:
                columns[place] = cells.astype("string").to_numpy(object, na_value="")
        return Block(columns, np.arange(line, line + count))


def _is_regular(data: bytes, mark: bytes, marks_a_line: int) -> bool:
    signs = np.frombuffer(data, np.uint8)
    ends, marks = np.flatnonzero(signs == 10), np.flatnonzero(signs == mark[0])
    expected = np.arange(1, len(ends) + 1) * marks_a_line
    return np.array_equal(np.searchsorted(marks, ends), expected)


def gather(rows: Iterable[Sequence[str]], first_line: int, wanted: Wanted) -> Block:
    """Rows of text as a block. One with too many cells is broken: they may have shifted."""
    kept, lines, broken = [], [], []
    for line, row in enumerate(rows, first_line):
        if any(row[wanted.width :]):
            broken.append(line)
        elif any(row):
            kept.append(row)
            lines.append(line)
    columns = {
        place: np.array([row[place] if place < len(row) else "" for row in kept], object)
        for place in (*wanted.texts, *wanted.numbers)
    }
    return Block(columns, np.array(lines, np.int64), broken)
