"""The twins' mount as the analysis takes it: what was given, and the usual for the rest."""

from dataclasses import dataclass

from station.records import Record
from station.settings.model import Settings
from station.text import Text


@dataclass(frozen=True, slots=True)
class Plane(Record):
    """In degrees; an azimuth of 0 faces north. `assumed` names the fields that were not given."""

    latitude: float
    tilt: float
    azimuth: float
    tracker: bool
    bifacial: bool
    assumed: tuple[str, ...]

    @property
    def message(self) -> Text:
        if self.tracker:
            mount = Text("on a north-south tracker that backtracks")
        elif {"tilt", "latitude"} <= set(self.assumed):
            mount = Text("fixed, tilted by the latitude and facing the equator")
        else:
            mount = Text(
                "fixed, tilted {tilt:.0f}° with an azimuth of {azimuth:.0f}°",
                tilt=self.tilt,
                azimuth=self.azimuth,
            )
        if self.bifacial:
            mount = Text("bifacial, {mount}", mount=mount)
        if "latitude" in self.assumed and (self.tracker or "tilt" not in self.assumed):
            mount = Text("{mount}, at latitude {degrees:.0f}°", mount=mount, degrees=self.latitude)
        if self.assumed:
            return Text("The modules are assumed to be {mount}.", mount=mount)
        return Text("The modules are {mount}.", mount=mount)


def plane_of(settings: Settings) -> Plane:
    """A plane that is tilted by its latitude meets the sun as level ground does at the equator.

    So the usual mount needs no latitude, and a tilt stands in for one.
    """
    mount, latitude = settings.mount, settings.site.latitude
    given = {"latitude": latitude} | ({} if mount.tracker else vars(mount))
    assumed = tuple(name for name, value in given.items() if value is None)
    tilt, azimuth = (0.0, 180.0) if mount.tracker else (mount.tilt, mount.azimuth)
    if latitude is None:
        latitude = min(tilt or 0.0, 60.0) * (1 if azimuth is None or 90 <= azimuth <= 270 else -1)
    tilt = abs(latitude) if tilt is None else tilt
    azimuth = 180.0 * (latitude >= 0) if azimuth is None else azimuth
    return Plane(latitude, tilt, azimuth, mount.tracker, mount.bifacial, assumed)
