"""HTTPS. Waitress has none, so a relay ends TLS and hands it the plain bytes."""

import asyncio
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from station.errors import StationError
from station.folder import DataFolder, write_atomically
from station.settings.web import Web
from station.text import Text

_MOST_CLIENTS = 30
# The relay calls from an address of its own, so a relayed request never passes for a local one.
_NEAR_END = "127.0.0.2"


def tls_context(folder: DataFolder, web: Web) -> ssl.SSLContext:
    file = folder.path / web.certificate if web.certificate else _own_certificate(folder)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # With no password given, OpenSSL would ask the terminal for one.
        context.load_cert_chain(file, password="")
    except OSError:
        raise StationError(
            Text(
                "HTTPS is off: {file} is not a readable PEM file with a key and its certificate.",
                file=str(file),
            )
        ) from None
    return context


def _own_certificate(folder: DataFolder) -> Path:
    file = folder.path / "web-certificate.pem"
    if not file.exists():
        name = socket.gethostname().split(".")[0]
        command = [
            *("openssl", "req", "-x509", "-nodes", "-days", "7300", "-keyout", "-", "-out", "-"),
            *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-subj", f"/CN={name}"),
            *("-addext", f"subjectAltName=DNS:{name},DNS:{name}.local,DNS:localhost"),
        ]
        try:
            made = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
        except (OSError, subprocess.SubprocessError):
            raise StationError(
                Text("HTTPS is off: no certificate could be made. Install openssl.")
            ) from None
        write_atomically(file, made.stdout, mode=0o600)
    return file


class TlsRelay:
    """`clients` maps the near end of each relayed connection to the browser's own address."""

    def __init__(
        self, listener: socket.socket, context: ssl.SSLContext, http: tuple[str, int]
    ) -> None:
        self.clients: dict[tuple[str, int], str] = {}
        self._http = ("127.0.0.1" if http[0] in ("0.0.0.0", "::") else http[0], http[1])
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop, self._stop = self._runner.get_loop(), asyncio.Event()
        self._thread = threading.Thread(
            target=self._run, args=(listener, context), name="https", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(5)

    def _run(self, listener: socket.socket, context: ssl.SSLContext) -> None:
        async def serve() -> None:
            server = await asyncio.start_server(
                self._relay, sock=listener, ssl=context, ssl_handshake_timeout=10
            )
            await self._stop.wait()
            server.close()

        with self._runner:
            self._runner.run(serve())

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, asyncio.CancelledError):
            if len(self.clients) < _MOST_CLIENTS:
                client = writer.get_extra_info("peername")[0]
                start = (_NEAR_END, 0) if self._http[0] == "127.0.0.1" else None
                answers, requests = await asyncio.open_connection(*self._http, local_addr=start)
                near = requests.get_extra_info("sockname")[:2]
                self.clients[near] = client
                try:
                    await asyncio.gather(_pipe(reader, requests), _pipe(answers, writer))
                finally:
                    del self.clients[near]
        writer.close()


async def _pipe(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
                await writer.drain()
    finally:
        writer.close()
