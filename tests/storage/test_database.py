import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from station.errors import CardFullError, CorruptDatabaseError, InputError, StorageError
from station.records import Reading
from station.storage import database
from station.storage.database import Database, migrations
from station.storage.tables.readings import (
    add_new_readings,
    add_reading,
    count_readings,
    readings_between,
)
from tests.rigs import NOON

READING = Reading(NOON, 2.0, None, flags=("low_light", "sensor_fault"))


def test_commits_reach_the_card(tmp_path):
    with Database(tmp_path / "a.db") as db:
        assert (db.value("PRAGMA synchronous"), db.value("PRAGMA journal_mode")) == (2, "wal")


def test_an_older_schema_is_migrated_with_its_readings(tmp_path, monkeypatch):
    first = migrations()[:1]
    with monkeypatch.context() as older:
        older.setattr(database, "migrations", lambda: first)
        with Database(tmp_path / "a.db") as db:
            add_reading(db, READING)
    with Database(tmp_path / "a.db") as db:
        assert (db.version, list(readings_between(db))) == (len(migrations()), [READING])


def test_a_migration_that_fails_changes_nothing(db, monkeypatch):
    add_reading(db, READING)
    broken = [*migrations(), "DELETE FROM readings;\nNONSENSE;\n"]
    monkeypatch.setattr(database, "migrations", lambda: broken)
    with pytest.raises(StorageError):
        Database(db.path)
    assert (db.version, count_readings(db)) == (len(broken) - 1, 1)


def test_a_newer_schema_is_refused_untouched(tmp_path):
    path = tmp_path / "a.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 999")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format 999"):
        Database(path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_database_is_called_damaged(tmp_path):
    (tmp_path / "a.db").write_bytes(b"junk" * 500)
    with pytest.raises(CorruptDatabaseError, match=r"a\.db is damaged"):
        Database(tmp_path / "a.db")


def test_a_full_card_is_named_and_keeps_what_was_stored(db):
    add_reading(db, READING)
    db.rows("PRAGMA max_page_count = 1")
    with pytest.raises(CardFullError):
        add_new_readings(db, (Reading(NOON + timedelta(seconds=n)) for n in range(5000)))
    assert list(readings_between(db)) == [READING]


def test_paging_loses_no_reading_even_among_equal_times(db):
    readings = [Reading(NOON + timedelta(seconds=n // 1500), float(n)) for n in range(2500)]
    with db.transaction():
        for reading in readings:
            add_reading(db, reading)
    assert list(readings_between(db)) == readings
