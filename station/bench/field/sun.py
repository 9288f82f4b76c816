"""The sun, and clear-sky light on a plane that faces the equator. Times are Unix seconds."""

import math
from dataclasses import dataclass
from functools import lru_cache

DAY_S = 86400


@lru_cache(maxsize=16)
def _almanac(day: int) -> tuple[float, float]:
    """Declination in radians and the equation of time in seconds (Michalsky, 1988)."""
    since_2000 = day - 10957
    mean_longitude = math.radians(280.460 + 0.9856474 * since_2000)
    anomaly = math.radians(357.528 + 0.9856003 * since_2000)
    ecliptic = mean_longitude + math.radians(
        1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly)
    )
    obliquity = math.radians(23.439)
    ascension = math.atan2(math.cos(obliquity) * math.sin(ecliptic), math.cos(ecliptic))
    lead = math.remainder(mean_longitude - ascension, math.tau)
    return math.asin(math.sin(obliquity) * math.sin(ecliptic)), lead / math.tau * DAY_S


@dataclass(frozen=True)
class Sun:
    """The sun over one place. The modules are tilted by its latitude."""

    latitude: float
    longitude: float

    def day(self, time: float) -> int:
        """The solar day that holds `time`, counted from 1970."""
        return math.floor((time + self.longitude * 240) / DAY_S)

    def midnight(self, day: int) -> float:
        """When a solar day begins."""
        return day * DAY_S - self.longitude * 240

    def noon(self, day: int) -> float:
        return self.midnight(day) + DAY_S / 2 - _almanac(day)[1]

    def direction(self, time: float) -> tuple[float, float, float]:
        """The unit vector towards the sun: east, north and up."""
        declination, hour_angle = self._angles(time)
        latitude = math.radians(self.latitude)
        axial, radial = math.sin(declination), math.cos(declination) * math.cos(hour_angle)
        return (
            -math.cos(declination) * math.sin(hour_angle),
            math.cos(latitude) * axial - math.sin(latitude) * radial,
            math.sin(latitude) * axial + math.cos(latitude) * radial,
        )

    def clear_sky(self, time: float, turned_deg: float = 0.0) -> tuple[float, float]:
        """Beam and diffuse W/m² on the plane, which may be turned a little to the west."""
        declination, hour_angle = self._angles(time)
        latitude = math.radians(self.latitude)
        height = math.sin(latitude) * math.sin(declination) + (
            math.cos(latitude) * math.cos(declination) * math.cos(hour_angle)
        )
        normal, diffuse = clear_light(height)
        facing = math.cos(declination) * math.cos(hour_angle - math.radians(turned_deg))
        return normal * max(facing, 0.0), diffuse

    def _angles(self, time: float) -> tuple[float, float]:
        day = self.day(time)
        return _almanac(day)[0], (time - self.noon(day)) / DAY_S * math.tau


def clear_light(height: float) -> tuple[float, float]:
    """W/m² of the beam, facing it, and of the sky. `height` is the sine of the sun's elevation."""
    if height <= 0.01:
        return 0.0, 0.0
    normal = 1400.0 * 0.7 ** ((1 / height) ** 0.678)  # after Meinel and Meinel (1976)
    return normal, 95.0 * math.sqrt(height)
