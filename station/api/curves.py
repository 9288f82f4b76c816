"""I-V curves as DataFrames, and their analysis."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from station.api.common import PathLike, Warner, as_folder, as_path, refuse_unknown
from station.errors import InputError
from station.files.curves.layout import CurveOptions
from station.files.curves.reader import Curve
from station.files.reports.plot_curves import image_format
from station.iv.stc import Method
from station.scheduler.analysing.curves import Judge, analyse_files, read_curve_file
from station.scheduler.analysing.datasheet import FIGURES, choose_datasheet

_COLUMNS = ("voltage", "current", "voltage_unit", "current_unit")
_JUDGING = ("temp", "irradiance", "stc_method", "module", "data", *FIGURES)


def read_curves(
    path: PathLike,
    *,
    voltage: str | int | None = None,
    current: str | int | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
) -> list[pd.DataFrame]:
    """Read the I-V curves in any tracer's file.

    Parameters
    ----------
    path : str or path-like
        CSV, text or xlsx, with one curve or many.
    voltage, current : str or int, optional
        A column's heading, or its number from 1, where the headings do not say.
    voltage_unit, current_unit : str, optional
        Such as ``"mV"`` and ``"mA"``, where the headings do not say.

    Returns
    -------
    list of DataFrame
        One for each curve, with ``voltage`` [V] and ``current`` [A] in the file's own order and
        sign. ``attrs`` has what the file says of it, or None: ``name``, ``time``, ``module``,
        ``irradiance`` [W/m²], ``temp`` [°C] and ``cells``; and the ``warnings``, which are also
        issued as `UserWarning`.
    """
    options = _curve_options(voltage, current, voltage_unit, current_unit)
    frames = []
    for curve in read_curve_file(str(as_path(path)), options):
        about = dict(vars(curve))
        points = {name: about.pop(name) for name in ("voltage", "current")}
        frames.append(pd.DataFrame(points, dtype=float))
        frames[-1].attrs.update(about)
        for warning in curve.warnings:
            warnings.warn(str(warning), stacklevel=2)
    return frames


def analyse_curve(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    temp: float | None = None,
    irradiance: float | None = None,
    stc_method: Method = "iec2",
    module: str | None = None,
    data: PathLike | None = None,
    **datasheet: Any,
) -> dict[str, Any]:
    """Key points, the single-diode fit, STC values and faults of one I-V curve.

    Parameters
    ----------
    voltage, current : array-like
        In any order and of either sign. Points with a NaN are left out. [V], [A]
    temp : float, optional
        Of the cells. [°C]
    irradiance : float, optional
        In the plane of the module. [W/m²]
    stc_method : {"iec2", "iec1", "simple"}, default "iec2"
        Procedure 2 or 1 of [1]_, or the simple way. It needs `temp` and `irradiance`.
    module : str, optional
        A name in the CEC table, in its own spelling or in pvlib's.
    data : str or path-like, optional
        A station's folder, for its module's datasheet.
    isc, voc, imp, vmp, pmp : float, optional
        One module's datasheet at STC. [A], [V], [W]
    alpha : str, optional
        Temperature coefficient of Isc, with its unit: ``"0.05 %/C"`` or ``"1.5 mA/C"``.
    beta, gamma : float, optional
        Temperature coefficients of Voc and Pmp. [%/°C]
    area : float, optional
        Of one module. [m²]
    cells, series, parallel : int, optional
        Cells in series in a module, modules in a string, and strings.

    Returns
    -------
    dict
        The keys of `station iv --json`; what cannot be known is None. ``i_sc``, ``v_oc``,
        ``i_mp``, ``v_mp`` and ``p_mp`` are named as in `pvlib.pvsystem.singlediode`, and ``fit``
        holds its five arguments: ``photocurrent`` [A], ``saturation_current`` [A],
        ``resistance_series`` [Ω], ``resistance_shunt`` [Ω] and ``nNsVth`` [V].

    References
    ----------
    .. [1] IEC 60891, Photovoltaic devices: procedures for temperature and irradiance
       corrections to measured I-V characteristics.
    """
    refuse_unknown(datasheet, _JUDGING)
    volts, amps = _points(voltage, "voltage"), _points(current, "current")
    if len(volts) != len(amps):
        raise InputError(f"There are {len(volts)} voltages and {len(amps)} currents.")
    whole = np.isfinite(volts + amps)
    judge = _judge(temp, irradiance, stc_method, module, data, **datasheet)
    return judge.analyse(Curve(voltage=volts[whole].tolist(), current=amps[whole].tolist()))


def analyse_curves(
    paths: PathLike | Iterable[PathLike], *, plot: PathLike | None = None, **options: Any
) -> pd.DataFrame:
    """Analyse every curve in one file or several, as `station iv` does.

    Parameters
    ----------
    paths : str, path-like, or several of them
    plot : str or path-like, optional
        Draw I-V and P-V in this ``.png``, ``.svg`` or ``.pdf``.
    **options
        Those of `read_curves` and `analyse_curve`. Each curve has the light and the temperature
        that its file gives, unless `irradiance` or `temp` is given.

    Returns
    -------
    DataFrame
        One row for each curve, with the keys of `analyse_curve`. Among several files, one that
        cannot be read gives an empty row whose ``warnings`` say why.
    """
    refuse_unknown(options, (*_COLUMNS, *_JUDGING))
    several = [paths] if isinstance(paths, str | os.PathLike | pd.DataFrame) else list(paths)
    if not several:
        raise InputError("Name at least one file with a curve.")
    picture = None if plot is None else as_path(plot)
    if picture:
        image_format(picture)
    columns = _curve_options(*(options.pop(name, None) for name in _COLUMNS))
    files = [str(as_path(path)) for path in several]
    results, unread = analyse_files(files, columns, _judge(**options), Warner(), plot=picture)
    if not results and unread:
        raise InputError(" ".join(unread))
    for message in unread:
        warnings.warn(str(message), stacklevel=2)
    return pd.DataFrame(results)


def _curve_options(*given: object) -> CurveOptions:
    return CurveOptions(*(None if value is None else str(value) for value in given))


def _judge(
    temp: float | None = None,
    irradiance: float | None = None,
    stc_method: Method = "iec2",
    module: str | None = None,
    data: PathLike | None = None,
    **figures: Any,
) -> Judge:
    if module is not None and not isinstance(module, str):
        raise InputError("module: give its name in the CEC table, or its figures as isc, voc, …")
    sheet = choose_datasheet(figures, module, None if data is None else as_folder(data), Warner())
    # In a DataFrame, NaN is how a condition is missing.
    temp, irradiance = (None if pd.isna(value) else value for value in (temp, irradiance))
    return Judge(sheet, temp, irradiance, stc_method)


def _points(values: ArrayLike, name: str) -> np.ndarray:
    try:
        points = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}.") from None
    if points.ndim != 1:
        raise InputError(f"{name}: give one curve's points, as a list, an array or a Series.")
    return points
