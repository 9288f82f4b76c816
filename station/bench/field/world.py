"""What stands outdoors: two modules, and the light, heat and dirt on them."""

from abc import ABC, abstractmethod
from dataclasses import replace
from datetime import date, datetime, timedelta

from station.bench.field.dirt import Dirt, Upkeep
from station.bench.field.module import BenchModule, LitModule
from station.bench.field.sun import Sun
from station.bench.field.weather import Climate, Weather
from station.bench.noise import Wander, stream
from station.records import TWINS, Twin
from station.settings.model import Settings

# Salta, Argentina, where the first such station stood.
DEFAULT_LATITUDE, DEFAULT_LONGITUDE = -24.73, -65.41
# A cloud's shadow, at 10 m/s, takes this long from one module to the other.
_SHADOW_LAG_S = 0.1
_EPOCH = date(1970, 1, 1)


class World(ABC):
    """Times are true Unix seconds, whatever the station's clock says."""

    modules: dict[Twin, BenchModule]

    @abstractmethod
    def irradiance(self, time: float) -> float:
        """W/m² on the plane, as a perfect pyranometer reads it."""

    @abstractmethod
    def light_on(self, twin: Twin, time: float) -> float:
        """W/m² that get through the dirt to the cells."""

    @abstractmethod
    def cell_temp(self, twin: Twin, time: float) -> float: ...

    @abstractmethod
    def air_temp(self, time: float) -> float: ...

    def back_temp(self, twin: Twin, time: float) -> float:
        """What a sensor on the back of the module feels."""
        return self.cell_temp(twin, time)

    def lit(self, twin: Twin, time: float) -> LitModule:
        return self.modules[twin].lit(self.light_on(twin, time), self.cell_temp(twin, time))


class SeededWorld(World):
    """Sun, clouds, rain and dirt from a seed, on twins that differ by a percent or two.

    Its first `upkeep.clean_days` are fine and clean, for calibrating.
    """

    def __init__(
        self,
        settings: Settings,
        seed: int,
        start: datetime,
        upkeep: Upkeep | None = None,
        climate: Climate | None = None,
    ) -> None:
        upkeep = upkeep or Upkeep()
        self.sun = sun_over(settings)
        first_day = self.sun.day(start.timestamp())
        fine_days = range(first_day, first_day + upkeep.clean_days)
        self.weather = Weather(seed, self.sun, climate, fine_days)
        self.dirt = Dirt(self.weather, first_day, upkeep)
        # A mounting fault to inject: the test module faces this many degrees further west.
        self.test_turned_deg = 0.0

        dice = stream(seed, "twins")
        nominal = BenchModule.from_datasheet(settings.module)
        half_gap = dice.choice((-1, 1)) * dice.uniform(0.005, 0.01)
        self.modules = {
            twin: replace(
                nominal,
                photocurrent=nominal.photocurrent * (1 + side * half_gap),
                alpha_per_c=nominal.alpha_per_c * dice.uniform(0.97, 1.03),
            )
            for twin, side in zip(TWINS, (1, -1), strict=True)
        }
        self._heating = {
            twin: (settings.module.noct - 20) / 800 * dice.uniform(0.97, 1.03) for twin in TWINS
        }
        self._wind = Wander(seed, "wind", 2400.0)
        self._warmth = (0, 0.0, 0.0, 0.0)

    def irradiance(self, time: float) -> float:
        return self.weather.irradiance(time)

    def light_on(self, twin: Twin, time: float) -> float:
        if twin == "ref":
            light = self.weather.irradiance(time)
        else:
            light = self.weather.irradiance(time - _SHADOW_LAG_S, self.test_turned_deg)
        return light * self.dirt.transmittance(twin, time)

    def air_temp(self, time: float) -> float:
        return self._thermal(time)[0]

    def cell_temp(self, twin: Twin, time: float) -> float:
        air, light, cooling = self._thermal(time)
        return air + self._heating[twin] * light * cooling

    def back_temp(self, twin: Twin, time: float) -> float:
        # The back sheet runs cooler than the cells (King, Boyson and Kratochvil, 2004, give 3 °C
        # at 1000 W/m² in the open); a third of that is assumed for a sensor under insulation.
        return self.cell_temp(twin, time) - self._thermal(time)[1] / 1000

    def true_ratio(self, day: date, window_h: float = 2.0) -> float:
        """The test module's transmittance around solar noon, weighted by the light."""
        noon = self.sun.noon((day - _EPOCH).days)
        times = [noon + window_h * 3600 * step / 48 for step in range(-48, 49)]
        lights = [self.irradiance(time) + 1e-9 for time in times]
        passed = (
            light * self.dirt.transmittance("test", time)
            for light, time in zip(lights, times, strict=True)
        )
        return sum(passed) / sum(lights)

    def date_of(self, time: float) -> date:
        return _EPOCH + timedelta(days=self.sun.day(time))

    def _thermal(self, time: float) -> tuple[float, float, float]:
        """Air temperature, the light of the last minutes, and the wind's part. They move slowly."""
        tick = int(time // 10)
        if tick != self._warmth[0]:
            light = sum(self.irradiance(tick * 10 - ago) for ago in (60, 240, 480)) / 3
            cooling = 1 + 0.2 * self._wind(tick * 10)
            self._warmth = (tick, self.weather.air_temp(tick * 10), light, cooling)
        return self._warmth[1:]


class NoonWorld(SeededWorld):
    """A clear noon at any hour, so that the commands can be tried at night too."""

    def __init__(
        self, settings: Settings, seed: int, start: datetime, upkeep: Upkeep | None = None
    ) -> None:
        super().__init__(settings, seed, start, upkeep)
        self._haze = Wander(seed, "noon haze", 900.0)

    def irradiance(self, time: float) -> float:
        return 950.0 + 30.0 * self._haze(time)

    def light_on(self, twin: Twin, time: float) -> float:
        return self.irradiance(time) * self.dirt.transmittance(twin, time)


def sun_over(settings: Settings) -> Sun:
    """The sun of the site in the settings, or of the bench's own where they give none."""
    site = settings.site
    return Sun(
        DEFAULT_LATITUDE if site.latitude is None else site.latitude,
        DEFAULT_LONGITUDE if site.longitude is None else site.longitude,
    )
