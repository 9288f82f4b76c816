import random
from datetime import date, timedelta

import pytest

from station.records import Day
from station.storage.tables.days import StoredDays, put_day

FIRST = date(2025, 1, 1)


def test_stored_days_behave_as_their_list(db):
    days = [Day(FIRST + timedelta(2 * n), 0.9, 0.001, n, (), 5.0, None) for n in range(250)]
    with db.transaction():
        for day in days:
            put_day(db, day, finished=True)
    stored, expected = StoredDays(db, days[10].date, days[-20].date), days[10:-19]
    assert list(stored) == expected and len(stored) == len(expected)
    dice = random.Random(1)
    for _ in range(50):
        part = slice(dice.randint(-300, 300), dice.randint(-300, 300), dice.choice([1, 3, -1, -2]))
        assert stored[part] == expected[part]
        assert stored[place := dice.randint(-221, 220)] == expected[place]
    with pytest.raises(IndexError):
        stored[221]
