"""A log's columns brought to A or W/m², °C and mm, without the values that cannot be true."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from station.errors import InputError
from station.files.logs.column_names import is_current, unit_named
from station.files.logs.layout import Layout
from station.text import Text

Unit = Literal["A", "W/m2"]
Columns = dict[str, NDArray[Any]]

_LIGHT_UNITS: dict[str, tuple[Unit, float]] = {
    "A": ("A", 1.0),
    "mA": ("A", 0.001),
    "W/m2": ("W/m2", 1.0),
    "kW/m2": ("W/m2", 1000.0),
}
# No module gives more amperes than this, and any day outdoors gives more W/m².
_MOST_AMPERES = 50.0
_LEAST_AMPERES = 0.02
_POSSIBLE = {"A": (-5.0, 400.0), "W/m2": (-90.0, 2500.0), "C": (-60.0, 130.0), "mm": (0.0, 500.0)}
_SAMPLE_ROWS = 200_003


def full_sun(values: NDArray[Any]) -> float:
    """What a column reads in strong sun: the 98th percentile of its daylight, past any spikes."""
    sample = values[:: len(values) // _SAMPLE_ROWS + 1]
    sample = sample[sample > 0]
    if not len(sample):
        return 0.0
    daylight = sample[sample >= 0.05 * np.percentile(sample, 95, method="lower")]
    return float(np.percentile(daylight, 98, method="lower"))


def convert_twins(columns: Columns, layout: Layout, given: str | None) -> tuple[Unit, list[Text]]:
    """Scale `ref` and `test` in place. Returns their unit, and the warnings."""
    warnings = []
    asked = given and unit_named(given)
    if given and asked not in _LIGHT_UNITS:
        raise InputError(Text("--unit is A, mA, W/m2 or kW/m2, not “{unit}”.", unit=given))
    stated = {r: u for r in ("ref", "test") if (u := layout.units[r] or "") in _LIGHT_UNITS}
    found = set()
    fallback = asked or next(iter(stated.values()), None)
    for role in ("ref", "test"):
        name, values = layout.names[layout.places[role]], columns[role]
        if np.isnan(values).all():
            raise InputError(Text("The column {column} holds no numbers.", column=name))
        if _is_reversed(values, stated.get(role, fallback)):
            np.negative(values, out=values)
            warnings.append(Text("{column} is negative, so its sign was turned.", column=name))
        peak = full_sun(values)
        fallback = fallback or _guess_unit(name, peak)
        written = asked or stated.get(role, fallback)
        if role in stated and written != stated[role]:
            warnings.append(
                Text(
                    "The file gives {column} in {stated}; it was read in {unit}, as --unit says.",
                    column=name,
                    stated=stated[role],
                    unit=written,
                )
            )
        unit, factor = _LIGHT_UNITS[written]
        if peak * factor > _POSSIBLE[unit][1]:
            raise InputError(_wrong_unit(name, peak, written))
        if role == "ref" and unit == "W/m2" and peak * factor < _MOST_AMPERES:
            warnings.append(_wrong_unit(name, peak, written))
        values *= factor
        warnings += _drop_impossible(values, name, unit)
        found.add(unit)
    if len(found) > 1:
        raise InputError(
            Text("One module is in amperes and the other in W/m². Choose two alike columns.")
        )
    return found.pop(), warnings


def _is_reversed(values: NDArray[Any], unit: str | None) -> bool:
    """Whether the sensor is wired backwards, and not just a little below zero at night."""
    sample = values[:: len(values) // _SAMPLE_ROWS + 1]
    least = _MOST_AMPERES if unit in ("W/m2", "mA") else 0.5
    below = full_sun(-sample)
    return max(5 * full_sun(sample), least) < below and bool(np.mean(sample < 0) > 0.2)


def current_at_stc(ref: NDArray[Any], given: float | None) -> tuple[float | None, list[Text]]:
    """The current that stands for 1000 W/m², with its warnings; `None` for a log with no sun."""
    peak = full_sun(ref)
    if given is not None:
        doubt = Text(
            "The log's strong sun gives {peak:.3g} A, far from the {isc:g} A of --isc-stc. "
            "Check both: they decide which readings have enough light.",
            peak=peak,
            isc=given,
        )
        return given, [] if 0.4 < peak / given < 1.6 else [doubt]
    if peak < _LEAST_AMPERES:
        return None, []
    estimate = float(f"{peak:.3g}")
    return estimate, [
        Text(
            "Without --isc-stc, the log's strong sun, {isc:g} A, was taken as 1000 W/m². "
            "That sets which readings have enough light; it cancels in the ratio.",
            isc=estimate,
        )
    ]


def _guess_unit(name: str, peak: float) -> str:
    if peak <= _MOST_AMPERES:
        return "A"
    if is_current(name):
        raise InputError(_wrong_unit(name, peak, "A"))
    return "W/m2"


def _wrong_unit(name: str, peak: float, unit: str) -> Text:
    return Text(
        "{column} reaches {peak:.4g}, which is not a sunlit module in {unit}. "
        "Check the column, or give its unit with --unit: A, mA, W/m2 or kW/m2.",
        column=name,
        peak=peak,
        unit=unit,
    )


def convert_weather(columns: Columns, layout: Layout, step_s: float) -> list[Text]:
    """Bring the temperatures to °C and the rain to mm a row, in place. Rows are in time order."""
    warnings = []
    for role in ("ref_temp", "test_temp", "rain"):
        if role not in columns:
            continue
        name, unit, values = layout.names[layout.places[role]], layout.units[role], columns[role]
        if role == "rain":
            values *= {"in": 25.4, "mm/h": step_s / 3600}.get(unit or "", 1.0)
            if _is_running_total(values):
                _take_differences(values)
                warnings.append(
                    Text("{column} is a running total, so its rises were used.", column=name)
                )
        elif unit == "F":
            values[:] = (values - 32) / 1.8
        elif unit == "K":
            values -= 273.15
        warnings += _drop_impossible(values, name, "mm" if role == "rain" else "C")
        if np.isnan(values).all():
            del columns[role]
    return warnings


def _is_running_total(rain: NDArray[Any]) -> bool:
    """A total stands still or rises, and falls only to be reset; showers also ease off."""
    wet = np.flatnonzero(rain[:-1] > 0)
    now, following = rain[wet], rain[wet + 1]
    rises, holds = np.sum(following > now), np.sum(following == now)
    eases = np.sum((following < now) & (following > 0))
    return bool(rises >= 2 and holds >= 2 * rises and eases * 20 <= rises)


def _take_differences(total: NDArray[Any]) -> None:
    known = total >= 0
    values = total[known]
    rises = np.diff(values, prepend=values[0])
    total[known] = np.round(np.where(rises < 0, values, rises), 6)


def _drop_impossible(values: NDArray[Any], name: str, unit: str) -> list[Text]:
    low, high = _POSSIBLE[unit]
    impossible = (values < low) | (values > high)
    if not impossible.any():
        return []
    example = float(values[impossible.argmax()])
    values[impossible] = np.nan
    return [
        Text(
            "Values of {column} that cannot be true, and count as missing: {count}. "
            "The first is {value:.6g}.",
            column=name,
            count=int(impossible.sum()),
            value=example,
        )
    ]
