"""What `station iv` does: read files of curves, analyse each curve, and draw them."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from station.errors import InputError
from station.files.curves.columns import AMPERES, VOLTS
from station.files.curves.layout import CurveOptions
from station.files.curves.reader import Curve, read_curves
from station.files.reports.plot_curves import Plotted, plot_curves
from station.iv.stc import METHODS, Method
from station.iv.trace import traces
from station.scheduler.analysing.datasheet import Datasheet
from station.scheduler.analysing.watcher import UNWATCHED, Watcher
from station.settings.option import check_choice, check_limits

LIMITS = {"temp": (-60, 120), "irradiance": (0, 2000)}

_LARGEST_FILE = 200_000_000
# No string that a tracer can sweep gives this many amperes.
_MOST_AMPERES = 200

_Result = dict[str, Any]


@dataclass(frozen=True)
class Judge:
    """What curves are analysed with. A `temp` or an `irradiance` overrules the file's."""

    sheet: Datasheet
    temp: float | None = None
    irradiance: float | None = None
    stc_method: Method = METHODS[0]

    def __post_init__(self) -> None:
        check_limits(vars(self), LIMITS)
        check_choice("stc_method", self.stc_method, METHODS)

    def analyse(self, curve: Curve, file: str | None = None) -> _Result:
        """One of the objects that `station iv --json` lists."""
        from station.iv.analysis import analyse_curve

        temp = curve.temp if self.temp is None else float(self.temp)
        irradiance = curve.irradiance if self.irradiance is None else float(self.irradiance)
        module = self.sheet.module_for(curve.module)
        analysis = analyse_curve(
            curve.voltage,
            curve.current,
            module=module,
            cells=self.sheet.cells or curve.cells,
            temp=temp,
            irradiance=irradiance,
            stc_method=self.stc_method,
            coefficients=self.sheet.coefficients,
            area_m2=self.sheet.area_m2,
        )
        # A file that could not be read has said why already.
        unread = curve.warnings and not curve.voltage
        about = {
            "file": file,
            "curve": curve.name,
            "time": curve.time,
            "module": curve.module,
            "datasheet": module and (module.name or f"{module.p_mp:.4g} W"),
            "irradiance": irradiance,
            "temp": temp,
        }
        return (
            about
            | analysis
            | {"warnings": curve.warnings + ([] if unread else analysis["warnings"])}
        )


def read_curve_file(file: str, options: CurveOptions) -> list[Curve]:
    """`-` is the standard input."""
    check_choice("voltage_unit", options.voltage_unit or "V", tuple(VOLTS))
    check_choice("current_unit", options.current_unit or "A", tuple(AMPERES))
    try:
        with sys.stdin.buffer if file == "-" else Path(file).open("rb") as stream:
            data = stream.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{file} is over 200 MB. Split it, or export fewer days.")
    return read_curves(data, "The input" if file == "-" else file, options)


def analyse_files(
    files: Sequence[str],
    options: CurveOptions,
    judge: Judge,
    watcher: Watcher = UNWATCHED,
    *,
    plot: Path | None = None,
) -> tuple[list[_Result], list[str]]:
    """What `station iv --json` prints, and what was wrong with each file that was not read.

    If none was read, there are no results.
    """
    curves: list[tuple[str, Curve]] = []
    unread: list[str] = []
    for file in files:
        try:
            curves += [(file, curve) for curve in read_curve_file(file, options)]
        except InputError as error:
            unread.append(error.message)
            # One bad file must not cost the results of the others, nor shift them in the list.
            curves.append((file, Curve(warnings=[error.message])))
    if unread and len(unread) == len(files):
        return [], unread
    results = []
    with watcher.stage("Analysing", len(curves), "curves") as advance:
        for file, curve in curves:
            results.append(result := judge.analyse(curve, file))
            if (result["i_sc"] or 0) > _MOST_AMPERES and not options.current_unit:
                result["warnings"].append(
                    "The current is very large. If it is in mA, add --current-unit mA."
                )
            advance(1)
    if plot:
        plot_curves([_plotted(c, r) for (_, c), r in zip(curves, results, strict=True)], plot)
    return results, unread


def title_of(result: _Result) -> str:
    name = Path(result["file"]).name
    title = name if result["curve"] is None else f"{name}, curve {result['curve']}"
    return "".join(letter if letter.isprintable() else "?" for letter in title)


def conditions_of(result: _Result) -> str:
    units = {"irradiance": "W/m²", "temp": "°C"}
    return ", ".join(
        f"{result[k]:.4g} {unit}" for k, unit in units.items() if result[k] is not None
    )


def kinds_of(result: _Result) -> str:
    return ", ".join(finding["kind"] for finding in result["findings"])


def _plotted(curve: Curve, result: _Result) -> Plotted:
    lines = traces(curve.voltage, curve.current, result)
    if "steps" in kinds_of(result):
        del lines["fit"]
    verdict = "no curve" if result["fit"] is None else kinds_of(result).replace("_", " ")
    note = "; ".join(filter(None, (conditions_of(result), verdict)))
    return Plotted(title_of(result), lines, result["v_mp"], result["i_mp"], note)
