"""The settings on the card: a commented `station.toml`, and the secrets in a file of their own."""

import logging
import os
import textwrap
import threading
import tomllib
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import tomli_w

from station.errors import InputError, NewerFormatError, SettingsError
from station.folder import DataFolder, write_atomically
from station.settings.model import Settings, all_settings, section_title
from station.settings.option import Setting
from station.text import Text

FORMAT = 1

_HEADER = f"""\
# The station's settings. Edit them here, with `station config set` or on the web page;
# a running station takes them up by itself. Those two write this file anew, so comments
# of your own do not last. Passwords and keys are kept in secrets.toml.
format = {FORMAT}
"""
log = logging.getLogger(__name__)


def new_settings(changes: dict[str, object]) -> Settings:
    """The defaults, with an ID that no other station has."""
    return Settings().changed({"site.id": f"station-{os.urandom(3).hex()}"} | changes)


def load_settings(folder: DataFolder, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read and validate the folder's settings. Raises `InputError` naming what is wrong."""
    if not folder.settings.exists():
        raise InputError(
            Text(
                "There is no station in {folder}. Create one with `station init --data {folder}`, "
                "or name its folder with --data.",
                folder=str(folder.path),
            )
        )
    values = _read(folder.settings)
    if folder.secrets.exists():
        values |= _read(folder.secrets)
    try:
        return Settings().changed(values | dict(overrides or {}))
    except SettingsError as error:
        from_file = not error.problems.keys() & (overrides or {}).keys()
        raise SettingsError(error.problems, str(folder.settings) if from_file else "") from None


def save_settings(folder: DataFolder, settings: Settings) -> None:
    folder.path.mkdir(parents=True, exist_ok=True)
    write_atomically(folder.secrets, render_secrets(settings), mode=0o600)
    write_atomically(folder.settings, render_settings(settings))


def change_settings(folder: DataFolder, changes: Mapping[str, Any]) -> Settings:
    """Apply `changes` to the files, all or none. It can mend a bad value that is in them."""
    if not folder.settings.exists():
        return load_settings(folder)
    with settings_lock(folder):
        settings = load_settings(folder, changes)
        save_settings(folder, settings)
    return settings


def settings_lock(folder: DataFolder) -> AbstractContextManager[None]:
    busy = Text("Another program is changing the settings. Try again.")
    return folder.lock("settings", wait_s=10, busy=busy)


def parse_settings(text: str, where: str) -> dict[str, Any]:
    """The values in one file's text, by key, not yet validated."""
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            Text("{file} is not valid TOML: {reason}.", file=where, reason=str(error))
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            Text("{file} holds a number or a list far too large for a setting.", file=where)
        ) from None
    check_format(tables.pop("format", FORMAT), FORMAT, where)
    values: dict[str, Any] = {}
    for title, table in tables.items():
        if isinstance(table, dict):
            values |= {f"{title}.{name}": value for name, value in table.items()}
        else:
            values[title] = table
    return values


def check_format(found: object, known: int, file: str) -> None:
    """Tell a later release's file from one whose format number is spoilt, which is only broken."""
    if type(found) is int and known < found < 2**31:
        raise NewerFormatError(file, found, known)
    if found != known:
        raise InputError(
            Text("{file} is damaged: its format must be {known}.", file=file, known=known)
        )


def render_settings(settings: Settings) -> str:
    """The text of `station.toml`: every option but the secrets, each under its comment."""
    lines = [_HEADER]
    for title, section in settings.sections().items():
        lines.append(f"\n# ── {section_title(section)} ──\n[{title}]\n")
        for key, setting in all_settings().items():
            if key.startswith(f"{title}.") and not setting.option.secret:
                lines.append(_entry(setting, settings.get(key)))
    return "".join(lines)


def render_secrets(settings: Settings) -> str:
    tables: dict[str, dict[str, Any]] = {}
    for key, setting in all_settings().items():
        if setting.option.secret and settings.get(key):
            title, name = key.split(".")
            tables.setdefault(title, {})[name] = settings.get(key)
    return "# The station's passwords and keys. Keep this file private.\n" + tomli_w.dumps(tables)


def _entry(setting: Setting, value: Any) -> str:
    about = setting.option
    comment = about.label + (f" ({about.unit})" if about.unit else "") + f". {about.help}"
    name = setting.key.split(".")[1]
    # TOML has no null, and a line left out would bring the default back.
    assignment = tomli_w.dumps({name: "" if value is None else value})
    return textwrap.fill(comment, 98, initial_indent="# ", subsequent_indent="# ") + (
        f"\n{assignment}"
    )


def _read(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(Text("{file} is not UTF-8 text.", file=str(path))) from None
    if path.name == "station.toml" and not text.strip():
        raise InputError(Text("{file} is empty. Restore it from a backup.", file=str(path)))
    return parse_settings(text, str(path))


class LiveSettings:
    """The folder's settings as they are now. A broken edit leaves the last good ones in force.

    With `lasting`, as in the daemon, those are kept on the card and so outlive a restart too.
    """

    def __init__(self, folder: DataFolder, *, lasting: bool = False) -> None:
        self._folder, self._lasting = folder, lasting
        self._paths = (folder.settings, folder.secrets)
        self._lock = threading.Lock()
        self._stamp = self._file_stamp()
        self.problem: str | None = None
        try:
            self._settings = self._load()
        except InputError as error:
            has_fallback = lasting and folder.last_good.settings.exists()
            if isinstance(error, NewerFormatError) or not has_fallback:
                raise
            self._settings, self.problem = load_settings(folder.last_good), error.message

    def __call__(self) -> Settings:
        with self._lock:
            stamp = self._file_stamp()
            if stamp != self._stamp:
                self._stamp = stamp
                try:
                    self._settings, self.problem = self._load(), None
                except (InputError, OSError) as error:
                    self.problem = error.message if isinstance(error, InputError) else str(error)
                    log.error("Keeping the last good settings. %s", self.problem)
            return self._settings

    def _load(self) -> Settings:
        settings = load_settings(self._folder)
        if self._lasting and settings != self._last_good():
            with suppress(OSError):  # a full card must not cost the settings themselves
                save_settings(self._folder.last_good, settings)
        return settings

    def _last_good(self) -> Settings | None:
        try:
            return load_settings(self._folder.last_good)
        except InputError:
            return None

    def _file_stamp(self) -> list[tuple[int, int, int]]:
        stamp = []
        for path in self._paths:
            with suppress(FileNotFoundError):
                stat = path.stat()
                stamp.append((stat.st_ino, stat.st_mtime_ns, stat.st_size))
        return stamp
