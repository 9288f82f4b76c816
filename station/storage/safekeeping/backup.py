"""The database and the settings in one ZIP file. Both ways work while the daemon runs."""

import errno
import json
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from station import __version__
from station.errors import (
    CorruptDatabaseError,
    InputError,
    StationError,
    StorageError,
)
from station.folder import DataFolder, replacing
from station.records import Source
from station.settings.file import (
    check_format,
    load_settings,
    parse_settings,
    render_secrets,
    render_settings,
    save_settings,
    settings_lock,
)
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.safekeeping.aside import new_identity, place_aside
from station.storage.sources import own_source
from station.storage.tables.boots import end_rtc_run
from station.storage.tables.outbox import note_cursors_set_back
from station.storage.tables.readings import count_readings
from station.text import Text

FORMAT = 1
_LARGEST_TEXT = 1_000_000
# What `zipfile` and `json` raise for a damaged file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)
_COLUMNS = """SELECT t.name, c.name, c."notnull", c.pk
    FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"""


@dataclass(frozen=True)
class Restored:
    """`previous` holds what the folder had before, if it had anything."""

    readings: int
    with_secrets: bool
    previous: Path | None


def write_backup(folder: DataFolder, target: Path, now: datetime, *, secrets: bool = True) -> int:
    """Write the backup, whole or not at all, and return how many readings it holds."""
    settings = load_settings(folder)
    if target.exists() and not _is_backup(target):
        raise InputError(
            Text("{file} exists and is not a backup. Choose another name.", file=str(target))
        )
    manifest = {"format": FORMAT, "made": now.isoformat(), "station": __version__}
    with replacing(target, 0o600) as scratch, _workshop(folder) as workshop:
        readings = _snapshot(folder, workshop / "station.db")
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("backup.json", json.dumps(manifest | {"secrets": secrets}))
            archive.writestr("station.toml", render_settings(settings))
            if secrets:
                archive.writestr("secrets.toml", render_secrets(settings))
            archive.write(workshop / "station.db", "station.db")
    return readings


def restore_backup(
    folder: DataFolder,
    source: Path,
    now: datetime,
    *,
    keep: Mapping[str, Any] | None = None,
    readings_from: Source | None = None,
) -> Restored:
    """Check the whole backup, put aside what is there, and bring the backup in.

    A backup without secrets leaves the folder's own in force, and the settings in `keep` stay too.
    Simulated readings never replace real ones, nor the reverse. `readings_from` says which the
    folder is for, where its own readings cannot.
    """
    if not source.is_file():
        raise InputError(Text("There is no file {file}.", file=str(source)))
    folder.path.mkdir(parents=True, exist_ok=True)
    with _workshop(folder) as workshop:
        values, with_secrets = _unpack(source, workshop / "station.db")
        settings = Settings().changed(
            ({} if with_secrets else _own_secrets(folder)) | values | dict(keep or {})
        )
        with _checked(workshop / "station.db", source) as incoming, settings_lock(folder):
            if {own_source(incoming), readings_from or _own_source(folder)} == {"station", "bench"}:
                raise InputError(
                    Text(
                        "Simulated and real readings must not mix, so this backup was not restored."
                    )
                )
            previous = _put_aside(folder, now)
            # The second copy must not take this for a loss, and bring the newer readings back.
            new_identity(incoming)
            end_rtc_run(incoming)
            note_cursors_set_back(incoming)
            with Database(folder.database) as db, db.connection() as live:
                # Into the open file, under SQLite's own locks: a running daemon just sees it.
                with incoming.connection() as connection:
                    connection.backup(live)
                readings = count_readings(db)
            save_settings(folder, settings)
    return Restored(readings, with_secrets, previous)


@contextmanager
def _workshop(folder: DataFolder) -> Iterator[Path]:
    # On the card, since /tmp may be in memory.
    with tempfile.TemporaryDirectory(dir=folder.path, prefix=".backup-") as name:
        yield Path(name)


def _snapshot(folder: DataFolder, copy: Path) -> int:
    # Copying the file of a live database misses what is still in its WAL.
    with closing(sqlite3.connect(copy)) as connection:
        with Database(folder.database) as db, db.connection() as live:
            live.backup(connection)
        try:
            sound = connection.execute("PRAGMA quick_check").fetchall() == [("ok",)]
        except sqlite3.DatabaseError:
            sound = False
        if not sound:
            raise CorruptDatabaseError(
                Text("{file} is damaged, so no backup was made.", file=str(folder.database))
            )
        return int(connection.execute("SELECT count(*) FROM readings").fetchone()[0])


