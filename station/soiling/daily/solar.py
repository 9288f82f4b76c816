"""Solar time at a site. Times are seconds since 1970 in UTC; longitudes are degrees east."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import correlation, fmean, median

DAY_S = 86400
S_PER_DEGREE = 240
_EPOCH = date(1970, 1, 1)
EPOCH_ORDINAL = _EPOCH.toordinal()
# Faint enough to come from the whole sky, so that neither tilt nor clouds move dawn by much.
_TWILIGHT_SHARE = 0.03
_LONGEST_STEP_S = 5400
# A log with a daily gap this long has whole days only if they begin and end about equally dim.
_UNRECORDED_S, _DIM_EDGE = 6 * 3600, 0.5


def day_start(day: date, longitude: float) -> float:
    """Mean solar midnight at the start of `day`."""
    return (day - _EPOCH).days * DAY_S - longitude * S_PER_DEGREE


def solar_date(time: float, longitude: float) -> date:
    return _EPOCH + timedelta(days=(time + longitude * S_PER_DEGREE) // DAY_S)


def solar_noon(day: date, longitude: float) -> float:
    return day_start(day, longitude) + DAY_S / 2 - equation_of_time(day)


def equation_of_time(day: date) -> float:
    """How far the sun runs ahead of mean time, in seconds, to within a minute (Spencer 1971)."""
    angle = _year_angle(day)
    radians = (
        0.0000075
        + 0.001868 * math.cos(angle)
        - 0.032077 * math.sin(angle)
        - 0.014615 * math.cos(2 * angle)
        - 0.040849 * math.sin(2 * angle)
    )
    return radians * DAY_S / math.tau


def sunrise(day: date, latitude: float, longitude: float) -> float | None:
    """When the sun's centre crosses the horizon; `None` in polar day or night."""
    angle = _year_angle(day)
    declination = (  # Spencer 1971, to the second harmonic
        0.006918
        - 0.399912 * math.cos(angle)
        + 0.070257 * math.sin(angle)
        - 0.006758 * math.cos(2 * angle)
        + 0.000907 * math.sin(2 * angle)
    )
    cosine = -math.tan(math.radians(latitude)) * math.tan(declination)
    if abs(cosine) >= 1:
        return None
    return solar_noon(day, longitude) - math.acos(cosine) * DAY_S / math.tau


def longitude_from_light(light: Iterable[tuple[float, float]], near: float = 0.0) -> float | None:
    """The longitude whose noon lies midway between dawn and dusk in (time, W/m²), oldest first.

    Where the nights were not recorded it is the centre of the light, or its peak where only some
    hours were. `None` until a whole day has been seen. Of the answers 360° apart it gives the one
    closest to `near`, which keeps the dates right beside the date line.
    """
    points = list(light)
    noons = _midpoints_of_daylight(points) or _centre_of_light(points)
    if noons and not holds_whole_days(points):
        noons = [_peak_of_light(points, noons[len(noons) // 2])]
    if not noons:
        return None
    found = [
        (DAY_S / 2 - noon - equation_of_time(solar_date(noon, 0))) / S_PER_DEGREE for noon in noons
    ]
    centre = _circular_mean([(1.0, math.radians(value)) for value in found])
    longitude = median(wrapped(value, math.degrees(centre)) for value in found)
    return round(wrapped(longitude, near), 2)


def holds_whole_days(points: Sequence[tuple[float, float]]) -> bool:
    """Whether (time, W/m²) reach from morning to evening. If not, they say little about noon."""
    profile = _profile(points)
    if len(profile) < 2:
        return False
    marks = sorted(profile)
    gap, last, first = max(((b - a) % DAY_S, a, b) for a, b in pairwise([*marks, marks[0]]))
    if gap <= _UNRECORDED_S:
        return True
    peak, edges = max(profile.values()), (profile[first], profile[last])
    return max(edges) < _DIM_EDGE * peak and abs(edges[0] - edges[1]) < _DIM_EDGE * peak / 2


def _profile(points: Sequence[tuple[float, float]]) -> dict[float, float]:
    """The mean light by the second of the day, in steps of half an hour."""
    slots: dict[float, list[tuple[float, float]]] = defaultdict(list)
    for time, light in points:
        slots[time % DAY_S // 1800].append((time % DAY_S, light))
    return {fmean(t for t, _ in slot): fmean(g for _, g in slot) for slot in slots.values()}


def _peak_of_light(points: Sequence[tuple[float, float]], centre: float) -> float:
    """The noon, within three hours of the light's `centre`, whose cosine best fits the light."""
    profile = _profile(points)
    lights = list(profile.values())
    if len(lights) < 4 or max(lights) == min(lights):
        return centre

    def likeness(noon: float) -> float:
        return correlation([math.cos((t - noon) / DAY_S * math.tau) for t in profile], lights)

    return max((centre + 120 * step for step in range(-90, 91)), key=likeness)


def wrapped(degrees: float, near: float = 0.0) -> float:
    """The same direction, within 180° of `near`."""
    return near + (degrees - near + 180) % 360 - 180


def _midpoints_of_daylight(points: list[tuple[float, float]]) -> list[float]:
    levels = sorted(g for _, g in points)
    if not levels or (bright := levels[len(levels) * 49 // 50]) < 50:
        return []
    twilight = bright * _TWILIGHT_SHARE
    midpoints, dawn = [], None
    for (before, g_before), (after, g_after) in pairwise(points):
        if (g_before < twilight) == (g_after < twilight):
            continue
        if after - before > _LONGEST_STEP_S:
            dawn = None
            continue
        crossing = before + (after - before) * (twilight - g_before) / (g_after - g_before)
        if g_after >= twilight:
            dawn = crossing
        elif dawn is not None and 5 * 3600 < crossing - dawn < 22 * 3600:
            midpoints.append((dawn + crossing) / 2)
    return midpoints


def _centre_of_light(points: list[tuple[float, float]]) -> list[float]:
    if not points or points[-1][0] - points[0][0] < DAY_S * 0.95:
        return []
    arrows = [(max(g, 0.0), time % DAY_S / DAY_S * math.tau) for time, g in points]
    centre = _circular_mean(arrows)
    pull = sum(g * math.cos(angle - centre) for g, angle in arrows)
    if pull <= 0.3 * sum(g for g, _ in arrows):  # as bright by night as by day
        return []
    middle = points[len(points) // 2][0]
    return [middle - middle % DAY_S + centre / math.tau * DAY_S]


def _circular_mean(arrows: list[tuple[float, float]]) -> float:
    return math.atan2(
        sum(length * math.sin(angle) for length, angle in arrows),
        sum(length * math.cos(angle) for length, angle in arrows),
    )


def _year_angle(day: date) -> float:
    return math.tau * (day.toordinal() - date(day.year, 1, 1).toordinal()) / 365
