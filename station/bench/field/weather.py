"""Clouds, rain, dust storms and air temperature, all from one seed."""

import math
from dataclasses import dataclass, replace

from station.bench.field.sun import DAY_S, Sun
from station.bench.noise import Wander, stream


@dataclass(frozen=True)
class Climate:
    """A dry subtropical site. The chances are for one day."""

    dry_season_rain: float = 0.025
    wet_season_rain: float = 0.14
    storm: float = 0.008
    broken_cloud: float = 0.28
    overcast: float = 0.05
    mean_temp: float = 19.0


@dataclass(frozen=True)
class DayWeather:
    """`cover` runs from 0, clear, to 1, overcast. Hours count from solar midnight."""

    cover: float
    clarity: float
    rain_mm: float = 0.0
    rain_hour: float = 0.0
    storm_loss: float = 0.0
    storm_hour: float = 0.0


class Weather:
    """`fine_days` are solar days that are kept dry and all but clear."""

    def __init__(
        self, seed: int, sun: Sun, climate: Climate | None = None, fine_days: range = range(0)
    ) -> None:
        self.seed = seed
        self.sun = sun
        self.climate = climate or Climate()
        self._fine_days = fine_days
        self._days: dict[int, DayWeather] = {}
        self._banks = Wander(seed, "cloud banks", 1100.0)
        self._clouds = Wander(seed, "clouds", 130.0)
        self._edges = Wander(seed, "cloud edges", 11.0)
        self._shimmer = Wander(seed, "shimmer", 1.7)
        self._spells = Wander(seed, "warm spells", 4 * DAY_S)

    def on(self, day: int) -> DayWeather:
        if day not in self._days:
            if len(self._days) > 8:
                self._days.clear()
            self._days[day] = self._draw(day)
        return self._days[day]

    def irradiance(self, time: float, turned_deg: float = 0.0) -> float:
        """W/m² on the modules' plane. It changes from one millisecond to the next."""
        beam, diffuse = self.sun.clear_sky(time, turned_deg)
        if not diffuse:
            return 0.0
        beam, diffuse, shimmer = self.clouded(time, beam, diffuse)
        return (beam + diffuse) * shimmer

    def clouded(self, time: float, beam: float, diffuse: float) -> tuple[float, float, float]:
        """What the clouds make of a clear sky's beam and diffuse light, and a shimmer on both."""
        today = self.on(self.sun.day(time))
        banks = self._banks(time)
        depth = 0.6 * banks + 0.35 * self._clouds(time) + 0.05 * self._edges(time)
        hidden = 1 / (1 + math.exp(-22 * (depth + 2.2 * (today.cover - 0.5))))
        through = 1 - hidden * (0.83 + 0.1 * banks)
        shimmer = 1 + (0.0005 + 0.002 * today.cover) * self._shimmer(time)
        return beam * today.clarity * through, diffuse * (1 + today.cover), shimmer

    def air_temp(self, time: float) -> float:
        hour = (time - self.sun.midnight(self.sun.day(time))) / 3600
        return (
            self.climate.mean_temp
            + 7 * self._summer(time / DAY_S)
            + 8 * math.cos((hour - 15) / 24 * math.tau)
            + 4 * self._spells(time)
        )

    def _summer(self, day: float) -> float:
        """1 in high summer, which is also the wet season, and −1 in midwinter."""
        return math.cos((day - 15) / 365.2425 * math.tau) * (-1 if self.sun.latitude > 0 else 1)

    def _draw(self, day: int) -> DayWeather:
        dice, climate = stream(self.seed, "weather", day), self.climate
        weather = DayWeather(cover=dice.uniform(0, 0.15), clarity=dice.uniform(0.94, 1.03))
        if day in self._fine_days:
            return weather
        wet = max(self._summer(day), 0.0)
        if dice.random() < climate.dry_season_rain * (1 - wet) + climate.wet_season_rain * wet:
            return replace(
                weather,
                cover=dice.uniform(0.5, 1.0),
                rain_mm=round(0.2 + dice.expovariate(1 / 7), 1),
                rain_hour=dice.uniform(0, 24),
            )
        if dice.random() < climate.storm:
            return replace(
                weather,
                clarity=0.75,
                storm_loss=dice.uniform(0.015, 0.04),
                storm_hour=dice.uniform(15, 22),
            )
        sky = dice.random()
        if sky < climate.overcast:
            return replace(weather, cover=dice.uniform(0.8, 1.0))
        if sky < climate.overcast + climate.broken_cloud:
            return replace(weather, cover=dice.uniform(0.25, 0.6))
        return weather
