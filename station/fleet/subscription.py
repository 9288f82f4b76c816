"""The collector's lasting session at the broker, which keeps each message until it is confirmed."""

import socket
import ssl
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from station.errors import InputError
from station.fleet.address import Address, OutageError, RefusedError
from station.settings.certificate import CertificateRefusedError, ClientCertificate, HeedingSocket
from station.uplink.message import KINDS, topic

_TIMEOUT_S = 20
_KEEPALIVE_S = 120
_BATCH_MESSAGES = 200
_BATCH_BYTES = 1_000_000


class Subscription:
    """One connection, with no thread of its own. After an `OutageError`, open another.

    A message's number means nothing on a later connection, so this never reconnects by itself.
    With `forget`, it ends the session and drops what the broker has kept for it.
    """

    def __init__(
        self,
        address: Address,
        session: str,
        ca_file: Path | None = None,
        *,
        forget: bool = False,
        certificate: ClientCertificate | None = None,
    ) -> None:
        self._address = address
        self._inbox: list[MQTTMessage] = []
        self._inbox_bytes = 0
        self._answers: list[Any] = []
        self._socket: object = None
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            session,
            clean_session=forget,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        client.connect_timeout = _TIMEOUT_S
        client.on_connect = lambda _c, _u, _flags, reason, _p: self._answers.append(reason)
        client.on_subscribe = lambda _c, _u, _id, reasons, _p: self._answers.extend(reasons)
        client.on_message = self._keep
        # paho lets go of the socket when it fails, and only the socket knows why.
        client.on_socket_open = lambda _c, _u, opened: setattr(self, "_socket", opened)
        if address.user:
            client.username_pw_set(address.user, address.password)
        if address.scheme == "mqtts":
            client.tls_set_context(_tls(ca_file, certificate))
        try:
            self._connect()
            if not forget:
                self._subscribe()
        except BaseException:
            self.close()
            raise

    def receive(self, wait_s: float) -> list[MQTTMessage]:
        """What has come, in order; nothing, if nothing comes within `wait_s`."""
        if not self._inbox:
            self._pump(wait_s)
        count = 0
        while count < len(self._inbox) < _BATCH_MESSAGES and self._inbox_bytes < _BATCH_BYTES:
            count = len(self._inbox)
            self._pump(0.002)
        batch, self._inbox, self._inbox_bytes = self._inbox, [], 0
        return batch

    def confirm(self, deliveries: Iterable[MQTTMessage]) -> None:
        """Let the broker drop these."""
        for delivery in deliveries:
            self._client.ack(delivery.mid, delivery.qos)

    def close(self) -> None:
        self._client.disconnect()
        if connection := self._client.socket():
            connection.close()

    def _connect(self) -> None:
        try:
            self._client.connect(self._address.host, self._address.port, _KEEPALIVE_S)
            if connection := self._client.socket():
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[attr-defined]
        except ssl.SSLCertVerificationError as error:
            raise RefusedError(
                f"The certificate of the broker at {self._address} is not trusted: "
                f"{error.verify_message}. Check the host's name and --ca-file."
            ) from None
        except CertificateRefusedError as error:
            raise _certificate_refused(error.message) from None
        except OSError as error:
            raise OutageError(
                f"The broker at {self._address} cannot be reached: {error.strerror or error}."
            ) from None
        self._wait_for(lambda: bool(self._answers))
        answer = self._answers.pop()
        if answer == "Server unavailable":
            raise OutageError(f"The broker at {self._address} is not ready.")
        if answer.is_failure:
            raise RefusedError(
                f"The broker at {self._address} refused the login: {answer}. "
                "Check the user and the password."
            )

    def _subscribe(self) -> None:
        self._client.subscribe([(topic("+", kind), 1) for kind in KINDS])
        self._wait_for(lambda: bool(self._answers))
        if any(answer.value != 1 for answer in self._answers):
            raise RefusedError(
                f"The broker at {self._address} does not let this user read "
                f"{topic('+', '+')} with QoS 1. Check its access list."
            )

    def _wait_for(self, done: Callable[[], bool]) -> None:
        give_up = time.monotonic() + _TIMEOUT_S
        while not done():
            try:
                self._pump(0.5)
            except OutageError:
                if not done():  # A broker hangs up straight after it has refused.
                    raise
            if time.monotonic() > give_up and not done():
                raise OutageError(f"The broker at {self._address} does not answer.")

    def _pump(self, wait_s: float) -> None:
        if self._client.socket() is None or self._client.loop(wait_s):
            if refusal := getattr(self._socket, "refusal", None):
                raise _certificate_refused(refusal)
            raise OutageError(f"The broker at {self._address} closed the connection.")

    def _keep(self, _client: Client, _data: object, delivery: MQTTMessage) -> None:
        self._inbox.append(delivery)
        self._inbox_bytes += len(delivery.payload)


def _certificate_refused(problem: str) -> RefusedError:
    return RefusedError(f"{problem} Check --cert-file and --key-file.")


def _tls(ca_file: Path | None, certificate: ClientCertificate | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file} is not a readable certificate: {error.strerror}.") from None
    context.sslsocket_class = HeedingSocket
    if certificate:
        certificate.load(context)
    return context
