"""A client certificate: loading its files, and what a server's TLS alert says of it."""

import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from station.errors import InputError
from station.text import Text


@dataclass(frozen=True)
class ClientCertificate:
    """The names of PEM files. With no `key_file`, the key is in `file` too."""

    file: str
    key_file: str = ""
    password: str = field(default="", repr=False)

    def load(self, context: ssl.SSLContext) -> None:
        """Raises `InputError`, which never quotes what the files hold."""
        key_file, locked = self.key_file or self.file, []
        for name in (self.file, key_file):
            try:
                Path(name).open("rb").close()
            except (OSError, ValueError):
                raise InputError(
                    Text("{file} does not exist, or this user may not read it.", file=name)
                ) from None

        def password() -> str:  # with none given, OpenSSL would ask at the terminal
            locked.append(True)
            return self.password

        try:
            context.load_cert_chain(self.file, key_file, password)
        except (OSError, ValueError) as error:
            names = {"file": self.file, "key": key_file}
            if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                problem = Text("The key in {key} is not that of the certificate {file}.", **names)
            elif locked:
                problem = Text("The key in {key} needs its right password.", key=key_file)
            else:
                problem = Text("{file} must hold a PEM certificate, and {key} its key.", **names)
            raise InputError(problem) from None


class CertificateRefusedError(OSError):
    """The server ended the handshake over the client certificate, or over the lack of one."""

    def __init__(self, message: Text) -> None:
        super().__init__(message)
        self.message = message


class HeedingSocket(ssl.SSLSocket):
    """Keeps the server's refusal of the client certificate, which paho would drop.

    In TLS 1.3 that comes only after the handshake, in answer to whatever is read or sent next.
    """

    refusal: Text | None = None

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError as error:
            self._heed(error)
            if self.refusal:
                raise CertificateRefusedError(self.refusal) from None
            raise

    def read(self, *args: Any, **options: Any) -> bytes:
        try:
            return super().read(*args, **options)
        except ssl.SSLError as error:
            self._heed(error)
            raise

    def send(self, *args: Any, **options: Any) -> int:
        try:
            return super().send(*args, **options)
        except (ssl.SSLEOFError, ssl.SSLSyscallError, ConnectionError):
            with suppress(OSError, ValueError):
                self.read(1)  # the server has hung up, and may have said why
            raise

    def _heed(self, error: OSError) -> None:
        alert = (getattr(error, "reason", None) or "").partition("_ALERT_")[2]
        # TLS 1.2 has no word for a missing certificate. Once a cipher is agreed, little else fails.
        if alert == "HANDSHAKE_FAILURE" and self.cipher():
            alert = "CERTIFICATE_REQUIRED"
        self.refusal = self.refusal or _explain(alert, self.server_hostname or "")


def _explain(alert: str, host: str) -> Text | None:
    """`alert` is the end of OpenSSL's name for one of RFC 8446, section 6.2."""
    match alert:
        case "CERTIFICATE_REQUIRED":
            return Text("{host} requires a client certificate.", host=host)
        case "CERTIFICATE_EXPIRED":
            return Text("{host} says that the client certificate has expired.", host=host)
        case "CERTIFICATE_REVOKED":
            return Text("{host} says that the client certificate was revoked.", host=host)
        case "UNKNOWN_CA":
            return Text(
                "{host} does not know the authority that signed the client certificate.", host=host
            )
        case (
            "BAD_CERTIFICATE" | "UNSUPPORTED_CERTIFICATE" | "CERTIFICATE_UNKNOWN" | "DECRYPT_ERROR"
        ):
            return Text(
                "{host} refused the client certificate. It may not be valid yet, or not for a "
                "client.",
                host=host,
            )
    return None
