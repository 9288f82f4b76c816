"""Another logger's record of twin modules, read into columns."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from station.errors import InputError
from station.files.logs.layout import Layout, find_layout
from station.files.logs.options import LogOptions
from station.files.logs.order import apply_station_marks, put_in_order
from station.files.logs.rows import LogRows
from station.files.logs.units import Unit, convert_twins, convert_weather, current_at_stc
from station.files.tables.frame import FrameTable, zone_of
from station.files.tables.table import Table, TextTable, count_lines
from station.files.tables.workbook import open_sheets
from station.records import Twin
from station.settings.module import Module
from station.text import Text

__all__ = ["MAX_BYTES", "MAX_ROWS", "Log", "LogOptions", "read_frame", "read_log"]

MAX_ROWS = 8_000_000  # fifteen years of one-minute rows
MAX_BYTES = 2_000_000_000

_LONGEST_STEP_S = 7200

Floats = NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Log:
    """Rows in order of time, each time once. A missing value is NaN; a missing column, `None`.

    `time` is in seconds since 1970, in UTC. `ref` and `test` are in `unit`, temperatures in °C,
    and `rain` in mm a row. `columns` has the file's name for each of them.

    `calibrated` says that `ref` includes its K already, as a station's own files do, so that no K
    is to be estimated; `k_ref` is that K, where the file states it. Where such a file gated a
    reading, `test` is NaN and `flags` says why, in `log_rows.FLAG_BITS`. `isc_stc` is the current
    that stands for 1000 W/m², as given or as estimated.
    """

    time: NDArray[np.int64]
    ref: Floats
    test: Floats
    unit: Unit
    step_s: float
    ref_temp: Floats | None = None
    test_temp: Floats | None = None
    rain: Floats | None = None
    ref_cleaned: NDArray[np.bool_] | None = None
    flags: NDArray[np.uint8] | None = None
    k_ref: Floats | None = None
    isc_stc: float | None = None
    calibrated: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    warnings: list[Text] = field(default_factory=list)
    options: LogOptions = field(default_factory=LogOptions)
    test_cleaned: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.time)

    def rows(self, start: int, stop: int) -> "Log":
        """A view of some of the rows."""
        arrays = {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        views: dict[str, Any] = {name: values[start:stop] for name, values in arrays.items()}
        return replace(self, **views)

    def cleanings(self, twin: Twin) -> list[int]:
        """The times of a module's cleanings. A button that is held down for minutes marks one."""
        marked = self.ref_cleaned if twin == "ref" else self.test_cleaned
        times = self.time[:0] if marked is None else self.time[marked]
        return list(times[np.unique(times // 3600, return_index=True)[1]].tolist())

    def irradiances(self, module: Module, k_ref: float = 1.0) -> tuple[Floats, Floats]:
        """Effective irradiance of the reference, times `k_ref`, and of the test module, in W/m².

        Currents are corrected for temperature (IEC 60904-10); irradiances have been already.
        The arrays may be the log's own: do not write to them.
        """
        if self.unit == "W/m2":
            return self.ref if k_ref == 1 else self.ref * k_ref, self.test
        per_ampere = 1000.0 / (self.isc_stc or module.string_i_sc)
        alpha = module.alpha_per_c
        return (
            _corrected(self.ref, self.ref_temp, self.test_temp, alpha, per_ampere * k_ref),
            _corrected(self.test, self.test_temp, self.ref_temp, alpha, per_ampere),
        )


def _corrected(
    isc: Floats, temp: Floats | None, twin_temp: Floats | None, alpha: float, scale: float
) -> Floats:
    # As in the station's own test, one sensor stands in for a dead one.
    result = np.full(len(isc), 25.0)
    for known in (twin_temp, temp):
        if known is not None:
            np.copyto(result, known, where=~np.isnan(known))
    result -= 25.0
    result *= -alpha
    result += 1.0
    result *= isc
    result *= scale
    return result


def read_log(
    path: Path | str,
    options: LogOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> Log:
    """Read CSV, TSV, TOA5, xlsx or ThingSpeak's export. Raises `InputError` naming what is wrong.

    `progress` is called now and then with the share of the file that has been read, from 0 to 1.
    """
    path, options = Path(path), options or LogOptions()
    with _opened(path) as raw:
        is_workbook = raw.read(4) == b"PK\x03\x04"
        lines = 0 if is_workbook else count_lines(raw) + 1
        if lines > MAX_ROWS:
            raise _too_large(path.name)
        table, layout, warnings = (_find_sheet if is_workbook else _text_table)(
            raw, path.name, options
        )
        return _read_table(table, layout, options, path.name, lines, warnings, progress)


def read_frame(frame: pd.DataFrame, options: LogOptions | None = None) -> Log:
    """Read a DataFrame as if it were a file. Times that know their zone need no `tz`."""
    options, name = options or LogOptions(), "The DataFrame"
    table = FrameTable(frame)
    layout = find_layout(table.head, options, name)
    options = replace(options, tz=options.tz or zone_of(table.column(layout.time[0])))
    return _read_table(table, layout, options, name, len(frame), [], None)


def _read_table(
    table: Table,
    layout: Layout,
    options: LogOptions,
    file: str,
    lines: int,
    warnings: list[Text],
    progress: Callable[[float], None] | None,
) -> Log:
    rows = LogRows(layout, options, file, lines)
    for block in table.blocks(rows.wanted):
        rows.add(block)
        if progress:
            progress(table.share_read())
    columns, unread = rows.finish()
    warnings += unread
    calibrated = apply_station_marks(columns, layout, options)
    warnings += put_in_order(columns, file)
    time = columns["time"]
    step_s = float(np.median(np.diff(time[-500_000:]))) if len(time) > 1 else 0.0
    time += round({"start": step_s, "middle": 0, "end": -step_s}[options.stamp] / 2)
    unit, doubts = convert_twins(columns, layout, options.unit)
    warnings += doubts + convert_weather(columns, layout, step_s)
    isc_stc = None
    if unit == "A":
        isc_stc, doubts = current_at_stc(columns["ref"], options.isc_stc)
        warnings += doubts
    if step_s > _LONGEST_STEP_S:
        warnings.append(
            Text(
                "The rows are {hours:.3g} h apart, and a day's ratio needs several around noon. "
                "If the time of day has a column of its own, give --time DATE,TIME.",
                hours=step_s / 3600,
            )
        )
    names = {role: layout.names[place] for role, place in layout.places.items() if role in columns}
    return Log(
        **columns,
        unit=unit,
        step_s=step_s,
        isc_stc=isc_stc,
        calibrated=calibrated,
        columns={"time": ", ".join(layout.names[place] for place in layout.time)} | names,
        warnings=warnings,
        options=options,
    )


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(
            Text("{file} cannot be opened: {reason}.", file=str(path), reason=error.strerror)
        ) from None
    with raw:
        if path.is_fifo():
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(raw, copy)
                copy.seek(0)
                yield copy
        elif not path.is_file():
            raise InputError(Text("{file} is not a text file. Export it as CSV.", file=str(path)))
        elif path.stat().st_size > MAX_BYTES:
            raise _too_large(path.name)
        else:
            yield raw


def _too_large(file: str) -> InputError:
    return InputError(
        Text(
            "{file} is past the limit of {rows} million rows or {size} GB. "
            "Split it, or average it to longer steps.",
            file=file,
            rows=MAX_ROWS // 10**6,
            size=MAX_BYTES // 10**9,
        )
    )


def _text_table(raw: BinaryIO, file: str, options: LogOptions) -> tuple[Table, Layout, list[Text]]:
    table = TextTable(raw, file)
    return table, find_layout(table.head, options, file), []


def _find_sheet(raw: BinaryIO, file: str, options: LogOptions) -> tuple[Table, Layout, list[Text]]:
    """The first worksheet that holds a log."""
    logs, refusals = [], []
    for sheet in open_sheets(raw, file, options.sheet):
        try:
            logs.append((sheet, find_layout(sheet.head, options, file)))
        except InputError as refusal:
            refusals.append((len(sheet.head), refusal))
    if not logs:
        raise max(refusals, key=lambda pair: pair[0])[1]
    others = Text(
        "Only the sheet “{sheet}” was read. Choose another with --sheet: {sheets}.",
        sheet=logs[0][0].title,
        sheets=", ".join(sheet.title for sheet, _ in logs[1:]),
    )
    return *logs[0], [others] if logs[1:] else []
