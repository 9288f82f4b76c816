"""Where the station stands, when it measures and which readings count."""

import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from station.errors import InputError
from station.settings.option import Section, option
from station.text import Text


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name.strip()).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            Text("“{name}” is not a time zone. Use a name such as America/Santiago.", name=name)
        ) from None


def _identifier(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise InputError(Text("Use 1 to 64 letters, digits, hyphens and underscores."))
    return name


@dataclass(frozen=True)
class Site(Section):
    """Site."""

    name: str = option("", "Name", "Shown on pages and reports.")
    park: str = option("", "Park", "Groups the stations of a fleet.")
    id: str = option(
        "station", "Station ID", "Tells this station from others at a server.", tidy=_identifier
    )
    latitude: float | None = option(
        None, "Latitude", "South is negative.", unit="°", low=-90, high=90
    )
    longitude: float | None = option(
        None,
        "Longitude",
        "West is negative. Without it, solar noon comes from the readings.",
        unit="°",
        low=-180,
        high=180,
    )
    timezone: str = option(
        "UTC", "Time zone", "For showing times. They are stored in UTC.", tidy=_zone
    )
    language: str = option(
        "en", "Language", "Of alerts and reports. Pages follow the browser.", choices=("en", "es")
    )


@dataclass(frozen=True)
class Mount(Section):
    """Mount.

    Of the twins, which should be mounted like the plant.
    """

    tilt: float | None = option(
        None, "Tilt", "0 is level. Without it, the latitude is assumed.", unit="°", low=0, high=90
    )
    azimuth: float | None = option(
        None,
        "Azimuth",
        "0 faces north, 90 east and 180 south. Without it, the equator is assumed.",
        unit="°",
        low=0,
        high=360,
    )
    tracker: bool = option(
        False, "On a tracker", "With one north-south axis. Tilt and azimuth then do not count."
    )
    bifacial: bool = option(False, "Bifacial", "The twins take light on their backs too.")


@dataclass(frozen=True)
class Schedule(Section):
    """Schedule."""

    interval_s: int = option(
        600,
        "Time between tests",
        "Tests fall on whole multiples of this in UTC: 600 gives :00, :10, :20 and so on.",
        unit="s",
        low=10,
        high=86400,
    )


@dataclass(frozen=True)
class Gates(Section):
    """Gates."""

    min_irradiance: float = option(
        200.0,
        "Least light",
        "Below this on the reference module, a reading keeps its currents and has no ratio.",
        unit="W/m²",
        low=10,
        high=1200,
    )
    max_light_change_pct: float = option(
        1.0,
        "Most change of light",
        "A larger change during one test flags it as unsteady.",
        unit="%",
        low=0.05,
        high=50,
    )
    noon_window_h: float = option(
        2.0,
        "Window around noon",
        "A day's ratio uses the readings this close to solar noon, on either side.",
        unit="h",
        low=0.5,
        high=6,
    )
    min_samples: int = option(
        3, "Fewest readings a day", "A day with fewer good readings says so.", low=1, high=1000
    )