def _is_backup(path: Path) -> bool:
    """An empty file counts: that is how a caller reserves a name."""
    if path.is_file() and not path.stat().st_size:
        return True
    if not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "backup.json" in archive.namelist()
    except _DAMAGE:
        return False


def _unpack(source: Path, database: Path) -> tuple[dict[str, Any], bool]:
    try:
        with zipfile.ZipFile(source) as archive:
            check_format(json.loads(_text(archive, "backup.json"))["format"], FORMAT, source.name)
            with_secrets = "secrets.toml" in archive.namelist()
            values: dict[str, Any] = {}
            for name in ("station.toml", "secrets.toml")[: 1 + with_secrets]:
                values |= parse_settings(_text(archive, name), f"{source.name}: {name}")
            # It is unpacked, and then copied through the live database's WAL.
            if (
                3 * archive.getinfo("station.db").file_size
                > shutil.disk_usage(database.parent).free
            ):
                raise StorageError(Text("The card has no room to restore this backup."))
            with _member(archive, "station.db") as packed, database.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    except _DAMAGE:
        raise _not_a_backup(source) from None
    except OSError as error:
        if error.errno != errno.EINVAL:  # a damaged directory points outside the file
            raise
        raise _not_a_backup(source) from None
    return values, with_secrets


def _text(archive: zipfile.ZipFile, name: str) -> str:
    if archive.getinfo(name).file_size > _LARGEST_TEXT:
        raise ValueError(name)
    with _member(archive, name) as packed:
        # The stated size may be false, and an unlimited read unpacks everything first.
        return packed.read(_LARGEST_TEXT).decode()


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    # `zipfile` unpacks the other methods with no limit on memory.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(name)
    return archive.open(name)


@contextmanager
def _checked(path: Path, source: Path) -> Iterator[Database]:
    """The backup's database, found sound and brought up to today's schema."""
    with Database(path.with_name("empty.db"), durable=False) as empty:
        needed = set(empty.rows(_COLUMNS))
    # SQLite's own message may quote damaged bytes, which Python then fails to decode.
    damage = (StorageError, UnicodeDecodeError)
    try:
        if not path.stat().st_size:
            raise _not_a_backup(source)
        db = Database(path, durable=False)
    except damage:
        raise _not_a_backup(source) from None
    with db:
        try:
            sound = db.value("PRAGMA integrity_check") == "ok" and needed <= set(db.rows(_COLUMNS))
        except damage:
            sound = False
        if not sound:
            raise _not_a_backup(source)
        yield db


def _own_source(folder: DataFolder) -> Source | None:
    if folder.database.exists():
        with suppress(StationError), Database(folder.database) as db:
            return own_source(db)
    return None


def _own_secrets(folder: DataFolder) -> dict[str, Any]:
    try:
        return parse_settings(folder.secrets.read_text(encoding="utf-8"), "")
    except (FileNotFoundError, UnicodeDecodeError, InputError):
        return {}


def _put_aside(folder: DataFolder, now: datetime) -> Path | None:
    if not (folder.settings.exists() or folder.database.exists()):
        return None
    aside = place_aside(folder, "before-restore", now)
    try:
        write_backup(folder, aside.with_suffix(".zip"), now)
    except (InputError, CorruptDatabaseError):
        return _keep_as_they_are(folder, aside)
    return aside.with_suffix(".zip")


def _keep_as_they_are(folder: DataFolder, aside: Path) -> Path:
    """What is too broken for a backup is kept as plain files."""
    aside.mkdir(mode=0o700)
    database_files = sorted(folder.path.glob(f"{folder.database.name}*"))
    for path in (folder.settings, folder.secrets, *database_files):
        if path.exists():
            shutil.copy2(path, aside)
    try:
        Database(folder.database).close()
    except StationError:
        for path in database_files:
            path.unlink(missing_ok=True)
    return aside


def _not_a_backup(source: Path) -> InputError:
    return InputError(
        Text(
            "{file} is not a station's backup, or is damaged. Nothing was changed.",
            file=source.name,
        )
    )
