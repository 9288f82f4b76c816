"""A user's text file: its encoding, its line ends, its delimiter and its decimal mark."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Literal, TextIO

from station.errors import InputError
from station.text import Text

DecimalMark = Literal[".", ","]
SPACES = " "  # as a delimiter: any run of blanks

_SAMPLE_BYTES = 1 << 16
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_USUAL_SIGNS = frozenset("áéíóúñüÁÉÍÓÚÑçãõêèàäöß°º²µ")
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
# Typeset minus signs, and the full-width forms of ASCII.
_PLAIN_SIGNS = {0x2212: "-", 0x2013: "-"} | {0xFEE0 + code: chr(code) for code in range(33, 127)}
_BLANK_GROUP = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")


def read_text(path: Path) -> str:
    """All of a small file."""
    return decode(path.read_bytes(), path.name)


def decode(data: bytes, name: str) -> str:
    """The text of a file that is already in memory; `name` is for messages."""
    return decode_stream(io.BytesIO(data), name).read()


def decode_stream(raw: BinaryIO, name: str) -> TextIO:
    """Text from a seekable stream of bytes. Closing the one closes the other."""
    try:
        encoding = find_encoding(raw.read(_SAMPLE_BYTES), name)
        raw.seek(0)
    except BaseException:
        raw.close()
        raise
    # A stray byte can spoil only its own cell, which then reads as no number.
    return io.TextIOWrapper(raw, encoding=encoding, errors="replace")


def find_encoding(start: bytes, name: str) -> str:
    """The codec of a file that begins with `start`. Raises `InputError` if it is not text."""
    if start.startswith(_OLD_EXCEL):
        raise InputError(
            Text("{file} is an old or locked Excel file. Save it as .xlsx or CSV.", file=name)
        )
    if start.startswith(_ARCHIVES):
        raise InputError(Text("{file} is compressed. Unpack it, or save it as CSV.", file=name))
    encoding = next((codec for mark, codec in _MARKED if start.startswith(mark)), None)
    encoding = encoding or _unmarked_encoding(start)
    text = start.decode(encoding, errors="replace")
    if len(_CONTROLS.findall(text)) > len(text) / 100:
        raise InputError(Text("{file} is not a text file. Export it as CSV.", file=name))
    return encoding


def _unmarked_encoding(start: bytes) -> str:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # The code pages agree on digits, so this choice can change only the look of a name.
        return max(
            ("utf-8", *_CODE_PAGES),
            key=lambda page: sum(s in _USUAL_SIGNS for s in start.decode(page, errors="replace")),
        )
    return "utf-8"


def find_delimiter(lines: Sequence[str]) -> str:
    """What separates the cells of these lines: a tab, `;`, `|`, `,` or `SPACES`."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0], re.I)):
        return declared[1]
    # Titles come first, so the later lines are the surer guide.
    filled = [line for line in lines if line.strip() and not line.startswith("#")]
    filled = filled[len(filled) // 2 :]

    def splits(delimiter: str) -> bool:
        rows = split_rows(filled, delimiter)
        return sum(len(row) > 1 and any(row[1:]) for row in rows) * 2 > len(filled)

    # The comma comes last, as it may be a decimal mark.
    for delimiter in "\t;|":
        if splits(delimiter):
            return delimiter
    commas_are_decimal = all(map(_is_spaced, filled))
    if splits(",") and not commas_are_decimal:
        return ","
    if filled and commas_are_decimal:
        return SPACES
    return max(",;\t", key="".join(lines).count)


def _is_spaced(line: str) -> bool:
    """Whether blanks part the line into cells, with no comma but as a decimal mark."""
    words = line.split()
    return len(words) > 1 and all(
        "," not in word or re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", word) for word in words
    )


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The trimmed cells of each line. A stray quote spoils its own line and no other."""
    for line in lines:
        line = line.replace("\0", "").strip("\r\n\x1a\ufeff")
        if '"' not in line:
            cells = line.split(None if delimiter == SPACES else delimiter)
        else:
            line = line.strip() if delimiter == SPACES else line
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        yield [cell.strip() for cell in cells]


def find_decimal_mark(cells: Iterable[str], delimiter: str = ",") -> DecimalMark:
    """The decimal mark of these cells. Those that are not numbers are passed over.

    `1,234` alone could be either. It is a thousand only beside cells that show the other mark
    as decimal, or beside whole numbers in the hundreds.
    """
    sure = {".": 0, ",": 0}
    unsure = {".": 0, ",": 0}
    hundreds = 0
    for cell in map(_tidy, cells):
        if not _NUMBER.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            unsure[grouped[1]] += 1
        elif (last := max(cell.rfind("."), cell.rfind(","))) < 0:
            hundreds += len(cell) == 3 and cell.isdigit() and cell != "999"
        elif cell.count(cell[last]) == 1:
            sure[cell[last]] += 1
    if any(sure.values()):
        return "," if sure[","] > sure["."] else "."
    if any(unsure.values()):
        commas = unsure[","] > unsure["."]
        return "," if commas != (hundreds * 4 > sum(unsure.values())) else "."
    return "," if delimiter == ";" else "."


def to_number(cell: str, decimal: DecimalMark = ".") -> float:
    """The number in a cell, or NaN. `decimal` settles what the cell itself leaves open."""
    cell = _tidy(cell)
    if not _NUMBER.fullmatch(cell):
        return math.nan
    if "." in cell and "," in cell:
        group = "," if cell.rfind(".") > cell.rfind(",") else "."
        if not _GROUPED.fullmatch(cell[: max(cell.rfind("."), cell.rfind(","))]):
            return math.nan
        cell = cell.replace(group, "")
    elif (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != decimal:
        cell = cell.replace(grouped[1], "")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _tidy(cell: str) -> str:
    # A leading apostrophe or ="…" is how a spreadsheet keeps a number as text.
    cell = cell.strip().lstrip("='").strip("\"'").translate(_PLAIN_SIGNS)
    return _BLANK_GROUP.sub("", cell)
