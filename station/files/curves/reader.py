"""I-V curves from the file of any tracer: text or xlsx, one curve or many."""

import io
import math
from dataclasses import dataclass, field
from statistics import median

from station.errors import InputError
from station.files.curves.columns import (
    AMPERES,
    VOLTS,
    in_our_units,
    noted_conditions,
    unit_of,
)
from station.files.curves.layout import (
    CurveOptions,
    Layout,
    Row,
    cell_at,
    count_numbers,
    find_layout,
    is_comment,
    is_summary,
    no_points,
    refuse_split_decimals,
    split_unit,
)
from station.files.tables.text_file import (
    DecimalMark,
    decode,
    find_decimal_mark,
    find_delimiter,
    split_rows,
    to_number,
)
from station.text import Text

_HEAD_ROWS = 300
# Loggers write these for a failed reading, and meters a huge number such as 9.9e37.
_NO_READING = (-9999.0, -999.0, -7999.0)
_OVERLOAD = 1e30


@dataclass
class Curve:
    """Points in V and A, with the file's own order and sign, and what it says about them."""

    name: str | None = None
    voltage: list[float] = field(default_factory=list)
    current: list[float] = field(default_factory=list)
    time: str | None = None
    module: str | None = None
    irradiance: float | None = None
    temp: float | None = None
    cells: int | None = None
    warnings: list[str] = field(default_factory=list)


def read_curves(data: bytes, file: str, options: CurveOptions | None = None) -> list[Curve]:
    """The curves in the bytes of a file, in its order. Raises `InputError` if it has no points."""
    options = options or CurveOptions()
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, file, options)
    lines = decode(data, file).split("\n")
    delimiter = find_delimiter([line for line in lines[:_HEAD_ROWS] if not is_comment(line)])
    # The headings may stand in a comment, as NumPy writes them.
    bare = (line.lstrip("#%/!* ") if is_comment(line) else line for line in lines)
    return _read_table(list(split_rows(bare, delimiter)), lines, delimiter, file, options)


def _read_workbook(data: bytes, file: str, options: CurveOptions) -> list[Curve]:
    from station.files.tables.table import Wanted
    from station.files.tables.workbook import open_sheets

    found, errors = {}, []
    for sheet in open_sheets(io.BytesIO(data), file, None):
        width = max(map(len, sheet.head), default=0)
        blocks = sheet.blocks(Wanted(0, width, range(width), ()))
        rows = [list(row) for block in blocks for row in zip(*block.columns.values(), strict=True)]
        rows = [[_shortened(cell) for cell in row] for row in rows]
        try:
            found[sheet.title] = _read_table(rows, list(map("\t".join, rows)), "", file, options)
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else InputError(Text("{file} is empty.", file=file))
    for title, curves in found.items():
        for curve in curves if len(found) > 1 else ():
            curve.name = f"{title} {curve.name or ''}".strip()
    return [curve for curves in found.values() for curve in curves]


def _shortened(cell: str) -> str:
    """A worksheet's float without its exponent, which a note's reader would not expect."""
    return f"{to_number(cell):.12f}" if "e" in cell and not math.isnan(to_number(cell)) else cell


def _read_table(
    rows: list[Row], lines: list[str], delimiter: str, file: str, options: CurveOptions
) -> list[Curve]:
    if not any(map(any, rows)):
        raise InputError(Text("{file} is empty.", file=file))
    layout = find_layout(rows[:_HEAD_ROWS], lines, file, options)
    body = [
        (n, rows[n])
        for n in range(layout.first_row, len(rows))
        if any(rows[n]) and rows[n] != layout.headings
        if not is_comment(lines[n]) and not is_summary(rows[n])
    ]
    scales = {"voltage": 1.0, "current": 1.0}
    # A row of words right under the headings holds their units.
    has_units = bool(body) and not count_numbers(body[0][1])
    below = body.pop(0)[1] if has_units else []
    units = {
        role: unit_of(cell_at(below, place)) or unit_of(cell_at(layout.headings, place))
        for role, place in layout.places.items()
    }
    for role, known in (("voltage", VOLTS), ("current", AMPERES)):
        scales[role] = known.get(getattr(options, f"{role}_unit") or units[role] or "", 1.0)
    refuse_split_decimals(body, layout, delimiter, file)
    # Whole milliamperes say nothing of the mark that the volts use.
    cells = [
        split_unit(cell_at(row, layout.places[role]))[0]
        for _, row in body[:2000]
        for role in scales
    ]
    decimal = find_decimal_mark((cell for cell in cells if not cell.isdigit()), delimiter)

    groups: dict[str, list[tuple[int, Row]]] = {}
    name = ""
    for n, row in body:
        # A spreadsheet often names a curve on its first row only.
        name = cell_at(row, layout.places.get("curve")) or name
        groups.setdefault(name, []).append((n, row))
    noted: dict[str, float] = {}
    for line in lines[: layout.first_row]:
        noted |= noted_conditions(line)
    curves = [
        _curve(name, part, layout, decimal, scales, units, noted) for name, part in groups.items()
    ]
    if not any(curve.voltage for curve in curves):
        raise no_points(file, [row for _, row in body] or rows[: layout.first_row])
    return [curve for curve in curves if curve.voltage or len(groups[curve.name or ""]) > 1]


def _curve(
    name: str,
    rows: list[tuple[int, Row]],
    layout: Layout,
    decimal: DecimalMark,
    scales: dict[str, float],
    units: dict[str, str | None],
    noted: dict[str, float],
) -> Curve:
    def number(cell: str, role: str) -> float:
        digits, unit = split_unit(cell)
        value = to_number(digits, decimal)
        scale = (VOLTS | AMPERES).get(unit or "", scales.get(role, 1.0))
        return math.nan if value in _NO_READING or abs(value) > _OVERLOAD else value * scale

    def numbers(role: str) -> list[float]:
        place = layout.places.get(role)
        return [] if place is None else [number(cell_at(row, place), role) for _, row in rows]

    def condition(role: str) -> float | None:
        given = [value for value in numbers(role) if not math.isnan(value)]
        return in_our_units(role, median(given), units[role]) if given else noted.get(role)

    curve = Curve(
        name=name or None,
        time=cell_at(rows[0][1], layout.places.get("time")) or None,
        module=cell_at(rows[0][1], layout.places.get("module")) or None,
        irradiance=condition("irradiance"),
        temp=condition("temp"),
        cells=max(round(condition("cells") or 0), 0) or None,
        warnings=list(layout.warnings),
    )
    skipped = []
    for (n, _), volts, amps in zip(rows, numbers("voltage"), numbers("current"), strict=True):
        if math.isnan(volts + amps):
            skipped.append(n + 1)
        else:
            curve.voltage.append(volts)
            curve.current.append(amps)
    if skipped:
        curve.warnings.append(
            Text(
                "Rows left out for want of a number: {count}, the first on line {line}.",
                count=len(skipped),
                line=skipped[0],
            )
        )
    return curve
