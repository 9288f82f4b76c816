"""Keeps the table of days in step with the readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import islice
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from station.records import Day
from station.settings.model import Settings
from station.soiling.daily.days import (
    Correction,
    DayFlag,
    Sample,
    corrected,
    instrument_error,
    summarise_day,
)
from station.soiling.daily.solar import (
    DAY_S,
    day_start,
    longitude_from_light,
    solar_date,
    solar_noon,
    wrapped,
)
from station.storage.database import Database
from station.storage.rescaling import finish_rescaling, is_rescaling
from station.storage.slices import ROWS_TO_SEARCH
from station.storage.stale_days import StaleDays, mark_done, mark_stale, next_stored, stale_days
from station.storage.tables import days as table
from station.storage.tables.calibrations import calibration_at
from station.storage.tables.readings import reading_sources
from station.storage.tables.state import get_state, set_state
from station.storage.tables.untimed import bounded_samples
from station.storage.times import from_seconds, span

_PROGRESS = "days.progress"
_LIGHT_DAYS = 30
# A new estimate of noon redoes the history only if it differs by this much. Once it rests on a
# month of light it must differ by far more, as it does when the station has been moved.
_YOUNG_SHIFT_DEGREES = 1.0
_SETTLED_SHIFT_DEGREES = 7.5
# Days in one transaction: a long history must not keep a measurement waiting for the database.
_BATCH = 20
# Beyond this, too few of a day's readings would have a sure part in it.
_WIDEST_BOUNDS_S = 3600


def refresh_days(db: Database, settings: Settings, now: datetime) -> None:
    """Bring the days up to date, and finish any recalibration. Years of them take a while."""
    finish_rescaling(db)
    longitude = _refresh_new(db, settings, now)
    while _refresh_stale(db, settings, now, longitude):
        pass


def refresh_days_briefly(db: Database, settings: Settings, now: datetime) -> None:
    """As much of `refresh_days` as may follow every reading."""
    _refresh_stale(db, settings, now, _refresh_new(db, settings, now))


def days_are_behind(db: Database) -> bool:
    """Whether work is left that only `refresh_days` does."""
    return is_rescaling(db) or stale_days(db).any


def redo_days(
    db: Database,
    settings: Settings,
    now: datetime,
    start: datetime | None = None,
    end: datetime | None = None,
) -> None:
    """Compute the days from `start` to `end` anew, after their readings were changed in place."""
    mark_stale(db, *span(start, end))
    refresh_days(db, settings, now)


def site_longitude(db: Database, settings: Settings, now: datetime) -> float:
    """The longitude that cuts the days: the setting, else the light's, else the time zone's."""
    zone = zone_longitude(settings.site.timezone, now)
    if settings.site.longitude is not None:
        return wrapped(settings.site.longitude, zone)
    return float(get_state(db, _PROGRESS, {}).get("longitude", zone))


def zone_longitude(timezone: str, now: datetime) -> float:
    """The meridian of a time zone's standard time."""
    local = now.astimezone(ZoneInfo(timezone))
    offset = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
    return offset / timedelta(hours=1) * 15


def with_instrument_error(
    day: Day, samples: Sequence[Sample], longitude: float, settings: Settings, of_k: float | None
) -> Day:
    """Add the errors that a day's readings share, which their scatter cannot show."""
    if day.uncertainty is None:
        return day
    noon, reach = solar_noon(day.date, longitude), settings.gates.noon_window_h * 3600
    light = [
        s.g_ref for s in samples if s.g_ref and s.ratio is not None and abs(s.time - noon) <= reach
    ]
    instrument = instrument_error(settings, sum(g * g for g in light) / (sum(light) or 1.0))
    whole = math.hypot(day.uncertainty, of_k or 0.0, instrument)
    return replace(day, uncertainty=round(whole, 5))


