"""The energy that a station needs each day, and the panel and battery that give it.

The draws are estimates from published figures for a Pi Zero 2 W, at the battery's terminals.
None was measured on a station.
"""

import math
from typing import NamedTuple

from station.scheduler.power.modes import SHORTEST_OFF_S

# The Pi's 0.6 W at idle and 0.1 W for the sensors, through a converter of 88 %.
AWAKE_W = 0.8
# Starting, measuring, uploading and halting: busier than idle.
WAKE_S, WAKE_SHARE = 75.0, 1.6
# The clock, the latch, and the charger's and the protection board's own draw.
OFF_W = 0.01
MODEM_W = 0.2
USABLE_SHARE = 0.8
# Of the panel's label, after heat, dirt, the charger and the battery.
YIELD_SHARE = 0.7
# So that a battery that was run down fills again.
_MARGIN = 1.3
# Monthly mean sunlight on the ground, as a share of that above the air, in the dullest month.
CLEARNESS = {"sunny": 0.6, "mixed": 0.45, "cloudy": 0.3}
_MID_MONTHS = (17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344)


class Month(NamedTuple):
    day_h: float
    # kWh/m² a day on the panel's plane.
    sun_hours: float


class Sizing(NamedTuple):
    daily_wh: float
    panel_w: float
    battery_wh: float


def panel_tilt(latitude: float) -> float:
    """Degrees from flat, towards the equator: for the winter sun, and steep enough to shed dirt."""
    return min(abs(latitude) + 15, 75)


def months(latitude: float, clearness: float) -> list[Month]:
    """Each month's mean day, under an isotropic sky.

    Duffie and Beckman, Solar Engineering of Thermal Processes, 1.10 and 2.19, with the monthly
    diffuse fraction of Liu and Jordan as Klein (1977) fitted it.
    """
    phi, tilt = math.radians(abs(latitude)), math.radians(panel_tilt(latitude))
    diffuse = 1.390 - 4.027 * clearness + 5.531 * clearness**2 - 3.108 * clearness**3
    sky_and_ground = diffuse * (1 + math.cos(tilt)) / 2 + 0.2 * (1 - math.cos(tilt)) / 2
    found = []
    for day in _MID_MONTHS:
        north = math.radians(23.45) * math.sin(math.tau * (284 + day) / 365)
        declination = north if latitude >= 0 else -north
        sunset = _sunset(phi, declination)
        flat = _cosine_sum(phi, declination, sunset)
        tilted = _cosine_sum(phi - tilt, declination, min(sunset, _sunset(phi - tilt, declination)))
        above_air = 24 / math.pi * 1.367 * (1 + 0.033 * math.cos(math.tau * day / 365))
        sun_hours = above_air * clearness * ((1 - diffuse) * tilted + sky_and_ground * flat)
        found.append(Month(24 * sunset / math.pi, sun_hours))
    return found


def daily_wh(mode: str, day_h: float, interval_s: int, awake_w: float) -> float:
    if mode == "always_on":
        return 24 * awake_w
    wakes, idle_h = 1.0, day_h
    if mode == "wake_to_measure" and interval_s - WAKE_S >= SHORTEST_OFF_S:
        wakes, idle_h = max(day_h * 3600 / interval_s, 1), 0.0
    return (idle_h + wakes * WAKE_S / 3600 * WAKE_SHARE) * awake_w + 24 * OFF_W


def size(mode: str, year: list[Month], interval_s: int, awake_w: float, dark_days: float) -> Sizing:
    """The panel suits the hardest month, and the battery lasts `dark_days` of that month."""
    needs = [(daily_wh(mode, month.day_h, interval_s, awake_w), month.sun_hours) for month in year]
    need, sun_hours = max(needs, key=lambda pair: pair[0] / pair[1])
    return Sizing(need, _MARGIN * need / (YIELD_SHARE * sun_hours), dark_days * need / USABLE_SHARE)


def _sunset(latitude: float, declination: float) -> float:
    return math.acos(max(-1.0, min(1.0, -math.tan(latitude) * math.tan(declination))))


def _cosine_sum(latitude: float, declination: float, hour_angle: float) -> float:
    return math.cos(latitude) * math.cos(declination) * math.sin(hour_angle) + (
        hour_angle * math.sin(latitude) * math.sin(declination)
    )
