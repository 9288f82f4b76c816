from dataclasses import replace
from datetime import timedelta

import pytest

from station.scheduler.analysing.days import redo_days, refresh_days
from station.settings.model import Settings
from station.soiling.daily.days import days_from_readings
from station.storage.tables.days import days_after, days_between, latest_day, put_corrections
from station.storage.tables.readings import add_reading
from tests.twin_records import GREENWICH, MIDNIGHT, made_readings, on, store


def ratios(days):
    return [(day.date, day.soiling_ratio, day.samples) for day in days]


def writes(db):
    with db.connection() as connection:
        return connection.total_changes


@pytest.mark.parametrize("settings", [GREENWICH, Settings()], ids=["set", "from the light"])
def test_reading_by_reading_gives_the_same_days_as_all_at_once(db, settings):
    noon = 12 if settings.site.longitude == 0 else 17.2
    readings = made_readings(4, lambda day, _: 1 - day / 100, noon=noon)
    for reading in readings:
        add_reading(db, reading)
        refresh_days(db, settings, reading.time)
    expected = days_from_readings(readings, settings.gates, settings.site.longitude)
    assert ratios(days_between(db)) == ratios(expected)
    assert len(expected) == 4


def test_a_refresh_with_nothing_new_or_by_night_writes_nothing(db):
    readings = made_readings(3)
    now = store(db, readings[:98])
    for reading in readings[98:106]:
        add_reading(db, reading)
        before = writes(db)
        refresh_days(db, GREENWICH, max(now, reading.time))
        assert writes(db) == before


def test_today_is_marked_and_is_not_sent_until_it_is_over(db):
    store(db, made_readings(2)[:72])
    assert latest_day(db).flags == ("in_progress",)
    assert [day.date for _, day in days_after(db, 0, 10)] == [on(0)]
    refresh_days(db, GREENWICH, MIDNIGHT + timedelta(days=2, minutes=1))
    assert [(day.date, day.flags) for _, day in days_after(db, 1, 10)] == [(on(1), ())]


def test_older_readings_that_arrive_later_get_their_days(db):
    now = store(db, made_readings(2, first=5))
    add_reading(db, made_readings(1, first=2)[24])
    refresh_days(db, GREENWICH, now)
    assert [day.date for day in days_between(db)] == [on(2), on(5), on(6)]
    assert [day.date for day in days_between(db, on(5), on(5))] == [on(5)]


def test_a_new_window_redoes_the_history(db):
    now = store(db, made_readings(2))
    refresh_days(db, GREENWICH.changed({"gates.noon_window_h": 1}), now)
    assert [day.samples for day in days_between(db)] == [4, 4]


def test_re_timed_readings_move_their_day(db):
    now = store(db, made_readings(1)) + timedelta(days=9)
    with db.transaction() as connection:
        connection.execute("UPDATE readings SET time = time + 3 * 86400")
    redo_days(db, GREENWICH, now, MIDNIGHT, now)
    assert [(number, day.date) for number, day in days_after(db, 0, 10)] == [(2, on(3))]


def test_a_day_is_sent_again_only_once_it_has_moved_enough(db):
    store(db, made_readings(2))
    first = days_between(db)[0]
    put_corrections(db, {on(0): (0.9998, 0.0, ())})
    assert days_after(db, 2, 10) == []
    put_corrections(db, {on(0): (0.99, 0.003, ("reference_overdue",))})
    ((revision, day),) = days_after(db, 2, 10)
    assert revision == 3
    assert day.soiling_ratio == pytest.approx(0.99 * first.soiling_ratio, abs=1e-5)
    assert (day.flags, day.uncertainty > 0.003) == (("reference_overdue",), True)
    put_corrections(db, {})
    assert days_after(db, 3, 10) == [(4, first)]


def test_two_hall_sensors_are_less_sure_on_a_dim_day(db):
    dim = [replace(reading, g_ref=reading.g_ref / 2) for reading in made_readings(1, first=1)]
    store(db, made_readings(1) + dim, GREENWICH.changed({"sensors.wiring": "acs712"}))
    bright, dull = days_between(db)
    assert dull.uncertainty > 3 * bright.uncertainty
