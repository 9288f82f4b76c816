"""What a month of 10-minute readings costs by modem, with TLS and hourly batches.

The real job and drivers send through an emulated modem, whose network counts whole IP packets both
ways. The servers show a chain of three RSA certificates and the usual reply headers, as public ones
do. Run `python -m benchmarks.modem_month`; it needs Mosquitto and the `dev` extra.
"""

import argparse
import ssl
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import trustme

from station.folder import DataFolder
from station.storage.database import Database
from station.uplink.links.tls import tls_context
from tests.servers.http_server import WebhookReceiver
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_for
from tests.servers.subscriber import Subscriber
from tests.servers.thingspeak import ThingSpeak
from tests.uplink.field import MODELS, Field

TARGET_MB = 5.0
# Of about the length that a Rails application such as ThingSpeak sends.
_REPLY_HEADERS = {
    "Content-Type": "application/json; charset=utf-8",
    "Cache-Control": "max-age=0, private, must-revalidate",
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Max-Age": "1800",
    "Access-Control-Allow-Headers": "origin, content-type, X-Requested-With",
    "Access-Control-Allow-Methods": "GET, POST, PUT, OPTIONS, DELETE, PATCH",
    "ETag": 'W/"c955e57777ec0d73639dca6748560d00"',
    "X-Request-Id": "6f1c1f0e-52a4-4d0b-9c53-0d8f6a3b7e21",
    "X-Frame-Options": "SAMEORIGIN",
}


class Certificates:
    """A root, two intermediates and a server certificate with some more names."""

    def __init__(self) -> None:
        rsa = trustme.KeyType.RSA
        self.root = trustme.CA(key_type=rsa)
        issuer = self.root.create_child_ca(key_type=rsa).create_child_ca(key_type=rsa)
        # The names stand in for the transparency records and policies of a public certificate.
        names = [f"service-{number:02}.region.example.com" for number in range(25)]
        self.leaf = issuer.issue_cert("127.0.0.1", *names, key_type=rsa)
        chain = [pem.bytes().decode() for pem in self.leaf.cert_chain_pems]
        self.chain_pem = "".join(chain)
        self.chain_bytes = sum(len(ssl.PEM_cert_to_DER_cert(pem)) for pem in chain)

    def server_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.leaf.configure_cert(context)
        return context


def start_destination(name: str, field: Field, certificates: Certificates, stack: ExitStack):
    """Point the station at a new server, and return what counts the readings stored there."""
    if name == "thingspeak":
        server = stack.enter_context(ThingSpeak(field.clock.now, certificates.server_context()))
        server.reply_headers = _REPLY_HEADERS
        field.set(server.settings())
        return lambda: len(server.entries)
    if name == "webhook":
        receiver = stack.enter_context(WebhookReceiver(certificates.server_context()))
        field.use_webhook(f"{receiver.url}/station")
        field.set({"webhook.token": "0" * 32})
        return lambda: len(receiver.rows("readings"))
    broker = Mosquitto(tls=True)
    broker.write("ca.pem", certificates.root.cert_pem.bytes().decode())
    broker.write("server.pem", certificates.chain_pem)
    broker.write("server.key", certificates.leaf.private_key_pem.bytes().decode())
    heard = stack.enter_context(Subscriber(stack.enter_context(broker)))
    field.use_broker(broker.port)
    field.set({"mqtt.tls": True})
    return lambda: len(heard.rows("readings"))


def month(
    name: str, certificates: Certificates, *, model: str, days: int, resume: bool, gzip: bool
) -> tuple[float, float]:
    """MB in 30 days: as billed, and as the station itself counted."""
    with ExitStack() as stack:
        folder = DataFolder(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        db = stack.enter_context(Database(folder.database, durable=False))
        field = stack.enter_context(Field(folder, db))
        modem = field.fit_modem(model)
        field.trust(certificates.root)
        field.set({"webhook.compress": gzip, "mqtt.compress": gzip})
        stored = start_destination(name, field, certificates, stack)
        for number in range(days * 144):
            field.measure()
            if number % 144 == 143:
                field.finish_day(number // 144)
            if not resume:
                tls_context(field.settings.upload.ca_file).sessions.clear()
            field.tick()
        wait_for(lambda: stored() == days * 144, "every reading to arrive")
        scale = 30 / days / 1e6
        return modem.network.billed_bytes * scale, field.status().modem_bytes * scale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30, help="fewer are scaled up to 30")
    parser.add_argument("--model", choices=MODELS, default="sim7600")
    args = parser.parse_args()
    certificates = Certificates()
    print(f"{args.days} days by {args.model}; certificates of {certificates.chain_bytes} bytes")
    for name in ("thingspeak", "webhook", "mqtt"):
        for resume, gzip in ((True, False), (True, True), (False, False)):
            if gzip and name == "thingspeak":
                continue
            started = time.process_time()
            billed, counted = month(
                name, certificates, model=args.model, days=args.days, resume=resume, gzip=gzip
            )
            case = f"{name}{', gzip' if gzip else ''}{'' if resume else ', no TLS resumption'}"
            print(
                f"{case:32} {billed:5.2f} MB (target under {TARGET_MB:g}: "
                f"{'met' if billed < TARGET_MB else 'MISSED'}); own count {counted:5.2f}; "
                f"CPU {time.process_time() - started:.0f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
