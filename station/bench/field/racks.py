"""What holds the modules: a fixed rack or a tracker. Vectors are east, north and up."""

import math
from dataclasses import dataclass

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class FixedRack:
    """In degrees; an azimuth of 0 faces north and 90 east."""

    tilt: float
    azimuth: float

    def normal(self, sun: Vector, west_deg: float = 0.0, north_deg: float = 0.0) -> Vector:
        """Of a module on a rack that has settled: rolled to the west, and nodding to the north."""
        tilt, azimuth = math.radians(self.tilt), math.radians(self.azimuth)
        east, north = math.sin(tilt) * math.sin(azimuth), math.sin(tilt) * math.cos(azimuth)
        east, up = _turned(east, math.cos(tilt), -math.radians(west_deg))
        north, up = _turned(north, up, math.radians(north_deg))
        return east, north, up


@dataclass(frozen=True)
class Tracker:
    """A level north-south axis. `ground_cover` is the rows' width over their spacing."""

    ground_cover: float = 0.4
    limit_deg: float = 60.0

    def normal(self, sun: Vector, west_deg: float = 0.0, north_deg: float = 0.0) -> Vector:
        """Of a module that is clamped a little askew to the tube."""
        north, up = _turned(0.0, 1.0, math.radians(north_deg))
        east, up = _turned(0.0, up, self._turn(sun) - math.radians(west_deg))
        return east, north, up

    def _turn(self, sun: Vector) -> float:
        east, _, up = sun
        if up <= 0:
            return 0.0
        turn = math.atan2(abs(east), up)
        # Under a low sun it turns back, until its shadow just misses the next row.
        if (room := math.cos(turn) / self.ground_cover) < 1:
            turn -= math.acos(room)
        return math.copysign(min(turn, math.radians(self.limit_deg)), east)


def _turned(level: float, up: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return level * cos + up * sin, up * cos - level * sin
