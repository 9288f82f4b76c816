"""From two short-circuit currents to a soiling ratio."""

from collections.abc import Iterable
from dataclasses import replace

from station.records import Flag, Reading
from station.settings.module import Module
from station.settings.site import Gates


def effective_irradiance(isc: float, temp: float | None, module: Module, k: float = 1.0) -> float:
    """Irradiance that reaches the cells, in W/m² (IEC 60904-10); isc in A, temp in °C.

    Without a temperature the current is taken as it is.
    """
    heat = 0.0 if temp is None else module.alpha_per_c * (temp - 25.0)
    return 1000.0 * k * isc * (1.0 - heat) / module.string_i_sc


def assess(measured: Reading, module: Module, gates: Gates) -> Reading:
    """Add the irradiances, the low-light flag and the ratio (IEC 61724-1) to what was measured.

    A reading in low or unsteady light, or one that clipped, keeps its currents and has no ratio.
    """
    # Correcting one twin alone would shift the ratio by α·(T − 25), about 1.5 % at noon.
    # The twins are within a degree or two of each other, so one sensor stands in for a dead one.
    temp_ref = _first((measured.temp_ref, measured.temp_test))
    temp_test = _first((measured.temp_test, measured.temp_ref))
    g_ref = g_test = ratio = None
    if measured.isc_ref is not None:
        g_ref = effective_irradiance(measured.isc_ref, temp_ref, module, measured.k_ref)
    if measured.isc_test is not None:
        g_test = effective_irradiance(measured.isc_test, temp_test, module)

    flags = set(measured.flags)
    if g_ref is not None and g_ref < gates.min_irradiance:
        flags = flags - {Flag.UNSTEADY_LIGHT} | {Flag.LOW_LIGHT}
    gated = flags & {Flag.LOW_LIGHT, Flag.UNSTEADY_LIGHT, Flag.CLIPPED}
    if g_ref is not None and g_test is not None and not gated:
        ratio = round(g_test / g_ref, 6)
    return replace(
        measured,
        g_ref=None if g_ref is None else round(g_ref, 3),
        g_test=None if g_test is None else round(g_test, 3),
        soiling_ratio=ratio,
        flags=tuple(flag.value for flag in Flag if flag in flags),
    )


def _first(values: Iterable[float | None]) -> float | None:
    return next((value for value in values if value is not None), None)
