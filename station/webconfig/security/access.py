"""Who may come in: the password's hash, the set-up code, logins and API tokens.

They are in a file of their own, which no backup holds and no restore touches.
"""

import hashlib
import hmac
import json
import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from station.errors import InputError, StationError
from station.folder import DataFolder, write_atomically
from station.text import Text

LOGIN_LIFE = timedelta(days=30)
SHORTEST_PASSWORD = 8
# OWASP's figure for PBKDF2-HMAC-SHA256. scrypt and Argon2 would take half the daemon's memory.
_ROUNDS = 600_000
_MOST_LOGINS = _MOST_TOKENS = 30
# No 0, O, 1, I or L: the code is read off a label or a terminal.
_CODE_SIGNS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"
_SHAPE = {"key": str, "code": str, "password": str, "logins": dict, "tokens": dict}


@dataclass(frozen=True)
class Token:
    """An API token, without its secret. With `may_act` it can also start tests."""

    name: str
    may_act: bool
    made: str


class Access:
    """It reads the file at each question, so that `station password` works on a running daemon."""

    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._path = folder.path / "web-access.json"
        self._unsaved = _fresh()

    def session_key(self) -> str:
        """What signs the cookies. On a full card it lasts only as long as this process."""
        try:
            self._create()
        except OSError:
            return str(self._unsaved["key"])
        return str(self._read()["key"])

    def has_password(self) -> bool:
        return bool(self._read()["password"])

    def setup_code(self) -> str | None:
        """What the first password needs; `None` once there is a password."""
        self._create()
        return self._read()["code"] or None

    def is_setup_code(self, typed: str) -> bool:
        code, typed = (re.sub(r"[\s-]", "", text) for text in (self._read()["code"], typed))
        return bool(code) and hmac.compare_digest(_digest(code), _digest(typed.upper()))

    def set_password(self, password: str) -> None:
        """It uses up the set-up code and ends every login."""
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(Text("Use at least {count} characters.", count=SHORTEST_PASSWORD))
        hashed = _hash(password, _ROUNDS, secrets.token_hex(16))
        with self._changing() as kept:
            kept.update(password=hashed, code="", logins={})

    def is_password(self, typed: str) -> bool:
        stored = self._read()["password"]
        parts = re.fullmatch(r"pbkdf2-sha256\$(\d+)\$(\w+)\$\w+", stored, re.ASCII)
        return bool(parts and hmac.compare_digest(stored, _hash(typed, int(parts[1]), parts[2])))

    def reset(self) -> str:
        """Forget the password and every login, and return a new set-up code. Tokens stay."""
        with self._changing() as kept:
            kept.update(password="", code=_new_code(), logins={})
        return str(kept["code"])

    def log_in(self, now: datetime) -> str:
        """The secret for a browser's cookie."""
        secret, began = secrets.token_urlsafe(32), now.timestamp()
        try:
            with self._changing() as kept:
                recent = list(kept["logins"].items())[1 - _MOST_LOGINS :]
                kept["logins"] = dict(recent) | {_digest(secret): began}
        except OSError:
            # A full card is when the operator most needs to get in.
            self._unsaved["logins"] = {_digest(secret): began, "for": self._read()["password"]}
        return secret

    def is_logged_in(self, secret: str, now: datetime) -> bool:
        kept, unsaved = self._read(), self._unsaved["logins"]
        logins = kept["logins"] | (unsaved if unsaved.get("for") == kept["password"] else {})
        began = logins.get(_digest(secret))
        return began is not None and abs(now.timestamp() - began) < LOGIN_LIFE.total_seconds()

    def log_out(self, secret: str) -> None:
        if self._unsaved["logins"].pop(_digest(secret), None) is None:
            with self._changing() as kept:
                kept["logins"].pop(_digest(secret), None)

    def tokens(self) -> list[Token]:
        return [Token(**entry) for entry in self._read()["tokens"].values()]

    def add_token(self, name: str, now: datetime, *, may_act: bool = False) -> str:
        """The new token's secret, which cannot be had again."""
        name, secret = name.strip(), f"station_{secrets.token_urlsafe(32)}"
        if not (0 < len(name) <= 60 and name.isprintable()):
            raise InputError(Text("Give the token a name of at most 60 characters."))
        with self._changing() as kept:
            if any(entry["name"] == name for entry in kept["tokens"].values()):
                raise InputError(Text("A token of that name exists. Choose another name."))
            if len(kept["tokens"]) >= _MOST_TOKENS:
                raise InputError(Text("There are too many tokens. Revoke one first."))
            kept["tokens"][_digest(secret)] = vars(Token(name, may_act, now.date().isoformat()))
        return secret

    def find_token(self, secret: str) -> Token | None:
        entry = self._read()["tokens"].get(_digest(secret))
        return Token(**entry) if entry else None

    def revoke_token(self, name: str) -> None:
        with self._changing() as kept:
            tokens = kept["tokens"].items()
            kept["tokens"] = {digest: entry for digest, entry in tokens if entry["name"] != name}

    def _stored(self) -> dict[str, Any] | None:
        """A damaged file counts as none: only a new set-up code then lets anyone in."""
        try:
            kept = json.loads(self._path.read_bytes())
            sound = all(isinstance(kept[name], kind) for name, kind in _SHAPE.items())
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        except PermissionError:
            message = Text("{file} belongs to another user. Use sudo.", file=str(self._path))
            raise StationError(message) from None
        return kept if sound else None

    def _read(self) -> dict[str, Any]:
        return self._stored() or self._unsaved | {"logins": {}, "tokens": {}}

    def _create(self) -> None:
        if self._stored() is None:
            with self._changing():
                pass

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Any]]:
        busy = Text("Another program is changing the password. Try again.")
        with self._folder.lock("access", wait_s=10, busy=busy):
            kept = self._stored() or _fresh()
            yield kept
            write_atomically(self._path, json.dumps(kept, indent=1), mode=0o600)


def _fresh() -> dict[str, Any]:
    key = secrets.token_hex(32)
    return {"key": key, "code": _new_code(), "password": "", "logins": {}, "tokens": {}}


def _new_code() -> str:
    return "-".join("".join(secrets.choice(_CODE_SIGNS) for _ in range(4)) for _ in range(2))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _hash(password: str, rounds: int, salt: str) -> str:
    # Keyboards differ in whether ñ is one character or two.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.pbkdf2_hmac("sha256", typed, salt.encode(), rounds)
    return f"pbkdf2-sha256${rounds}${salt}${key.hex()}"
