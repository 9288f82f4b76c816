"""The hourly means of a station's whole history. Only the worker loads this."""

import zlib
from collections.abc import Sequence
from datetime import date

import numpy as np

from station.records import Day
from station.settings.model import Settings
from station.soiling.daily.days import dimmest_light
from station.soiling.daily.solar import DAY_S, day_start
from station.soiling.energy.hours import Hours
from station.storage.database import Database
from station.storage.tables.day_hours import lit_readings, put_hours, stored_hours

# Times are stored from the start of their day, where this holds them to a hundredth of a second.
_STORED = "<f4"


def station_hours(
    db: Database, settings: Settings, days: Sequence[Day], today: date, longitude: float
) -> Hours:
    """Only today, and the days that have changed since the last call, are read anew."""
    stored, dimmest = stored_hours(db), dimmest_light(settings)
    new, parts = {}, []
    for day in days:
        start, ordinal = day_start(day.date, longitude), day.date.toordinal()
        origin = np.array([start, 0, 0, 0])
        made_from = (day.soiling_ratio, day.samples, day.insolation, longitude, dimmest)
        basis = zlib.crc32(repr(made_from).encode())
        was, means = stored.pop(ordinal, (None, b""))
        if was != basis:
            readings = np.array(lit_readings(db, start, start + DAY_S, dimmest), float)
            rows = Hours.of(longitude, *readings.reshape(-1, 3).T).rows()
            means = (rows - origin).astype(_STORED).tobytes()
            if day.date < today:
                new[ordinal] = (basis, means)
        parts.append(np.frombuffer(means, _STORED).reshape(-1, 4) + origin)
    put_hours(db, new, gone=stored.keys())
    return Hours.joined(longitude, parts)
