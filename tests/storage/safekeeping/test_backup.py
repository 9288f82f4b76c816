import zipfile

import pytest

from station.errors import InputError
from station.folder import DataFolder
from station.records import Reading
from station.settings.file import change_settings, load_settings
from station.storage.database import Database
from station.storage.safekeeping.backup import restore_backup, write_backup
from station.storage.tables.readings import add_reading, count_readings
from tests.rigs import NOON

KEY = "HUSHHUSH12345678"


@pytest.fixture
def backup(folder, db, tmp_path):
    change_settings(folder, {"site.name": "Cafayate", "thingspeak.write_key": KEY})
    for _ in range(100):
        add_reading(db, Reading(NOON))
    write_backup(folder, tmp_path / "b.zip", NOON)
    return tmp_path / "b.zip"


def rewritten(backup, name, content):
    with zipfile.ZipFile(backup) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(backup, "w") as archive:
        for member, data in (members | {name: content}).items():
            archive.writestr(member, data)


def test_a_backup_of_a_live_database_is_whole(folder, backup, tmp_path):
    fresh = DataFolder(tmp_path / "new")
    assert restore_backup(fresh, backup, NOON).readings == 100
    assert load_settings(fresh) == load_settings(folder)


def test_a_restore_reaches_an_open_database_and_loses_nothing(folder, db, backup):
    add_reading(db, Reading(NOON))
    previous = restore_backup(folder, backup, NOON).previous
    assert count_readings(db) == 100
    assert restore_backup(folder, previous, NOON).readings == count_readings(db) == 101


def test_a_backup_without_secrets_has_none_and_keeps_the_folders(folder, backup):
    write_backup(folder, backup, NOON, secrets=False)
    with zipfile.ZipFile(backup) as archive:
        assert not any(KEY.encode() in archive.read(name) for name in archive.namelist())
    restore_backup(folder, backup, NOON)
    assert load_settings(folder).thingspeak.write_key == KEY


@pytest.mark.parametrize(
    ("member", "content", "named"),
    [
        ("station.db", b"junk" * 999, "damaged"),
        ("station.db", b"", "damaged"),
        ("backup.json", b"[]", "damaged"),
        ("backup.json", b'{"format": 2}', "format 2"),
        ("backup.json", b'{"format": null}', "damaged"),
        ("station.toml", b"format = 2", "format 2"),
        ("station.toml", b"[schedule]\ninterval_s = 1", "schedule.interval_s"),
    ],
)
def test_a_bad_backup_changes_nothing(folder, db, backup, member, content, named):
    add_reading(db, Reading(NOON))
    rewritten(backup, member, content)
    with pytest.raises(InputError, match=named):
        restore_backup(folder, backup, NOON)
    assert (count_readings(db), load_settings(folder).site.name) == (101, "Cafayate")


def test_a_restore_replaces_a_damaged_database_and_keeps_it(folder, db, backup):
    db.close()
    folder.database.write_bytes(b"junk" * 999)
    previous = restore_backup(folder, backup, NOON).previous
    assert (previous / "station.db").read_bytes() == b"junk" * 999
    with Database(folder.database) as restored:
        assert count_readings(restored) == 100


def test_a_backup_never_overwrites_another_kind_of_file(folder, db):
    with pytest.raises(InputError, match="not a backup"):
        write_backup(folder, folder.settings, NOON)


@pytest.mark.parametrize(
    ("sound", "spoilt"),
    [(b"case_temp", b"cose_temp"), (b"CREATE TABLE events", b"CREATE T\xccBLE events")],
)
def test_a_backup_whose_tables_are_spoilt_changes_nothing(folder, db, backup, sound, spoilt):
    with zipfile.ZipFile(backup) as archive:
        rewritten(backup, "station.db", archive.read("station.db").replace(sound, spoilt))
    with pytest.raises(InputError, match="damaged"):
        restore_backup(folder, backup, NOON)
    add_reading(db, Reading(NOON))
    assert count_readings(db) == 101


@pytest.mark.parametrize(
    ("record", "place", "byte"),
    [(b"PK\5\6", 19, 1), (b"PK\1\2", 10, zipfile.ZIP_BZIP2), (b"PK\1\2", 10, zipfile.ZIP_LZMA)],
)
def test_a_backup_with_a_spoilt_directory_is_called_damaged(folder, backup, record, place, byte):
    data = bytearray(backup.read_bytes())
    data[data.rindex(record) + place] = byte
    backup.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        restore_backup(folder, backup, NOON)


def test_a_damaged_zip_file_is_not_overwritten(folder, backup):
    backup.write_bytes(backup.read_bytes().replace(b"PK\1\2", b"PK\0\0"))
    with pytest.raises(InputError, match="not a backup"):
        write_backup(folder, backup, NOON)


def test_a_simulated_backup_never_replaces_real_readings(folder, db, backup, tmp_path):
    add_reading(db, Reading(NOON, source="bench"))
    write_backup(folder, tmp_path / "demo.zip", NOON)
    add_reading(db, Reading(NOON, source="station"))
    with pytest.raises(InputError, match="must not mix"):
        restore_backup(folder, tmp_path / "demo.zip", NOON)
    assert count_readings(db) == 102
