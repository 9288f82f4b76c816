import random
import tracemalloc
from datetime import date, timedelta

import pytest

from station.storage.database import Database
from station.storage.safekeeping.second_copy import bring_level


@pytest.fixture
def copy(folder):
    with Database(folder.second_copy, durable=False) as opened:
        yield opened


def fill_analysis(db, dice):
    rows = {
        (dice.choice("abñ"), dice.randrange(90)): dice.choice("12")
        for _ in range(dice.choice([0, 25, 26, 200]))
    }
    with db.transaction() as connection:
        connection.execute("DELETE FROM analysis")
        connection.executemany(
            "INSERT INTO analysis VALUES (?, ?, ?)", [(*key, value) for key, value in rows.items()]
        )


def test_any_two_tables_come_level_across_their_pages(db, copy):
    dice = random.Random(1)
    for _ in range(40):
        fill_analysis(db, dice)
        fill_analysis(copy, dice)
        bring_level(db, copy, all_history=True)
        query = "SELECT * FROM analysis ORDER BY key, piece"
        assert copy.rows(query) == db.rows(query)
        written = copy.value("SELECT total_changes()")
        bring_level(db, copy, all_history=True)
        assert copy.value("SELECT total_changes()") == written


def test_ten_years_of_days_are_never_in_memory_at_once(db, copy):
    days = [(str(date(2020, 1, 1) + timedelta(n)), n / 1e4, 0.001) for n in range(3653)]
    with db.transaction() as connection:
        connection.executemany("INSERT INTO day_corrections VALUES (?, ?, ?, '')", days)
    tracemalloc.start()
    try:
        bring_level(db, copy, all_history=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert copy.value("SELECT count(*) FROM day_corrections") == 3653
    assert peak < 250_000
