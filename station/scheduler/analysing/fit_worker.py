"""The analysis of stored curves. Only the worker and the commands import this."""

import logging
from datetime import datetime
from typing import Any, cast

from station.iv.analysis import analyse_curve
from station.iv.findings import KINDS
from station.iv.stc import Method
from station.records import Flag, Sweep
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.curves import reference_of, store_analysis, unfitted_sweeps
from station.text import Text

log = logging.getLogger(__name__)

# One sweep's pair, and so one commit.
_BATCH = 2
_NO_RATIO = {Flag.UNSTEADY_LIGHT, Flag.LOW_LIGHT}


def fit_curves(db: Database, settings: Settings, now: datetime) -> None:
    while batch := unfitted_sweeps(db, _BATCH):
        # Fitted first: the daemon's readings must not wait for the database meanwhile.
        analysed = [(number, sweep, _analyse(sweep, settings)) for number, sweep in batch]
        with db.transaction():
            for number, sweep, analysis in analysed:
                ratios = _raw_ratios(sweep, analysis, reference_of(db, number))
                store_analysis(db, number, analysis, ratios)


def _analyse(sweep: Sweep, settings: Settings) -> dict[str, Any]:
    try:
        analysis = analyse_curve(
            sweep.voltage,
            sweep.current,
            module=settings.module,
            temp=sweep.temp,
            irradiance=sweep.irradiance,
            stc_method=cast(Method, settings.sweep.stc_method),
        )
    except (ArithmeticError, ValueError):
        # Left unfitted, one odd curve would hold up all that follow it.
        log.exception("The curve of %s could not be analysed", sweep.time)
        analysis = analyse_curve((), ()) | {"warnings": [Text("The curve could not be analysed.")]}
    if Flag.UNSTEADY_LIGHT in sweep.flags:
        doubt = Text("The light kept changing, so the curve's shape says nothing of the module.")
        analysis |= {"stc": None, "findings": [], "unchecked": list(KINDS), "warnings": [doubt]}
    if sweep.module == "test":
        analysis |= {"power_ratio": None, "current_ratio": None, "uneven_dirt": None}
    return analysis


def _raw_ratios(
    test: Sweep, analysis: dict[str, Any], ref: Sweep | None
) -> tuple[float, float] | None:
    """Of Pmp and of Isc. Each twin is taken against the datasheet in its own light and heat."""
    if ref is None or ref.analysis is None or _NO_RATIO & {*test.flags, *ref.flags}:
        return None
    # A reference that is shaded or fouled is no reference.
    if any(finding["kind"] == "steps" for finding in ref.analysis["findings"]):
        return None
    pair = (analysis, ref.analysis)
    if not (test.irradiance and ref.irradiance and all(a["p_mp"] and a["i_sc"] for a in pair)):
        return None

    def ratio(key: str) -> float:
        due = [a["expected"][key] for a in pair if a["expected"]]
        if len(due) < 2:  # without both temperatures, the twins are taken to be equally warm
            due = [test.irradiance, ref.irradiance]
        return round(float(pair[0][key] / due[0] / (pair[1][key] / due[1])), 5)

    return ratio("p_mp"), ratio("i_sc")
