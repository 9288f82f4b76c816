"""A backup, through `restore_backup`. The first byte picks the part that the rest stands for."""

import io
import shutil
import struct
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from fuzz.command import zipped
from station.errors import StationError
from station.folder import DataFolder
from station.records import Reading
from station.settings.file import load_settings, save_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.safekeeping.backup import restore_backup, write_backup
from station.storage.tables.readings import add_reading, count_readings

_NOON = datetime(2026, 3, 14, 12, tzinfo=UTC)
_PARTS = ("the ZIP file", "backup.json", "station.toml", "the ZIP file's bytes", "station.db")
# A place, as a share of the bytes that may change, and the byte to put there.
_PATCH = struct.Struct(">HB")


@cache
def _sound() -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        save_settings(folder, Settings())
        with Database(folder.database, durable=False) as db:
            add_reading(db, Reading(_NOON, 8.9, 8.7))
        write_backup(folder, folder.path / "backup.zip", _NOON)
        return (folder.path / "backup.zip").read_bytes()


@cache
def _members() -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(_sound())) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def seeds() -> Iterator[bytes]:
    parts = (_sound(), _members()["backup.json"], b'[site]\nname = "Row 12"\n', b"\0\0P", b"\0\0S")
    return (bytes([number]) + part for number, part in enumerate(parts))


def check(data: bytes, scratch: Path) -> None:
    if not data:
        return
    source, folder = scratch / "backup.zip", DataFolder(scratch / "data")
    source.write_bytes(_backup(_PARTS[data[0] % len(_PARTS)], data[1:]))
    shutil.rmtree(folder.path, ignore_errors=True)
    try:
        restore_backup(folder, source, _NOON)
    except StationError:
        assert not folder.settings.exists() and not folder.database.exists()
        raise
    try:
        load_settings(folder)
        with Database(folder.database, durable=False) as db:
            add_reading(db, Reading(_NOON))
            assert count_readings(db)
    except StationError as error:
        raise AssertionError("The restored station cannot store a reading.") from error


def _backup(part: str, content: bytes) -> bytes:
    if part == "the ZIP file":
        return content
    if part == "the ZIP file's bytes":
        # Its directory, which no checksum guards, is at the end.
        return _patched(_sound(), range(_sound().index(b"PK\1\2"), len(_sound())), content)
    if part == "station.db":
        content = _patched(_members()[part], _places_in_use(), content)
    return zipped(_members() | {part: content})


@cache
def _places_in_use() -> list[int]:
    """The database's header, and what is not zero in its pages, which are mostly empty."""
    return [place for place, byte in enumerate(_members()["station.db"]) if byte or place < 100]


def _patched(sound: bytes, places: range | list[int], patches: bytes) -> bytes:
    changed = bytearray(sound)
    for share, byte in _PATCH.iter_unpack(patches[: len(patches) - len(patches) % _PATCH.size]):
        changed[places[share * len(places) >> 16]] = byte
    return bytes(changed)
