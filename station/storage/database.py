"""The SQLite file: opening it, bringing its schema up to date, and transactions."""

import shutil
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

from station.errors import CardFullError, CorruptDatabaseError, NewerFormatError, StorageError
from station.text import Text

Parameters = Sequence[Any] | Mapping[str, Any]

# How SQLite reports a full card when it is the WAL's index that cannot be made.
_NO_ROOM_CODES = (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)
# Those that are kept prepared. Each takes several kilobytes.
_STATEMENTS = 32


def migrations() -> list[str]:
    """The SQL that leads from each schema version to the next. A released one never changes."""
    scripts = (files("station.storage") / "migrations").iterdir()
    ordered = sorted((s for s in scripts if s.name.endswith(".sql")), key=lambda s: s.name)
    return [script.read_text(encoding="utf-8") for script in ordered]


class Database:
    """One connection, shared by a process's threads. Keep each query short: page long ones.

    With `durable=False` a power cut may lose the last commits; that suits simulations only.
    """

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        self.path = path
        self._durable = durable
        self._lock = threading.RLock()
        self._open()

    def _open(self) -> None:
        with self._explained():
            self._connection = sqlite3.connect(
                self.path,
                timeout=30,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=_STATEMENTS,
            )
            try:
                self._refuse_newer()
                self._connection.execute("PRAGMA journal_mode = WAL")
                # NORMAL can lose the last commits at a power cut; FULL keeps them.
                self._connection.execute(
                    f"PRAGMA synchronous = {'FULL' if self._durable else 'OFF'}"
                )
                self._connection.execute("PRAGMA foreign_keys = ON")
                self._connection.execute("PRAGMA journal_size_limit = 4194304")
                # The kernel caches the file anyway; SQLite's own 2 MB would fill as the years go.
                self._connection.execute("PRAGMA cache_size = -128")
                self._migrate()
            except BaseException:
                self._connection.close()
                raise

    @property
    def version(self) -> int:
        return int(self.value("PRAGMA user_version"))

    def rows(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        """All rows of a query, as tuples. No cursor stays open to hold back the WAL."""
        with self.connection() as connection:
            return connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        """The first column of the first row, or `None`."""
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on the card when the block ends. An inner one joins the outer."""
        with self.connection() as connection:
            if connection.in_transaction:
                yield connection
                return
            connection.execute("BEGIN IMMEDIATE")
            try:
                yield connection
                connection.commit()
            except BaseException:
                connection.rollback()
                raise

    @contextmanager
    def connection(self) -> Iterator[sqlite3.Connection]:
        """The bare connection, for this thread alone."""
        with self._lock, self._explained():
            yield self._connection

    @contextmanager
    def closed(self) -> Iterator[None]:
        """Let go of the file while it is replaced. Other threads wait, and then see the new one."""
        with self._lock:
            self._connection.close()
            try:
                yield
            finally:
                self._open()

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _refuse_newer(self) -> None:
        if self.version > len(migrations()):
            raise NewerFormatError(str(self.path), self.version, len(migrations()))

    def _migrate(self) -> None:
        scripts = migrations()
        if self.version == len(scripts):
            return
        with self.transaction() as connection:
            # Read the version again under the lock: another process may have got here first.
            for script in scripts[self.version :]:
                for statement in _statements(script):
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {len(scripts)}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError as error:  # SQLite's own message quotes the damaged schema
            raise self._damaged() from error
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            file = str(self.path)
            if code == sqlite3.SQLITE_FULL or (code in _NO_ROOM_CODES and self._card_is_full()):
                raise CardFullError(
                    Text("The card is full, so {file} cannot grow. Free some space.", file=file)
                ) from error
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or "UTF-8" in str(error):
                raise self._damaged() from error
            raise StorageError(
                Text("{file} cannot be used: {reason}.", file=file, reason=str(error))
            ) from error

    def _damaged(self) -> CorruptDatabaseError:
        return CorruptDatabaseError(
            Text("{file} is damaged. Restore a backup with `station restore`.", file=str(self.path))
        )

    def _card_is_full(self) -> bool:
        return self.path.parent.is_dir() and shutil.disk_usage(self.path.parent).free < 65536


def _statements(script: str) -> Iterator[str]:
    # `executescript` would commit first, and a migration must be all or nothing.
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
