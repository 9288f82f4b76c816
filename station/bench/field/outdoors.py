"""A harsher world, with what a mount and its surroundings do to twin modules."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from station.bench.field.dirt import Upkeep
from station.bench.field.module import BenchModule, LitModule
from station.bench.field.optics import SKY_RINGS, through_dust, through_glass
from station.bench.field.racks import FixedRack, Tracker, Vector
from station.bench.field.sun import clear_light
from station.bench.field.world import SeededWorld
from station.bench.noise import Wander, stream
from station.records import TWINS, Twin
from station.settings.model import Settings

# Of the beam that haze takes, this much comes down as sky light.
_HAZE_RETURN = 0.7
_CELLS_IN_A_ROW = {"portrait": 4, "landscape": 9}
_DARKEST_EDGE = 0.12


@dataclass(frozen=True)
class Flaws:
    """What is wrong with one site; by default nothing. Angles are in degrees.

    The test module is turned by `west` and `north`. `relief` is that of `through_dust`. Dew lies
    on one twin on the share `dew` of clear mornings. A bush on the bearing `bush_bearing` takes
    `bush_shade` of the beam from `bush_twin` while the sun is under `bush_height`. Rain leaves the
    share `edge` of what it washes off on the lowest row of cells. The test module's glass has an
    index higher by `glass`, and its back gets the share `rear` more light.
    """

    relief: float = 0.0
    west: float = 0.0
    north: float = 0.0
    dew: float = 0.0
    bush_shade: float = 0.0
    bush_bearing: float = 270.0
    bush_height: float = 20.0
    bush_twin: Twin = "test"
    edge: float = 0.0
    layout: str = "landscape"
    glass: float = 0.0
    rear: float = 0.0

    @staticmethod
    def drawn(seed: int) -> "Flaws":
        """All of them at once. Half of the sites have frames that gather a band of dirt."""
        dice = stream(seed, "flaws")
        return Flaws(
            relief=dice.uniform(0.35, 1.0),
            west=dice.uniform(-0.5, 0.5),
            north=dice.uniform(-0.5, 0.5),
            dew=dice.uniform(0.15, 0.5),
            bush_shade=dice.uniform(0.15, 0.6),
            bush_bearing=dice.choice((90, 270)) + dice.uniform(-20, 20),
            bush_height=dice.uniform(14, 26),
            bush_twin=dice.choice(TWINS),
            edge=dice.choice((0, 1)) * dice.uniform(0.3, 0.8),
            layout=dice.choice(sorted(_CELLS_IN_A_ROW)),
            glass=dice.uniform(-0.015, 0.015),
            rear=dice.uniform(-0.04, 0.04),
        )


class _Sky(NamedTuple):
    sun: Vector
    beam: float
    diffuse: float


class _Light(NamedTuple):
    facing: float
    beam: float
    diffuse: float
    rear: float


class OutdoorWorld(SeededWorld):
    """`bifaciality` is what the back of a module makes of its light; the back stays clean."""

    def __init__(
        self,
        settings: Settings,
        seed: int,
        start: datetime,
        upkeep: Upkeep | None,
        rack: FixedRack | Tracker,
        flaws: Flaws,
        bifaciality: float = 0.0,
    ) -> None:
        super().__init__(settings, seed, start, upkeep)
        self.rack, self.flaws, self._bifaciality, self._seed = rack, flaws, bifaciality, seed
        self._haze = Wander(seed, "haze", 5 * 86400.0)
        self._grains = Wander(seed, "kinds of dust", 25 * 86400.0)
        self._ground = Wander(seed, "albedo", 60 * 86400.0)
        # The truth and both twins ask about one moment, and a day's dew or edge many times over.
        self._sky = lru_cache(4)(self._sky_at)
        self._dew = lru_cache(2)(self._dew_of)

    def irradiance(self, time: float) -> float:
        light = self._light("ref", time)
        return light.beam + light.diffuse

    def light_on(self, twin: Twin, time: float) -> float:
        light = self._light(twin, time)
        light = light._replace(beam=light.beam * self._past_the_bush(twin, time))
        front = self._front(twin, time, light, self.dirt.transmittance(twin, time))
        return front * self._past_the_dew(twin, time) + light.rear

    def lit(self, twin: Twin, time: float) -> LitModule:
        module = self._banded(self.edge_band(time) if twin == "test" else 0.0, twin)
        return module.lit(self.light_on(twin, time), self.cell_temp(twin, time))

    def plant_light(self, time: float) -> tuple[float, float]:
        """W/m² on the cells of the plant, which has no dew or bush: if clean, and as it is."""
        light = self._light("ref", time)
        clean, dirty = (
            self._front("ref", time, light, head_on) + light.rear
            for head_on in (1.0, self.dirt.transmittance("test", time))
        )
        return clean, dirty

    def edge_band(self, time: float) -> float:
        """The share of the light that the test module's lowest row of cells loses besides."""
        band = 0.0
        for change in self.dirt.changes(time) if self.flaws.edge else ():
            if change.kind == "manual" and "test" in change.twins:
                band = 0.0
            elif change.kind == "rain":
                washed = (1 - self.dirt.transmittance("test", change.time - 1)) * (1 - change.kept)
                band = min(band + self.flaws.edge * washed, _DARKEST_EDGE)
        return round(band, 4)

    def edge_shares(self, band: float) -> tuple[float, float]:
        """What such a band leaves of the test module's Isc, and of its power."""
        banded, even = (self._banded(each, "test").lit(800, 45) for each in (band, 0.0))
        return banded.i_sc / even.i_sc, banded.max_power()[2] / even.max_power()[2]

    def _banded(self, band: float, twin: Twin) -> BenchModule:
        module, row = self.modules[twin], _CELLS_IN_A_ROW[self.flaws.layout]
        if not band:
            return module
        # Upright, the lowest row crosses every bypassed group; on its side, it lies in one.
        every = module.cells // row if self.flaws.layout == "portrait" else 1
        dark = range(0, row * every, every)
        return replace(module, shade=tuple(1 - band * (n in dark) for n in range(module.cells)))

    def _sky_at(self, time: float) -> _Sky:
        sun = self.sun.direction(time)
        beam, diffuse, shimmer = self.weather.clouded(time, *clear_light(sun[2]))
        hazed = beam * 0.14 * (1 + self._haze(time))
        diffuse += _HAZE_RETURN * hazed * sun[2]
        return _Sky(sun, (beam - hazed) * shimmer, diffuse * shimmer)

    def _light(self, twin: Twin, time: float) -> _Light:
        sun, beam, diffuse = self._sky(time)
        normal, gain = self.rack.normal(sun), self._bifaciality
        if twin == "test":
            normal = self.rack.normal(sun, self.flaws.west, self.flaws.north)
            gain *= 1 + self.flaws.rear
        facing = sun[0] * normal[0] + sun[1] * normal[1] + sun[2] * normal[2]
        ground = (0.25 + 0.06 * self._ground(time)) * (beam * max(sun[2], 0.0) + diffuse)
        upward = (1 + normal[2]) / 2
        # The rows shade half of the ground that their backs see.
        rear = 0.5 * ground * upward + diffuse * (1 - upward) + 0.5 * beam * max(-facing, 0.0)
        scattered = diffuse * upward + ground * (1 - upward)
        return _Light(facing, beam * max(facing, 0.0), scattered, gain * rear)

    def _front(self, twin: Twin, time: float, light: _Light, head_on: float) -> float:
        index = 1.5 + self.flaws.glass * (twin == "test")
        relief = self.flaws.relief * (1 + 0.25 * self._grains(time))
        rays = [(light.facing, light.beam), *((c, light.diffuse * part) for c, part in SKY_RINGS)]
        return sum(
            watts * through_glass(facing, index) * through_dust(facing, head_on, relief)
            for facing, watts in rays
        )

    def _past_the_bush(self, twin: Twin, time: float) -> float:
        flaws, (east, north, up) = self.flaws, self._sky(time).sun
        if twin != flaws.bush_twin:
            return 1.0
        aside = abs(math.remainder(math.degrees(math.atan2(east, north)) - flaws.bush_bearing, 360))
        inside = min(flaws.bush_height - math.degrees(math.asin(up)), 20 - aside)
        return 1 - flaws.bush_shade * min(max(inside / 4, 0.0), 1.0)

    def _past_the_dew(self, twin: Twin, time: float) -> float:
        wet, loss, dry_at = self._dew(self.sun.day(time))
        east, _, up = self._sky(time).sun
        if twin != wet or east < 0:
            return 1.0
        return 1 - loss * min(max(dry_at - math.degrees(math.asin(up)), 0.0) / 10, 1.0)

    def _dew_of(self, day: int) -> tuple[Twin, float, float]:
        """The wet twin, what it loses, and the sun's elevation when it has dried."""
        dice = stream(self._seed, "dew", day)
        wet = dice.random() < self.flaws.dew and self.weather.on(day).cover < 0.3
        # Dust holds the water, so it is mostly the test module.
        twin: Twin = "test" if dice.random() < 0.8 else "ref"
        return twin, wet * dice.uniform(0.02, 0.12), dice.uniform(15, 35)
