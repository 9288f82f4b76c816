"""Verified TLS over any socket.

Sessions are resumed: a server's certificates are some 4 kB, more than an hour of readings.
"""

import os
import socket
import ssl
from functools import lru_cache
from pathlib import Path

from station.errors import InputError
from station.settings.certificate import CertificateRefusedError, ClientCertificate, HeedingSocket
from station.text import Text
from station.uplink.failures import LinkError, RefusedError

# OpenSSL's X509_V_ERR_CERT_NOT_YET_VALID and X509_V_ERR_CERT_HAS_EXPIRED.
_OUT_OF_DATE = (9, 10)


class _ResumingSocket(HeedingSocket):
    peer: tuple[str, int] | None = None

    def close(self) -> None:
        # In TLS 1.3 the ticket comes after the handshake, so take it as late as can be.
        if self.peer and (session := self.session):
            self.context.sessions[self.peer] = session  # type: ignore[attr-defined]
        super().close()


class _Context(ssl.SSLContext):
    sslsocket_class = _ResumingSocket
    sessions: dict[tuple[str, int], ssl.SSLSession]


class ClientRefusedError(RefusedError):
    """The server wants a client certificate, or another one."""


def tls_context(ca_file: str = "", client: ClientCertificate | None = None) -> ssl.SSLContext:
    """Trusts the system's authorities and those in `ca_file`. Raises `RefusedError`."""
    ca_file = ca_file or os.environ.get("REQUESTS_CA_BUNDLE", "")
    names = (ca_file, client.file, client.key_file) if client else (ca_file,)
    try:
        return _context(ca_file, client, tuple(map(_changed_ns, names)))
    except InputError as error:
        raise ClientRefusedError(error.message) from None
    except OSError:
        raise RefusedError(
            Text("{file} is not a readable PEM certificate. Check upload.ca_file.", file=ca_file)
        ) from None


def _changed_ns(name: str) -> int:
    """A certificate that is renewed in place is taken up at the next connection."""
    try:
        return Path(name).stat().st_ctime_ns if name else 0
    except OSError:
        return 0


# The broker's, which may have a client certificate, and that of all the others.
@lru_cache(maxsize=2)
def _context(ca_file: str, client: ClientCertificate | None, _changed: object) -> _Context:
    context = _Context(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.sessions = {}
    if ca_file:
        context.load_verify_locations(ca_file)
    if client:
        client.load(context)
    context.load_default_certs()
    return context


def secure(plain: socket.socket, host: str, port: int, context: ssl.SSLContext) -> ssl.SSLSocket:
    """Shake hands as a client and check the certificate, or close `plain` and raise `LinkError`.

    A server that turns down the client raises `ClientRefusedError`, as no other link would do.
    """
    sessions = getattr(context, "sessions", {})
    try:
        secured = context.wrap_socket(
            plain, server_hostname=host, session=sessions.pop((host, port), None)
        )
    except OSError as error:
        plain.close()
        if isinstance(error, CertificateRefusedError):
            raise ClientRefusedError(error.message) from None
        raise LinkError(_explain(error, host, port)) from None
    if isinstance(secured, _ResumingSocket):
        secured.peer = (host, port)
    return secured


def _explain(error: OSError, host: str, port: int) -> Text:
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in _OUT_OF_DATE:
            return Text(
                "The certificate of {host} is out of date, or the station's clock is wrong.",
                host=host,
            )
        return Text(
            "The certificate of {host} was refused ({reason}). A WiFi login page may be in the "
            "way; for a private server, set upload.ca_file.",
            host=host,
            reason=error.verify_message.rstrip("."),
        )
    if getattr(error, "reason", None) in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
        return Text("{host} does not speak TLS on port {port}.", host=host, port=port)
    return Text("{host} did not finish the TLS handshake on port {port}.", host=host, port=port)