def _noon(
    db: Database, settings: Settings, now: datetime, stored: dict[str, Any], newest: int
) -> dict[str, Any]:
    if settings.site.longitude is not None:
        return {"longitude": site_longitude(db, settings, now), "looked": None, "found": False}
    today = int(now.timestamp() // DAY_S)
    found = stored.get("found", False)
    backlog = newest - stored.get("reading", 0) > DAY_S / settings.schedule.interval_s + 1
    if found and stored.get("looked") == today and not backlog:
        return {}
    zone = zone_longitude(settings.site.timezone, now)
    light = table.recent_light(db, _LIGHT_DAYS * DAY_S)
    estimate = longitude_from_light(light, near=zone)
    if estimate is None:
        return {"longitude": stored["longitude"] if found else zone, "looked": today}
    settled = light[-1][0] - light[0][0] > (_LIGHT_DAYS - 1) * DAY_S
    shift = _SETTLED_SHIFT_DEGREES if settled and stored.get("settled") else _YOUNG_SHIFT_DEGREES
    if found and abs(wrapped(estimate - stored["longitude"])) < shift:
        estimate = stored["longitude"]
    settled = settled or stored.get("settled", False)
    return {"longitude": estimate, "looked": today, "found": True, "settled": settled}


def _refresh_new(db: Database, settings: Settings, now: datetime) -> float:
    """Do the days of new readings, or mark all as stale if they are many. Returns the longitude."""
    stored = get_state(db, _PROGRESS, {})
    newest = table.newest_reading_id(db)
    progress = stored | _noon(db, settings, now, stored, newest)
    longitude, gates = float(progress["longitude"]), settings.gates
    progress["gates"] = [gates.min_irradiance, gates.noon_window_h, gates.min_samples]
    done = stored.get("reading", 0)
    cut_anew = any(stored.get(key) != progress[key] for key in ("longitude", "gates"))
    if cut_anew or not 0 <= newest - done <= ROWS_TO_SEARCH:
        with db.transaction():
            mark_stale(db)
            set_state(db, _PROGRESS, progress | {"reading": newest})
        return longitude
    times = table.times_after(db, done, day_start(date(1900, 1, 1), longitude))
    dates = sorted({*table.unfinished_dates(db), *(solar_date(time, longitude) for time in times)})
    if len(dates) > _BATCH:
        mark_stale(db, day_start(dates[0], longitude), day_start(dates[-1], longitude) + DAY_S)
    while dates and not _recompute(db, settings, now, longitude, dates[-_BATCH:], stale_days(db)):
        pass
    # Today is done again at each call anyway, so its readings need not move the mark.
    if progress != stored or set(dates) - {solar_date(now.timestamp(), longitude)}:
        set_state(db, _PROGRESS, progress | {"reading": newest})
    return longitude


def _refresh_stale(db: Database, settings: Settings, now: datetime, longitude: float) -> bool:
    """Do one batch of the stale days, and say whether there were any."""
    stale = stale_days(db)
    if not stale.any:
        return False
    dates = list(islice(_dates_in_use(db, longitude, stale.first, stale.last), _BATCH))
    up_to = dates[-1] if len(dates) == _BATCH else stale.last
    _recompute(db, settings, now, longitude, dates, stale, up_to)
    return True


def _dates_in_use(db: Database, longitude: float, day: date, last: date) -> Iterator[date]:
    """Those that are stored or have a reading."""
    while True:
        stored, time = next_stored(db, day, day_start(day, longitude))
        taken = date.max if time is None else max(solar_date(time, longitude), day)
        day = min(stored or date.max, taken)
        if day > last:
            return
        yield day
        day += timedelta(days=1)


def _recompute(
    db: Database,
    settings: Settings,
    now: datetime,
    longitude: float,
    dates: list[date],
    stale: StaleDays,
    done_up_to: date | None = None,
) -> bool:
    """False, with nothing stored, if readings were changed in place since `stale` was read."""
    today = solar_date(now.timestamp(), longitude)
    # Worked out first, so that a measurement finds the database free between the batches.
    days = [_measure(db, settings, now, longitude, when) for when in dates]
    with db.transaction():
        if stale_days(db).changes != stale.changes:
            return False
        for when, day in zip(dates, days, strict=True):
            if day is None:
                table.remove_day(db, when)
            elif when != today or _is_news(db, day):
                table.put_day(db, day, finished=when < today)
        if done_up_to:
            mark_done(db, done_up_to)
    return True


def _samples(db: Database, start: float, noon: float, reach_s: float) -> list[Sample]:
    """A reading that has only bounds counts if it has the same part in the day all through them."""
    rows = table.samples_between(db, start, start + DAY_S)
    edges = (start, noon - reach_s, noon + reach_s, start + DAY_S)
    rows += [
        sample
        for earliest, latest, *sample in bounded_samples(db, start, start + DAY_S, _WIDEST_BOUNDS_S)
        if not any(earliest <= edge <= latest for edge in edges)
    ]
    return sorted(map(Sample._make, rows), key=attrgetter("time"))


def _measure(
    db: Database, settings: Settings, now: datetime, longitude: float, when: date
) -> Day | None:
    start, noon = day_start(when, longitude), solar_noon(when, longitude)
    samples = _samples(db, start, noon, settings.gates.noon_window_h * 3600)
    day = summarise_day(when, samples, longitude, settings.gates)
    if day is None:
        return None
    imported = reading_sources(db, noon - 3600, noon + 3600) == {"import"}
    calibration = calibration_at(db, from_seconds(round(noon)), imported=imported)
    of_k = calibration.uncertainty if calibration else None
    if imported:  # this station's instrument had no part in it
        day = corrected(day, Correction(uncertainty=of_k or 0.0))
    else:
        day = with_instrument_error(day, samples, longitude, settings, of_k)
    if start <= now.timestamp() < noon + settings.gates.noon_window_h * 3600:
        day = replace(day, flags=(*day.flags, DayFlag.IN_PROGRESS.value))
    return day


def _is_news(db: Database, day: Day) -> bool:
    """Whether today has gained more than a little insolation since it was stored."""
    return not any(
        replace(old, insolation=day.insolation) == day
        and abs((old.insolation or 0) - (day.insolation or 0)) < 0.5
        for old in table.measured_days(db, day.date, day.date)
    )
