"""A day's soiling ratio of power, from its sweeps."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from statistics import median

from station.scheduler.analysing.days import site_longitude
from station.settings.model import Settings
from station.soiling.daily.solar import day_start, solar_date
from station.storage.database import Database
from station.storage.tables.twin_ratios import TwinRatios


def power_ratio_by_day(
    db: Database,
    settings: Settings,
    now: datetime,
    first: date | None = None,
    last: date | None = None,
) -> dict[date, float]:
    """The median of each solar day that has a pair of curves, `first` and `last` included."""
    longitude = site_longitude(db, settings, now)

    def start_of(day: date) -> datetime:
        return datetime.fromtimestamp(day_start(day, longitude), UTC)

    end = start_of(last) + timedelta(days=1) if last else None
    days = defaultdict(list)
    for ratio in TwinRatios(db).between(start_of(first) if first else None, end):
        days[solar_date(ratio.time, longitude)].append(ratio.power_ratio)
    return {day: round(median(ratios), 4) for day, ratios in days.items()}
