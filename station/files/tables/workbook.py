"""The worksheets of an xlsx file, as tables."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import MAXYEAR, datetime, time, timedelta
from itertools import islice
from typing import Any, BinaryIO

from station.errors import InputError
from station.files.tables.table import HEAD_ROWS, Block, Wanted, gather
from station.text import Text

# A full worksheet of twenty columns unpacks to about 800 MB.
MAX_UNPACKED_BYTES = 1_000_000_000
_BLOCK_ROWS = 5000
_MOST_ROWS = 1 << 20  # of an Excel worksheet


class SheetTable:
    """One worksheet. Formulas give the values that the spreadsheet last computed."""

    def __init__(self, sheet: Any, file: str) -> None:
        self.title: str = sheet.title
        self._sheet = sheet
        self._file = file
        self._rows_stated = sheet.max_row or 1
        self._rows_read = 0
        # Some writers state a wrong size, and openpyxl would stop there.
        sheet.reset_dimensions()
        self.head = list(islice(self._rows(), HEAD_ROWS))

    def share_read(self) -> float:
        return min(self._rows_read / self._rows_stated, 1.0)

    def blocks(self, wanted: Wanted) -> Iterator[Block]:
        rows = islice(self._rows(), wanted.first_row, None)
        self._rows_read = wanted.first_row
        # Cells cannot shift in a worksheet, so a note beside the table does no harm.
        while some := [row[: wanted.width] for row in islice(rows, _BLOCK_ROWS)]:
            block = gather(some, self._rows_read + 1, wanted)
            self._rows_read += len(some)
            yield block

    def _rows(self) -> Iterator[list[str]]:
        rows = self._sheet.iter_rows(values_only=True)
        # openpyxl makes up the empty rows before any row number that the file states.
        for _ in range(0, _MOST_ROWS + HEAD_ROWS, HEAD_ROWS):
            with _explained(self._file):
                some = list(islice(rows, HEAD_ROWS))
            if not some:
                return
            yield from ([_as_text(value) for value in row] for row in some)
        raise _damaged(self._file)


def open_sheets(raw: BinaryIO, file: str, title: str | None) -> list[SheetTable]:
    """The worksheet called `title`, or all of them."""
    import openpyxl

    with _explained(file):
        parts = zipfile.ZipFile(raw).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError(Text("{file} is compressed. Unpack it, or save it as CSV.", file=file))
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise InputError(Text("{file} is too large a workbook. Save it as CSV.", file=file))
    with _explained(file):
        sheets = openpyxl.load_workbook(raw, read_only=True, data_only=True).worksheets
    chosen = [s for s in sheets if title is None or s.title.casefold() == title.casefold()]
    if not chosen:
        raise InputError(
            Text(
                "{file} has no sheet “{sheet}”. Its sheets are: {sheets}.",
                file=file,
                sheet=title or "",
                sheets=", ".join(sheet.title for sheet in sheets),
            )
        )
    return [SheetTable(sheet, file) for sheet in chosen]


@contextmanager
def _explained(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that openpyxl drops
            yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets zip, XML, key and value errors through
        raise _damaged(file) from error


def _damaged(file: str) -> InputError:
    return InputError(Text("{file} is a damaged workbook. Open it and save it again.", file=file))


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # The exponent keeps 1.234 from being taken for a thousand.
        return f"{value:.15e}"
    if isinstance(value, datetime):
        # Times are fractions of a day in the file, so 10:00 may come back as 09:59:59.999.
        rounding = timedelta(seconds=0.5 if value.year < MAXYEAR else 0)
        return (value + rounding).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = timedelta(
            hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6
        )
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value).strip()
