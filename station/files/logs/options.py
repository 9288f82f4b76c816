"""What a user may say about a log. Light to import, so that `--help` is quick."""

from dataclasses import dataclass
from typing import Literal, get_args

from station.errors import InputError
from station.files.tables.zones import DateOrder, time_zone
from station.settings.option import check_choice, check_limits

Stamp = Literal["start", "middle", "end"]
LIMITS = {"isc_stc": (0.001, 400), "k_ref": (0.1, 10), "lat": (-90, 90), "lon": (-180, 180)}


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

    def check(self) -> None:
        """Raise `InputError` for what no log could make right."""
        check_limits(vars(self), LIMITS)
        check_choice("date_order", self.date_order or "ymd", get_args(DateOrder))
        check_choice("stamp", self.stamp, get_args(Stamp))
        if self.lat is not None and self.lon is None:
            raise InputError("--lat needs --lon: solar noon comes from the longitude.")
        time_zone(self.tz)
