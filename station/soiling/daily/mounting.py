"""Faults of the station itself, which would otherwise pass for dirt."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby
from statistics import median

from station.soiling.daily.days import Sample
from station.soiling.daily.solar import (
    holds_whole_days,
    longitude_from_light,
    solar_date,
    solar_noon,
    wrapped,
)
from station.soiling.steps import Series
from station.text import Text

BLOCK_DAYS = 30
_SLOT_H = 0.5
_REACH_H = 4.5
_FEWEST_DAYS = 4
_SHADOW = 0.025
_TURNED_DEGREES = 1.0
_CLOCK_DEGREES = 10.0  # 40 minutes
_SOME_HOURS_DEGREES = 45.0
_FROZEN_S = 20 * 3600

Profile = dict[float, float]


def looks_swapped(series: Series) -> bool:
    """Whether the ratio does what dirt cannot: climb day by day, or stand well above 1."""
    points = series.points
    if len(points) < 3:
        return False
    levels = sorted(point.level for point in points)
    low, high = levels[len(levels) // 10], levels[len(levels) * 9 // 10]
    climbs = [b.level > a.level + a.sigma for a, b in zip(points, points[3:], strict=False)]
    climbing = len(climbs) >= 4 and sum(climbs) > 0.65 * len(climbs)
    return (climbing and high > 0.01) or (high > 0.05 and low > -0.03)


def mounting_warnings(blocks: Iterable[Sequence[Sample]], longitude: float) -> list[Text]:
    """Shadows, twins out of plane and frozen readings, in blocks of about a month each.

    Each kind is told once, for the last block that has it.
    """
    found: dict[str, Text] = {}
    for block in blocks:
        if not block:
            continue
        until = solar_date(block[-1].time, longitude).isoformat()
        profile = _daily_profile(block, longitude)
        turn = _turn(profile)
        if abs(math.degrees(turn)) >= _TURNED_DEGREES:
            found["plane"] = _out_of_plane(turn, until)
        if shadow := _shadow(profile, turn, until):
            found["shadow"] = shadow
        if frozen := _frozen(block):
            found["frozen"] = Text(
                "The readings did not change at all for a day from {date}. A sensor or the logger "
                "is stuck: check its wiring and supply.",
                date=solar_date(frozen, longitude).isoformat(),
            )
    return list(found.values())


def stuck_warning(dates: Sequence[date]) -> list[Text]:
    """For the days that were left without a ratio because one channel stood still."""
    if not dates:
        return []
    return [
        Text(
            "One module's reading stood still while the other followed the sun, so a sensor is "
            "stuck or at the end of its range. Days left out: {count}, the last on {date}.",
            count=len(dates),
            date=dates[-1].isoformat(),
        )
    ]


def noon_offset_h(samples: Sequence[Sample], longitude: float) -> float | None:
    """By how many hours the light's noon comes after the sun's, if that is more than chance."""
    light = [(sample.time, sample.g_ref) for sample in samples if sample.g_ref is not None]
    seen = longitude_from_light(light)
    if seen is None or light[-1][0] - light[0][0] < 1.5 * 86400:
        return None
    apart = wrapped(longitude - seen)
    least = _CLOCK_DEGREES if holds_whole_days(light) else _SOME_HOURS_DEGREES
    return apart / 15 if abs(apart) >= least else None


def _daily_profile(samples: Sequence[Sample], longitude: float) -> Profile:
    """How far the ratio usually lies from its day's median, by hours from solar noon."""
    slots: dict[float, list[float]] = defaultdict(list)
    rated = ((sample.time, sample.ratio) for sample in samples if sample.ratio is not None)
    for day, group in groupby(rated, lambda pair: solar_date(pair[0], longitude)):
        noon = solar_noon(day, longitude)
        today: dict[float, list[float]] = defaultdict(list)
        for time, ratio in group:
            today[round((time - noon) / 3600 / _SLOT_H) * _SLOT_H].append(ratio)
        ratios = {hour: median(found) for hour, found in today.items() if abs(hour) <= _REACH_H}
        if len(ratios) >= 5 and (usual := median(ratios.values())) > 0:
            for hour, ratio in ratios.items():
                slots[hour].append(ratio / usual - 1)
    return {hour: median(found) for hour, found in slots.items() if len(found) >= _FEWEST_DAYS}


def _turn(profile: Profile) -> float:
    """The angle in radians by which the test module faces further west than the reference.

    That tilts the ratio by angle × tan(hour angle), which dirt, alike on both sides of noon,
    does not. A shadow spoils only a few of the pairs of hours.
    """
    turns = []
    for hour in profile:
        mirror = min(profile, key=lambda other: abs(other + hour))
        if hour >= 1 and mirror < 0 and abs(mirror + hour) <= _SLOT_H:
            turns.append((profile[hour] - profile[mirror]) / (_tan(hour) - _tan(mirror)))
    if len(turns) < 3:
        return 0.0
    turn = median(turns)
    agreeing = sum(0.5 < each / turn < 2 for each in turns) if turn else 0
    return turn if agreeing > 0.6 * len(turns) else 0.0


def _out_of_plane(turn: float, until: str) -> Text:
    return Text(
        "In the month to {date}, the ratio drifts from morning to evening: the test module seems "
        "to face about {degrees:.0f}° further {side} than the reference. Set both in one plane.",
        date=until,
        degrees=abs(math.degrees(turn)),
        side=Text("west") if turn > 0 else Text("east"),
    )


def _shadow(profile: Profile, turn: float, until: str) -> Text | None:
    if len(profile) < 6:
        return None
    level = {hour: value - turn * _tan(hour) for hour, value in profile.items()}
    centre = median(sorted(level.items(), key=lambda item: abs(item[0]))[i][1] for i in range(5))
    # Dirt takes more of a slanting sun, on both sides of noon alike.
    droops = [(value - centre) / _slant(hour) for hour, value in level.items() if abs(hour) >= 2]
    droop = median(droops) if droops else 0.0
    odd = {
        hour: misfit
        for hour, value in level.items()
        if abs(misfit := value - centre - droop * _slant(hour))
        > _SHADOW + abs(droop) * _slant(hour)
    }
    if not odd:
        return None
    hour = max(odd, key=lambda each: abs(odd[each]))
    return Text(
        "In the month to {date}, {module} loses {percent:.0f} % around {time} solar time on most "
        "days. Look for something that shades it then.",
        date=until,
        module=Text("the test module") if odd[hour] < 0 else Text("the reference module"),
        percent=100 * (-odd[hour] if odd[hour] < 0 else odd[hour] / (1 + odd[hour])),
        time=f"{int(12 + hour):02}:{round(hour % 1 * 60):02}",
    )


def _frozen(samples: Sequence[Sample]) -> float | None:
    """The start of a whole day, night included, with the same ratio and daylight throughout."""
    for (_, ratio), group in groupby(samples, lambda sample: (sample.ref, sample.ratio)):
        times = [sample.time for sample in group]
        if ratio is not None and len(times) >= 20 and times[-1] - times[0] >= _FROZEN_S:
            return times[0]
    return None


def _tan(hour: float) -> float:
    return math.tan(math.radians(15 * hour))


def _slant(hour: float) -> float:
    return 1 / math.cos(math.radians(15 * hour)) - 1
