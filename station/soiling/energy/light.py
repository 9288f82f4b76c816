"""Where the light on the twins comes from: pvlib's geometry, scaled to what they measured."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import clearsky, iam, irradiance, solarposition, tracking

from station.soiling.energy.hours import Floats
from station.soiling.energy.plane import Plane

# A usual tracker, and a usual back: bifaciality 0.75 over ground that the rows half shade.
_TRACKER = {"max_angle": 55.0, "backtrack": True, "gcr": 0.35}
_ALBEDO, _BIFACIALITY, _SUNLIT_GROUND = 0.2, 0.75, 0.6
# From overcast to clear. Erbs's sky does not change beyond 0.8.
_CLEARNESS = (0.05, 0.22, 0.35, 0.45, 0.55, 0.65, 0.72, 0.8)
_NUDGE = 0.001  # radians


class Light(NamedTuple):
    """`beam` and `rear` are shares of the light; the rest is the sky's. `angle` is the beam's, in
    degrees. `turning` has the share gained for each radian to the west, and to the north.
    `elevation` is the sun's.
    """

    elevation: Floats
    angle: Floats
    beam: Floats
    rear: Floats
    turning: Floats


class Sky:
    """The sun and the plane at some times. `ahead_s` is how far it runs ahead of mean time."""

    def __init__(self, plane: Plane, longitude: float, time: Floats) -> None:
        moments = pd.to_datetime(np.round(time).astype(np.int64), unit="s", utc=True)
        sun = solarposition.spa_python(moments, plane.latitude, longitude)
        self._zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        self.ahead_s = sun["equation_of_time"].to_numpy() * 60
        self._day = moments.day_of_year.to_numpy()
        tilt, facing = np.full(len(time), plane.tilt), np.full(len(time), plane.azimuth)
        if plane.tracker:
            turned = tracking.singleaxis(self._zenith, azimuth, **_TRACKER)
            tilt, facing = (np.nan_to_num(turned[f"surface_{key}"]) for key in ("tilt", "azimuth"))
        self._sun, self._normal = _vector(self._zenith, azimuth), _vector(tilt, facing)
        self._tilt, self._back = tilt, _BIFACIALITY * plane.bifacial

    def clear(self) -> Floats:
        """W/m² on the cells under a clear sky."""
        ghi = clearsky.haurwitz(pd.Series(self._zenith))["ghi"].to_numpy()
        return np.asarray(sum(self._parts(ghi)))

    def light(self, measured: Floats) -> Light:
        """Under the sky that would give the `measured` W/m² (Erbs, Klein and Duffie, 1982)."""
        top = irradiance.get_extra_radiation(self._day) * np.maximum(self._sun[2], 0.02)
        below = found = np.array(self._parts(_CLEARNESS[0] * top))
        for clearness in _CLEARNESS[1:]:
            above = np.array(self._parts(clearness * top))
            low, high = below.sum(0), above.sum(0)
            way = np.clip((measured - low) / np.maximum(high - low, 1e-6), 0, 1)
            found = np.where((measured > low) & (high > low), below + way * (above - below), found)
            below = above
        beam, sky, rear = found / found.sum(0)
        facing = np.clip((self._sun * self._normal).sum(0), 0.02, 1)
        gain = (np.log(_entering(facing)) - np.log(_entering(facing - _NUDGE))) / _NUDGE
        turning = [
            beam * gain * (self._sun * way).sum(0) + sky * (1 - _ALBEDO) * way[2] / (1 + up)
            for up in [self._normal[2]]
            for way in _ways(self._normal)
        ]
        return Light(
            90 - self._zenith, np.degrees(np.arccos(facing)), beam, rear, np.column_stack(turning)
        )

    def _parts(self, ghi: Floats) -> tuple[Floats, Floats, Floats]:
        split = irradiance.erbs(ghi, self._zenith, self._day)
        beam = split["dni"] * _entering(np.clip((self._sun * self._normal).sum(0), 0, 1))
        sky = irradiance.isotropic(self._tilt, split["dhi"])
        sky += irradiance.get_ground_diffuse(self._tilt, ghi, _ALBEDO)
        rear = irradiance.isotropic(180 - self._tilt, split["dhi"])
        rear += irradiance.get_ground_diffuse(180 - self._tilt, ghi, _ALBEDO * _SUNLIT_GROUND)
        return beam, sky, self._back * rear


def _entering(facing: Floats) -> Floats:
    """The share of a beam that enters clean glass, from the cosine of its angle."""
    return np.asarray(facing * iam.martin_ruiz(np.degrees(np.arccos(facing))))


def _vector(from_up: Floats, azimuth: Floats) -> Floats:
    """East, north and up."""
    lean, around = np.radians(from_up), np.radians(azimuth)
    return np.array([np.sin(lean) * np.sin(around), np.sin(lean) * np.cos(around), np.cos(lean)])


def _ways(normal: Floats) -> tuple[Floats, Floats]:
    """The directions within the plane that lie most to the west, and across that to the north."""
    west = normal * normal[0] - np.array([[1.0], [0.0], [0.0]])
    west /= np.maximum(np.linalg.norm(west, axis=0), 1e-6)
    return west, np.cross(west, normal, axis=0)
