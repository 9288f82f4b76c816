"""What a user may say about a log. Light to import, so that `--help` is quick."""

from dataclasses import dataclass
from typing import Literal, get_args

from station.errors import InputError
from station.files.tables.zones import DateOrder, time_zone
from station.settings.option import check_choice, check_limits

Stamp = Literal["start", "middle", "end"]
LIMITS = {"isc_stc": (0.001, 400), "k_ref": (0.1, 10), "lat": (-90, 90), "lon": (-180, 180)}
LIMITS |= {"tilt": (0, 90), "azimuth": (0, 360)}
# The options that describe the twins and not the file, so that they suit a station too.
SETTINGS = {
    "tilt": "mount.tilt",
    "azimuth": "mount.azimuth",
    "tracker": "mount.tracker",
    "bifacial": "mount.bifacial",
    "ref_kept_clean": "reference.kept_clean",
}


@dataclass(frozen=True)
class LogOptions:
    """`None` leaves a choice to the reader. A column is given by its name, or its number from 1."""

    ref: str | None = None
    test: str | None = None
    time: str | None = None
    ref_temp: str | None = None
    test_temp: str | None = None
    rain: str | None = None
    unit: str | None = None
    isc_stc: float | None = None
    k_ref: float | None = None
    lat: float | None = None
    lon: float | None = None
    tz: str | None = None
    date_order: DateOrder | None = None
    stamp: Stamp = "middle"
    sheet: str | None = None
    tilt: float | None = None
    azimuth: float | None = None
    tracker: bool = False
    bifacial: bool = False
    ref_kept_clean: bool = False

    def settings(self) -> dict[str, object]:
        """The settings that the options which were given stand in for."""
        values = {key: getattr(self, name) for name, key in SETTINGS.items()}
        given = {key: v for key, v in values.items() if v is not None and v is not False}
        fixed = self.tilt is not None or self.azimuth is not None
        return given | ({"mount.tracker": False} if fixed else {})

    def check(self) -> None:
        """Raise `InputError` for what no log could make right."""
        check_limits(vars(self), LIMITS)
        check_choice("date_order", self.date_order or "ymd", get_args(DateOrder))
        check_choice("stamp", self.stamp, get_args(Stamp))
        if self.lat is not None and self.lon is None:
            raise InputError("--lat needs --lon: solar noon comes from the longitude.")
        if self.tracker and (self.tilt is not None or self.azimuth is not None):
            raise InputError("--tracker follows the sun: leave out --tilt and --azimuth.")
        for name in ("tracker", "bifacial", "ref_kept_clean"):
            check_choice(name, getattr(self, name), (False, True))
        time_zone(self.tz)
