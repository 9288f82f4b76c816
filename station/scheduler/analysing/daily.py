"""The daily analysis of the station's own history."""

import hashlib
import math
import os
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from station import __version__
from station.records import Check, Twin
from station.scheduler.analysing.days import (
    days_are_behind,
    refresh_days,
    site_longitude,
    zone_longitude,
)
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.settings.model import Settings
from station.soiling.daily.days import Sample
from station.soiling.daily.solar import DAY_S, day_start, solar_date, wrapped
from station.storage.database import Database
from station.storage.tables import days as table
from station.storage.tables.analysis import latest_analysis, put_analysis, reference_power
from station.storage.tables.calibrations import (
    all_calibrations,
    calibration_at,
    calibration_days,
    first_reading_time,
)
from station.storage.tables.cleanings import digest_of_cleanings, logged_cleanings
from station.storage.tables.readings import latest_reading
from station.storage.tables.state import get_state, set_state
from station.storage.tables.twin_ratios import power_over_current
from station.text import Text

# Only the worker analyses, so the daemon does not load these.
if TYPE_CHECKING:
    from station.soiling.analysis import TwinMatch
    from station.soiling.history import History

_INPUTS = "analysis.inputs"
# Western China, the furthest that any place lies from its zone's meridian, is 46° away.
_FURTHEST_FROM_ZONE = 50.0


def run_analysis(
    db: Database, settings: Settings, now: datetime, *, keep: bool = True
) -> dict[str, Any]:
    """Analyse the whole history and return the result. `keep` makes it the stored one."""
    from station.soiling.analysis import analyse

    refresh_days(db, settings, now)
    inputs = _inputs(db, settings, now)
    longitude = site_longitude(db, settings, now)
    history = _history(db, settings, now, longitude)
    match = _match(db, now)
    analysis = analyse(
        history,
        settings,
        match,
        warnings=[*_clock_and_mounting(db, settings, now, history), *_hint(history, match)],
        reference_power=reference_power(db),
    )
    if not keep:
        return analysis.document
    table.put_corrections(db, analysis.corrections)
    table.put_energy(db, analysis.days)
    # As stored, so that every export and page gives the very same figures.
    document = analysis.document | {"days": [day.as_dict() for day in table.days_between(db)]}
    with db.transaction():
        put_analysis(db, document)
        set_state(db, _INPUTS, inputs)
    return document


def analyse_if_due(station: Station) -> None:
    """Run the analysis when a day has closed, or a cleaning, a calibration or a price is new."""
    if days_are_behind(station.db):
        station.work("station.scheduler.analysing.days:refresh_days")
    inputs = _inputs(station.db, station.settings, station.clock.now())
    # One that fails is not tried every ten minutes, only after the next change or start.
    attempt = [inputs, station.boot_id, os.getpid()]
    if inputs == get_state(station.db, _INPUTS) or attempt == get_state(
        station.db, "analysis.tried"
    ):
        return
    set_state(station.db, "analysis.tried", attempt)
    station.work("station.scheduler.analysing.daily:run_analysis")


ANALYSIS_JOB = Job("analysis", analyse_if_due, lambda _: 600, "analysis", 120, at_start=True)


def check_soiling(station: Station) -> list[Check]:
    """The calibration, and whatever the latest analysis warns of."""
    calibration = calibration_at(station.db, station.clock.now())
    warnings = (latest_analysis(station.db, ["warnings"]) or {}).get("warnings", [])
    checks = [Check(Text("Soiling analysis"), "warning", warning) for warning in warnings]
    if calibration:
        said = Text(
            "K is {k:.4f}, from {date}.", k=calibration.k_ref, date=f"{calibration.time:%Y-%m-%d}"
        )
        checks.insert(0, Check(Text("Calibration of the twins"), "ok", said))
    return checks


