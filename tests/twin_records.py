"""Made-up days, readings and logs of twin modules, whose truth the tests know."""

import math
import random
from datetime import UTC, date, datetime, timedelta

from station.records import Day, Reading
from station.scheduler.analysing.days import refresh_days
from station.settings.model import Settings
from station.soiling.analysis import TwinMatch, analyse
from station.soiling.history import History
from station.storage.tables.readings import add_new_readings

FIRST = date(2025, 3, 1)
MIDNIGHT = datetime(2025, 3, 1, tzinfo=UTC)
GREENWICH = Settings().changed({"site.latitude": 10, "site.longitude": 0})
# This plant earns 1,000 a day when it is clean.
PRICES = {
    "prices.plant_kwp": 5000,
    "prices.yield_kwh_per_kwp": 1826.25,
    "prices.tariff": 0.04,
    "prices.cleaning_cost": 900,
}


def on(number):
    return FIRST + timedelta(days=number)


def morning(number):
    return on(number).toordinal() - 0.2


def sawtooth(count, every=30, rate=0.002):
    return [1 - rate * (number % every) for number in range(count)]


def made_days(ratios, noise=0.0002, rain=None, dull=(), seed=1):
    """`None` among the ratios is a day without one. `rain` maps days to mm, and adds a gauge."""
    dice = random.Random(seed)
    return [
        Day(
            on(number),
            None if ratio is None else ratio + dice.gauss(0, noise),
            None if ratio is None else 2 * noise,
            24,
            insolation=2.0 if number in dull else 6.0,
            rain_mm=None if rain is None else rain.get(number, 0.0),
        )
        for number, ratio in enumerate(ratios)
    ]


def analysed(days, changes=None, **history):
    """The result for calibrated twins, on the last of the days."""
    history = History(days, **({"today": days[-1].date} | history))
    settings = Settings().changed(changes or {})
    return analyse(history, settings, TwinMatch(1.0, 0.0, "calibrated")).document


def light(hour):
    return max(1000 * math.cos((hour - 12) / 12 * math.pi), 0.0)


def made_readings(days, ratio=lambda day, hour: 1.0, step_s=1800, first=0, noon=12.0, noise=0.0003):
    """Clear days from MIDNIGHT. `ratio` is given the day's number and the solar hour."""
    dice = random.Random(first)
    readings = []
    for second in range(first * 86400, (first + days) * 86400, step_s):
        day, hour = divmod(second / 3600 + 12 - noon, 24)
        g_ref = light(hour) * (1 + 0.01 * dice.random())
        g_test = g_ref * (ratio(int(day), hour) + dice.gauss(0, noise))
        readings.append(
            Reading(
                MIDNIGHT + timedelta(seconds=second),
                isc_ref=g_ref * 0.003,
                isc_test=g_test * 0.003,
                g_ref=g_ref,
                g_test=g_test,
                soiling_ratio=g_test / g_ref if g_ref >= 200 else None,
            )
        )
    return readings


def store(db, readings, settings=GREENWICH):
    """Store them and refresh the days. Returns the time just after the last one's day."""
    add_new_readings(db, readings)
    now = readings[-1].time + timedelta(hours=1)
    refresh_days(db, settings, now)
    return now


def write_log(path, readings):
    rows = (f"{r.time:%Y-%m-%d %H:%M},{r.g_ref:.2f},{r.g_test:.2f}\n" for r in readings)
    path.write_text("time,G_ref,G_test\n" + "".join(rows))
    return path
