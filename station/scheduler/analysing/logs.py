"""The analysis of another logger's file."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from station.files.logs.reader import Log
from station.files.tables.zones import time_zone
from station.settings.model import Settings
from station.soiling.analysis import TwinMatch, analyse, estimate_k, with_k
from station.soiling.daily.columns import TwinColumns
from station.soiling.daily.days import dimmest_light
from station.soiling.daily.mounting import mounting_warnings, noon_offset_h
from station.soiling.daily.solar import holds_whole_days, longitude_from_light, solar_date, wrapped
from station.soiling.history import History, day_number
from station.text import Text

_DAILY_STEP_S = 20 * 3600
_SUMMER_TIME_H = 0.75
_MUCH_DEW_POINTS, _MUCH_DEW_SHARE = 0.1, 0.04
_FEWEST_SAMPLES_FOR_NOON = 7 * 24


def analyse_log(log: Log, settings: Settings) -> dict[str, Any]:
    """What `station soiling FILE --json` prints."""
    given, latitude = log.options.k_ref, log.options.lat
    site = {} if latitude is None else {"site.latitude": latitude}
    settings = settings.changed(log.options.settings() | site)
    history, warnings, all_day_ratio = _history(log, settings)
    if given or log.calibrated:
        match = TwinMatch(given or 1.0, None, "given")
    else:
        match = estimate_k(history)
        hours = history.hours and history.hours.with_k(match.k_ref)
        history = replace(history, days=with_k(history.days, match), hours=hours)
        all_day_ratio = all_day_ratio and all_day_ratio / match.k_ref
    result = analyse(history, settings, match, warnings=warnings, all_day_ratio=all_day_ratio)
    # A shadow or a wrong clock that has its own warning explains the rest.
    if warnings == log.warnings:
        result.document["warnings"] += _energy_doubts(result.document, whole=bool(history.hours))
    return result.document


def _energy_doubts(analysis: dict[str, Any], *, whole: bool) -> list[Text]:
    """What a file leaves open about the hours away from noon."""
    if not analysis["total"]:
        return []
    if not whole:
        return [
            Text(
                "With one row a day, the energy loss is that row's. If the rows are from noon, "
                "dirt takes more over the whole day; the ± allows for that."
            )
        ]
    removed = -analysis["energy"]["added_pct"]["dew_and_shadows"]
    if removed < max(_MUCH_DEW_POINTS, _MUCH_DEW_SHARE * analysis["total"]["energy_loss_pct"]):
        return []
    return [
        Text(
            "{points:.2f} points of loss were left out as dew or shadows. If the site has "
            "neither, check the unit, and give --lat, --lon, --tilt and --azimuth.",
            points=removed,
        )
    ]


def _history(log: Log, settings: Settings) -> tuple[History, list[Text], float | None]:
    """Also the warnings so far, and the ratio of the plain sums."""
    g_ref, g_test = log.irradiances(settings.module, log.options.k_ref or 1.0)
    columns = TwinColumns(log.time, g_ref, g_test, log.ref, log.test, log.rain)
    hours = None
    if log.step_s >= _DAILY_STEP_S:
        # Whatever hour the rows are stamped with, they belong to their calendar day.
        longitude = _noon_at_first_row(log)
        days, warnings = columns.days_of_rows(longitude), list(log.warnings)
    else:
        longitude, clock_warnings = _longitude(log, columns, settings)
        gates = settings.gates
        rows_at_noon = int(2 * gates.noon_window_h * 3600 // (log.step_s or 1))
        gates = replace(gates, min_samples=min(gates.min_samples, max(rows_at_noon, 1)))
        days = columns.days(longitude, gates)
        hours = columns.hours(longitude, dimmest_light(settings))
        mounting = mounting_warnings(columns.blocks(gates), longitude)
        warnings = [*log.warnings, *clock_warnings, *mounting]
    history = History(
        days=days,
        today=solar_date(int(log.time[-1]), longitude),
        ref_cleanings=[day_number(time, longitude) for time in log.cleanings("ref")],
        test_cleanings=[day_number(time, longitude) for time in log.cleanings("test")],
        hours=hours,
    )
    return history, warnings, columns.all_day_ratio()


def _longitude(log: Log, columns: TwinColumns, settings: Settings) -> tuple[float, list[Text]]:
    """The longitude whose noon suits the file's times, and what is odd about those."""
    near = _meridian(log)
    seen: list[float] = []
    last, whole = [], True
    for block in columns.blocks(settings.gates):
        light = [(sample.time, sample.g_ref) for sample in block if sample.g_ref is not None]
        if (found := longitude_from_light(light, near)) is not None:
            if seen and len(light) < _FEWEST_SAMPLES_FOR_NOON:
                continue
            seen.append(wrapped(found, seen[0]) if seen else found)
            last, whole = block, whole and holds_whole_days(light)
    from_light = float(np.median(seen)) if seen else None
    warnings = []
    if whole and len(seen) > 2 and (np.ptp(seen[1:]) / 15 > _SUMMER_TIME_H):
        warnings.append(
            Text(
                "Noon moves by {hours:.1f} h in the course of the log, so its clock was changed. "
                "If it follows summer time, name its time zone with --tz.",
                hours=float(np.ptp(seen[1:])) / 15,
            )
        )
    if log.options.lon is None:
        return (near if from_light is None else from_light), warnings
    stated = wrapped(log.options.lon, near)
    if from_light is None or not (hours := noon_offset_h(last, stated)):
        return stated, warnings
    warnings.append(
        Text(
            "The light peaks {hours:+.1f} h from solar noon at this longitude, so noon was taken "
            "from the light. Check the time zone (--tz) and the sign of --lon.",
            hours=hours,
        )
    )
    return from_light, warnings


def _noon_at_first_row(log: Log) -> float:
    """The longitude that puts the first row at the noon of its own local date."""
    meridian = _meridian(log)
    return meridian + 180 - (int(log.time[0]) / 240 + meridian) % 360


def _meridian(log: Log) -> float:
    moment = datetime.fromtimestamp(int(log.time[0]), time_zone(log.options.tz))
    return (moment.utcoffset() or timedelta()) / timedelta(hours=1) * 15