def _inputs(db: Database, settings: Settings, now: datetime) -> str:
    """A digest of all that the result depends on. It changes each afternoon, readings or none."""
    afternoon = now.timestamp() - (12.5 + settings.gates.noon_window_h) * 3600
    day = solar_date(afternoon, site_longitude(db, settings, now))
    parts = (
        __version__,
        day,
        table.digest_of_days(db, day),
        digest_of_cleanings(db),
        all_calibrations(db),
        (settings.site, settings.gates, settings.prices, settings.reference, settings.mount),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _history(db: Database, settings: Settings, now: datetime, longitude: float) -> "History":
    from station.scheduler.analysing.hours import station_hours
    from station.soiling.history import History, day_number

    def cleanings(twin: Twin) -> list[float]:
        return [day_number(c.time.timestamp(), longitude) for c in logged_cleanings(db, twin)]

    own = first_reading_time(db, imported=False)
    of_ref, clean_days = cleanings("ref"), calibration_days(db)
    if of_ref:
        # A calibration vouches for its days, even where the log of cleanings leaves them out.
        logged = {round(number) for number in of_ref}
        mornings = (day.toordinal() - 0.2 for day in clean_days if day.toordinal() not in logged)
        of_ref = sorted([*of_ref, *mornings])
    days, today = table.measured_days(db), solar_date(now.timestamp(), longitude)
    return History(
        days=days,
        today=today,
        ref_cleanings=of_ref,
        test_cleanings=cleanings("test"),
        watched_from=own and solar_date(own.timestamp(), longitude),
        calibration_days=clean_days,
        hours=station_hours(db, settings, days, today, longitude),
        power_pairs=[(day_number(at, longitude), share) for at, share in power_over_current(db)],
    )


def _match(db: Database, now: datetime) -> "TwinMatch":
    from station.soiling.analysis import TwinMatch

    latest = latest_reading(db)
    imported = latest is not None and latest.source == "import"
    if calibration := calibration_at(db, now, imported=imported):
        if calibration.days:
            return TwinMatch(calibration.k_ref, calibration.uncertainty, "calibrated")
        return TwinMatch(calibration.k_ref, calibration.uncertainty, "given")
    # An import may have brought its own K.
    return TwinMatch(latest.k_ref, None, "given") if latest and latest.k_ref != 1 else TwinMatch()


def _hint(history: "History", match: "TwinMatch") -> list[Text]:
    """The stored readings are never rescaled on a guess, but the guess is worth telling."""
    from station.soiling.analysis import estimate_k

    if match.source != "none" or (guess := estimate_k(history)).source == "none":
        return []
    return [
        Text(
            "After cleanings the ratio stands at {k:.4f}. If both modules were clean then, that "
            "is K: store it with `station calibrate twins --k-ref {k:.4f}`.",
            k=guess.k_ref,
        )
    ]


def _clock_and_mounting(
    db: Database, settings: Settings, now: datetime, history: "History"
) -> list[Text]:
    from station.soiling.daily.mounting import BLOCK_DAYS, mounting_warnings, noon_offset_h

    site, longitude = settings.site, site_longitude(db, settings, now)
    last: date = history.days[-1].date if history.days else history.today
    end = day_start(last, longitude) + DAY_S
    month = [Sample(*row) for row in table.thinned_samples(db, end - BLOCK_DAYS * DAY_S, end)]
    warnings = []
    if site.longitude is not None and (hours := noon_offset_h(month, longitude)):
        warnings.append(
            Text(
                "The light peaks {hours:+.1f} h from solar noon, so each day's ratio comes from "
                "the wrong hours. Check the clock, the longitude and its sign, and the time zone "
                "of any imported log.",
                hours=hours,
            )
        )
        longitude -= 15 * hours
    elif month and site.timezone != "UTC":
        apart = wrapped(longitude - zone_longitude(site.timezone, now))
        if abs(apart) > _FURTHEST_FROM_ZONE:
            warnings.append(
                Text(
                    "In the time zone {zone}, the sun is highest near {hour}:00. Check the time "
                    "zone and the clock.",
                    zone=site.timezone,
                    hour=math.floor(12.5 - apart / 15) % 24,
                )
            )
    return warnings + mounting_warnings([month], longitude)
