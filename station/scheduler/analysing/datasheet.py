"""The datasheet that curves are judged by: from figures, by name, or from a station's folder."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from station.errors import InputError, SettingsError
from station.folder import DataFolder
from station.iv.catalogue import find_module
from station.iv.datasheet import expected_curve
from station.iv.stc import Coefficients
from station.records import TWINS
from station.scheduler.analysing.watcher import UNWATCHED, Watcher
from station.settings.file import load_settings
from station.settings.module import Module
from station.settings.option import check_limits

# Each option, and the field of `Module` that it gives.
FIGURES = {
    "isc": "i_sc", "voc": "v_oc", "imp": "i_mp", "vmp": "v_mp", "pmp": "p_mp", "cells": "cells",
    "alpha": "alpha", "beta": "beta", "gamma": "gamma", "area": "area_m2", "series": "series",
    "parallel": "parallel",
}  # fmt: skip
LIMITS = {
    "isc": (0.001, 50), "voc": (0.1, 300), "imp": (0.001, 50), "vmp": (0.1, 300),
    "pmp": (0.0001, 2000), "beta": (-1, -0.05), "gamma": (-1, -0.05), "area": (1e-6, 10),
}  # fmt: skip
COUNTS = {"cells": (1, 5000), "series": (1, 60), "parallel": (1, 50)}

_RATINGS = ("isc", "voc", "imp", "vmp")
_COEFFICIENTS = ("alpha", "beta", "gamma")


@dataclass(frozen=True)
class Datasheet:
    """A whole `module`, or the parts of one that were given. `cells` and area are the string's."""

    module: Module | None = None
    twins: Module | None = None
    cells: int | None = None
    coefficients: Coefficients | None = None
    area_m2: float | None = None

    def module_for(self, name: str | None) -> Module | None:
        """The datasheet for a curve whose file calls its module `name`."""
        return self.module or (self.twins if name in TWINS else None)


def choose_datasheet(
    figures: Mapping[str, Any],
    name: str | None = None,
    folder: DataFolder | None = None,
    watcher: Watcher = UNWATCHED,
    *,
    twins_in: DataFolder | None = None,
) -> Datasheet:
    """The CEC module `name`, else that of the station in `folder`, with `figures` over it.

    `twins_in` serves only the curves that call their module `ref` or `test`. Raises `InputError`
    for half a datasheet, or one that no module has.
    """
    given = _as_fields(figures)
    if name:
        return Datasheet(_checked(find_module(name), given))
    if folder:
        return Datasheet(_checked(load_settings(folder).module, given))
    if any(FIGURES[rating] in given for rating in (*_RATINGS, "pmp")):
        return _from_ratings(given, watcher)
    twins = load_settings(twins_in).module if twins_in and twins_in.settings.exists() else None
    if "A" in given.get("alpha", "").upper() and not twins:
        raise InputError("An --alpha in amperes needs the datasheet's Isc. Or give it in %/C.")
    usual = _checked(Module(), given)
    cells, area_m2 = given.get("cells"), given.get("area_m2")
    return Datasheet(
        twins=twins and _checked(twins, given),
        cells=cells and cells * usual.series,
        coefficients=Coefficients.of(usual) if _has_coefficients(given, watcher) else None,
        area_m2=area_m2 and area_m2 * usual.series * usual.parallel,
    )


def _as_fields(figures: Mapping[str, Any]) -> dict[str, Any]:
    check_limits(figures, LIMITS | COUNTS)
    given = {}
    for name, value in figures.items():
        if value is not None:
            if name in COUNTS and value != int(value):
                raise InputError(f"{name}: {value!r} is not a whole number.")
            given[FIGURES[name]] = (int if name in COUNTS else float if name in LIMITS else str)(
                value
            )
    return given


def _from_ratings(given: dict[str, Any], watcher: Watcher) -> Datasheet:
    if missing := [f"--{name}" for name in _RATINGS if FIGURES[name] not in given]:
        raise InputError(f"The datasheet also needs {', '.join(missing)}.")
    # The count matters only to the simple way to STC, where a cell more or less is 0.03 %.
    usual = Module(p_mp=given["v_mp"] * given["i_mp"], cells=max(round(given["v_oc"] / 0.63), 1))
    if not _has_coefficients(given, watcher):
        watcher.remark(
            "No temperature coefficients were given, so those of usual silicon are taken."
        )
    return Datasheet(_checked(usual, given))


def _has_coefficients(given: dict[str, Any], watcher: Watcher) -> bool:
    missing = [f"--{name}" for name in _COEFFICIENTS if name not in given]
    if 0 < len(missing) < len(_COEFFICIENTS):
        watcher.remark(f"The value of usual silicon is taken for {' and '.join(missing)}.")
    return len(missing) < len(_COEFFICIENTS)


def _checked(base: Module, given: dict[str, Any]) -> Module:
    module = replace(base, **given)
    if problems := module.problems():
        raise SettingsError(problems)
    expected_curve(module)
    return module
