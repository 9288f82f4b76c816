"""Calibrating the twins from the stored readings."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from station.errors import InputError
from station.records import Event, Record
from station.scheduler.analysing.days import refresh_days, site_longitude
from station.settings.model import Settings
from station.soiling.daily.calibration import (
    CLEAR_DAYS_NEEDED,
    LARGEST_MISMATCH,
    ClearDay,
    clear_days,
    k_from_days,
    reason_to_refuse,
)
from station.storage.database import Database
from station.storage.tables.calibrations import (
    Calibration,
    add_calibration,
    add_calibration_days,
    all_calibrations,
    first_reading_time,
    k_ref_at,
)
from station.storage.tables.cleanings import logged_cleanings
from station.storage.tables.days import measured_days
from station.storage.tables.events import add_event
from station.storage.tables.readings import reading_sources, readings_between
from station.storage.times import span
from station.text import Text

# Clear days are looked for this long after the last cleaning.
_PATIENCE = timedelta(days=21)
# A later ratio that beats K by this much shows that the first days were not clean ones.
_CLEANER = 0.01
# Cleanings this close together belong to one calibration.
_SAME_RUN = timedelta(days=3)


@dataclass(frozen=True, slots=True)
class CalibrationProgress(Record):
    """How far a calibration has come. It can be stored once `ready`; `message` says where it is."""

    start: datetime | None
    clear_days: int
    missing_days: int
    dates: tuple[str, ...]
    samples: int
    k_ref: float | None
    uncertainty: float | None
    ready: bool
    message: str


def calibration_progress(
    db: Database,
    settings: Settings,
    now: datetime,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
) -> CalibrationProgress:
    """What `calibrate_twins` would find. It writes nothing.

    Without `start`, the days begin at the last logged cleaning of both modules (or run of daily
    cleanings), else at the first reading. Without `end`, the first five clear days count.
    """
    start, cleaned = (start, start) if start else _clean_since(db)
    assumed = start is None
    if assumed:
        start = cleaned = first_reading_time(db, imported=False) or first_reading_time(
            db, imported=True
        )
    days: list[ClearDay] = []
    if start and cleaned:
        readings = readings_between(db, start, end or cleaned + _PATIENCE)
        found = clear_days(readings, site_longitude(db, settings, now))
        days = list(found if end else islice(found, CLEAR_DAYS_NEEDED))
    missing = max(CLEAR_DAYS_NEEDED - len(days), 0)
    k_ref = uncertainty = refusal = None
    if len(days) > 1:
        k_ref, uncertainty = (round(value, 5) for value in k_from_days(days))
    if missing:
        refusal = Text(
            "Clear days found: {found} of {needed}. Still missing: {missing}. Clean both modules "
            "every morning and note it each time. A day counts with over 500 W/m² around noon.",
            found=len(days),
            needed=CLEAR_DAYS_NEEDED,
            missing=missing,
        )
    refusal = refusal or reason_to_refuse(days, _largest_mismatch(settings))
    if assumed and start and k_ref and not refusal:
        refusal = _was_cleaner_later(db, start, k_ref)
    message = refusal or Text(
        "K is {k:.4f} ± {uncertainty:.4f} (95 %), from how {days} clear days between {first} and "
        "{last} agree. It is right only if both modules were clean on those days.",
        k=k_ref,
        uncertainty=max(uncertainty or 0.0, 0.0001),  # never shown as ± 0.0000
        days=len(days),
        first=days[0].date.isoformat(),
        last=days[-1].date.isoformat(),
    )
    dates = tuple(day.date.isoformat() for day in days)
    samples = sum(day.samples for day in days)
    return CalibrationProgress(
        start, len(days), missing, dates, samples, k_ref, uncertainty, not refusal, message
    )


def calibrate_twins(
    db: Database,
    settings: Settings,
    now: datetime,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
    applies_from: datetime | None = None,
) -> Calibration:
    """Find K, store it and recompute the history. Raises `InputError` saying what is missing.

    Unless `applies_from` says otherwise, a first calibration applies to all that the station has
    measured, and a later one from the start of its own days.
    """
    refresh_days(db, settings, now)  # finds solar noon where no longitude is set
    found = calibration_progress(db, settings, now, start=start, end=end)
    if not found.ready or found.k_ref is None or found.start is None:
        raise InputError(found.message)
    imported = _only_imported(db, found.start, end or found.start + timedelta(CLEAR_DAYS_NEEDED))
    since = applies_from or _usual_start(db, found.start, imported)
    made = Calibration(
        now, since, found.k_ref, found.uncertainty, found.clear_days, found.samples, imported
    )
    return _apply(db, settings, made, found.message, found.dates)


def set_k_ref(
    db: Database,
    settings: Settings,
    now: datetime,
    k_ref: float,
    *,
    uncertainty: float | None = None,
    applies_from: datetime | None = None,
) -> Calibration:
    """Store a known K. By default the first applies to the history, a later one from now."""
    if not 0.5 <= k_ref <= 2:
        raise InputError(Text("K must be between 0.5 and 2. For twins it is close to 1."))
    imported = _only_imported(db, None, None)
    since = applies_from or _usual_start(db, now, imported)
    made = Calibration(now, since, k_ref, uncertainty, imported=imported)
    return _apply(db, settings, made, Text("K was set to {k:.4f} by hand.", k=k_ref))


def _apply(
    db: Database, settings: Settings, made: Calibration, message: str, dates: tuple[str, ...] = ()
) -> Calibration:
    with db.transaction():
        add_calibration_days(db, dates)
        add_calibration(db, made, rescale=False)
        add_event(db, Event(made.time, "info", "calibrated", message))
    refresh_days(db, settings, made.time)
    return made


def _largest_mismatch(settings: Settings) -> float:
    """Each ACS712 may be 2.7 % off its nominal gain and its divider 1 %; K takes that in too."""
    return 2 * LARGEST_MISMATCH if settings.sensors.wiring == "acs712" else LARGEST_MISMATCH


def _only_imported(db: Database, start: datetime | None, end: datetime | None) -> bool:
    return reading_sources(db, *span(start, end)) == {"import"}


def _usual_start(db: Database, start: datetime, imported: bool) -> datetime | None:
    return start if any(made.imported == imported for made in all_calibrations(db)) else None


def _clean_since(db: Database) -> tuple[datetime | None, datetime | None]:
    """The first and the last of the latest run of logged cleanings of both modules."""
    of_ref = [cleaning.time for cleaning in logged_cleanings(db, "ref")]
    times = [
        cleaning.time
        for cleaning in logged_cleanings(db, "test")
        if not of_ref or any(abs(cleaning.time - time) <= timedelta(days=1) for time in of_ref)
    ]
    if not times:
        return None, None
    first = last = times.pop()
    while times and first - times[-1] <= _SAME_RUN and last - times[-1] <= _PATIENCE:
        first = times.pop()
    return first, last


def _was_cleaner_later(db: Database, start: datetime, k_ref: float) -> Text | None:
    """Nobody has said that the first days were clean. The year after them may say otherwise."""
    days = measured_days(db, start.date(), start.date() + timedelta(days=365))
    ratios = sorted(day.soiling_ratio for day in days if day.soiling_ratio is not None)
    if len(ratios) < 2 or (best := ratios[-2] * k_ref_at(db, start)) < k_ref + _CLEANER:
        return None
    return Text(
        "The test module later read {percent:.1f} % more than on the first days, so it was not "
        "clean then. Clean both modules, note that, and calibrate after five clear days.",
        percent=100 * (best / k_ref - 1),
    )
