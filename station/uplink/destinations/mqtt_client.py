"""One paho connection over a link, with publishing that waits for the broker's word."""

import socket
import threading
from typing import Any

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from station.settings.certificate import ClientCertificate
from station.settings.uplink import Mqtt
from station.text import Text
from station.uplink.failures import LinkError, RefusedError, RowsRejectedError, UploadError
from station.uplink.links.link import Link, no_answer
from station.uplink.links.tls import ClientRefusedError, tls_context

_TLS_PORT = 8883
# Reason codes of MQTT 5. paho gives the same for the return codes of 3.1.1.
_OTHER_VERSION = 0x84
_BAD_LOGIN = (0x86, 0x87)
_NOT_AUTHORISED = 0x87
_UNKNOWN_TOPIC = 0x90
# Mosquitto's `message_size_limit` answers with a code that paho takes for a protocol error (0x82).
_BAD_PAYLOAD = (0x95, 0x99, 0x82)
_HEADER_BYTES = 10


class _LinkClient(Client):
    given: socket.socket

    # paho has no public way to be given a socket.
    def _create_socket(self) -> socket.socket:
        return self.given


class BrokerConnection:
    """MQTT 5 where the broker has it: only that tells a refused message from a stored one."""

    def __init__(
        self, link: Link, mqtt: Mqtt, client_id: str, will: tuple[str, bytes] | None
    ) -> None:
        self._link, self._mqtt, self._client_id, self._will = link, mqtt, client_id, will
        self._news = threading.Condition()
        answer = self._connect(MQTTv5)
        if answer.value == _OTHER_VERSION:
            self.close()
            answer = self._connect(MQTTv311)
        if answer.is_failure:
            self.close()
            raise RefusedError(_login_refused(mqtt.host, answer))

    @property
    def alive(self) -> bool:
        return self._lost is None and self._socket.fileno() >= 0

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish with QoS 1, and return once the broker has taken it."""
        if len(payload) + len(topic) + _HEADER_BYTES > self._most_bytes:
            raise too_large(self._mqtt.host, len(payload))
        number = self._client.publish(topic, payload, qos=1, retain=retain and self._retains).mid
        answer = self._await(number)
        if answer.is_failure:
            self.close()  # some brokers hang up after a refusal, and some do not
        if answer.value in _BAD_PAYLOAD:
            raise too_large(self._mqtt.host, len(payload))
        if answer.value == _UNKNOWN_TOPIC:
            raise RefusedError(
                Text(
                    "{host} takes only topics of its own, as ThingsBoard does, and {topic} is not "
                    "one. Send to a general broker such as Mosquitto, and let the platform read "
                    "from there.",
                    host=self._mqtt.host,
                    topic=topic,
                )
            )
        if answer.value == _NOT_AUTHORISED:
            raise RefusedError(
                Text(
                    "{host} does not let this user write to {topic}. Check mqtt.username, site.id "
                    "and the broker's access list.",
                    host=self._mqtt.host,
                    topic=topic,
                )
            )
        if answer.is_failure:
            raise RefusedError(_refused(self._mqtt.host, answer))

    def close(self) -> None:
        """Say goodbye, so that the broker drops the will."""
        self._client.disconnect()
        with self._news:
            self._news.wait_for(lambda: not self.alive, 2)
        self._hang_up()

    def _connect(self, version: MQTTProtocolVersion) -> ReasonCode:
        mqtt, link = self._mqtt, self._link
        self._answers: dict[int, ReasonCode] = {}
        self._lost: ReasonCode | None = None
        self._most_bytes, self._retains = float("inf"), True
        self._socket = self._open_socket()
        client = self._client = _LinkClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            protocol=version,
            reconnect_on_failure=False,
        )
        client.given = self._socket
        client.on_connect, client.on_publish = self._on_connect, self._on_publish
        client.on_disconnect = self._on_disconnect
        if mqtt.username:
            client.username_pw_set(mqtt.username, mqtt.password or None)
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        client.connect(mqtt.host, mqtt.port, keepalive=300 if link.metered else 60)
        if client.socket() is None:
            self._hang_up()
            raise self._silent_at_login()
        client.loop_start()
        try:
            return self._await(0)
        except LinkError:
            raise self._silent_at_login() from None

    def _open_socket(self) -> socket.socket:
        mqtt, link = self._mqtt, self._link
        try:
            if not mqtt.cert_file:
                return link.connect(mqtt.host, mqtt.port, tls=mqtt.tls or mqtt.port == _TLS_PORT)
            client = ClientCertificate(mqtt.cert_file, mqtt.key_file, mqtt.key_password)
            return link.connect(mqtt.host, mqtt.port, tls=tls_context(link.ca_file, client))
        except ClientRefusedError as error:
            raise _certificate_refused(error.message) from None

    def _silent_at_login(self) -> UploadError:
        if refusal := getattr(self._socket, "refusal", None):
            return _certificate_refused(refusal)
        if self._mqtt.cert_file:
            # AWS IoT Core finishes the handshake with any certificate, and then hangs up.
            return LinkError(
                Text(
                    "{host} did not answer the login. If this lasts, check that the client "
                    "certificate is registered, active and in date there, and that its policy "
                    "allows the client ID {name}.",
                    host=self._mqtt.host,
                    name=self._client_id,
                )
            )
        return LinkError(
            Text(
                "No MQTT broker answered at {host}, port {port}. Check mqtt.port and mqtt.tls.",
                host=self._mqtt.host,
                port=self._mqtt.port,
            )
        )

    def _await(self, number: int) -> ReasonCode:
        """The answer to a message, or to the login (0)."""
        with self._news:
            self._news.wait_for(
                lambda: number in self._answers or not self.alive, self._link.timeout_s
            )
            if number in self._answers:
                return self._answers.pop(number)
        self._hang_up()
        # Only now: paho closes the socket first and tells why after, and its thread has now ended.
        lost = self._lost
        if number and lost is not None and lost.value in (_NOT_AUTHORISED, *_BAD_PAYLOAD):
            return lost
        raise no_answer(self._mqtt.host)

    def _hang_up(self) -> None:
        try:
            # Beneath TLS: paho's thread may be inside it, and ends when it reads the end.
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)
        except OSError:
            pass
        else:
            with self._news:
                self._news.wait_for(lambda: not self.alive, 2)
        client = self._client
        client.loop_stop()
        self._socket.close()
        # These lead back here, and the cycle would keep an unconfirmed batch in memory.
        client.on_connect = client.on_publish = client.on_disconnect = None

    def _on_connect(self, _c: Any, _u: Any, _flags: Any, answer: ReasonCode, told: Any) -> None:
        self._most_bytes = getattr(told, "MaximumPacketSize", self._most_bytes)
        self._retains = bool(getattr(told, "RetainAvailable", True))
        self._on_publish(_c, _u, 0, answer, told)

    def _on_publish(self, _c: Any, _u: Any, number: int, answer: ReasonCode, _told: Any) -> None:
        with self._news:
            self._answers[number] = answer
            self._news.notify_all()

    def _on_disconnect(self, _c: Any, _u: Any, _flags: Any, why: ReasonCode, _told: Any) -> None:
        with self._news:
            if self._lost is None:
                self._lost = why
            self._news.notify_all()


def too_large(host: str, size: int) -> RowsRejectedError:
    return RowsRejectedError(
        Text("{host} rejected a message of {size} bytes.", host=host, size=size)
    )


def _certificate_refused(problem: str) -> RefusedError:
    return RefusedError(Text("{problem} Check mqtt.cert_file and mqtt.key_file.", problem=problem))


def _login_refused(host: str, answer: ReasonCode) -> Text:
    if answer.value not in _BAD_LOGIN:
        return _refused(host, answer)
    return Text(
        "{host} refused the user name or the password. Check mqtt.username and mqtt.password.",
        host=host,
    )


def _refused(host: str, answer: ReasonCode) -> Text:
    return Text("The broker {host} answered “{reason}”.", host=host, reason=str(answer))
