"""Client certificates against a real Mosquitto, and the habits of other brokers."""

import select
import socket
import ssl
from contextlib import suppress
from datetime import UTC, datetime

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from station.errors import SettingsError
from station.fleet.address import Address, RefusedError
from station.fleet.subscription import Subscription
from station.scheduler.checks.uploads import check_destination
from station.settings.certificate import ClientCertificate
from station.uplink.links import tls
from station.uplink.links.link import Link
from station.uplink.message import decode
from tests.servers.http_server import server_tls
from tests.servers.mosquitto import Mosquitto
from tests.servers.strict_broker import StrictBroker, as_thingsboard
from tests.uplink.field import times_of
from tests.uplink.links.test_modem_cycles import left_in_cycles

PAST = {
    "not_before": datetime(2020, 1, 1, tzinfo=UTC),
    "not_after": datetime(2021, 1, 1, tzinfo=UTC),
}
FUTURE = {"not_before": datetime(2090, 1, 1, tzinfo=UTC)}


@pytest.fixture(scope="module")
def broker():
    with Mosquitto(tls=True, clients="1.2") as started:
        yield started


@pytest.fixture(params=["1.2", "1.3"])
def version(request, monkeypatch):
    """Mosquitto's own setting is only the oldest version that it takes."""
    wrap = ssl.SSLContext.wrap_socket

    def wrap_at_most(context, *given, **options):
        context.maximum_version = ssl.TLSVersion[f"TLSv{request.param.replace('.', '_')}"]
        return wrap(context, *given, **options)

    monkeypatch.setattr(ssl.SSLContext, "wrap_socket", wrap_at_most)
    tls._context.cache_clear()  # its sessions are of the other version


def issue(folder, authority, name="client", **dates):
    issued = authority.issue_cert("north-1", common_name="north-1", **dates)
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    issued.cert_chain_pems[0].write_to_path(certificate)
    issued.private_key_pem.write_to_path(key)
    return ClientCertificate(str(certificate), str(key))


def use(field, broker, client=None):
    field.use_broker(broker.port)
    field.set({"mqtt.tls": True, "upload.ca_file": str(broker.ca_file)})
    if client:
        field.set({"mqtt.cert_file": client.file, "mqtt.key_file": client.key_file})


def collect(broker, client, **options):
    address = Address("mqtts", broker.host, broker.port)
    return Subscription(address, "collector", broker.ca_file, certificate=client, **options)


@pytest.mark.parametrize("link", ["network", "modem"])
def test_readings_reach_the_collector_with_certificates_at_both_ends(
    field, broker, version, tmp_path, link
):
    client = issue(tmp_path, broker.authority)
    use(field, broker, client)
    field.set({"mqtt.tls": False})
    field.fit_modem(link=link)
    collect(broker, client, forget=True).close()
    collector, times, rows = collect(broker, client), [], []
    for _ in range(2):  # the second resumes the TLS session
        times += field.measure(2)
        assert field.upload()["mqtt"].sent["readings"] == 2
    while len(rows) < 4:
        heard = collector.receive(60)
        collector.confirm(heard)
        assert heard
        rows += [r for m in heard if "readings" in m.topic for r in decode(m.payload).rows]
    collector.close()
    assert times_of(rows) == times


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (None, "requires a client certificate"),
        ("authority", "does not know the authority"),
        (PAST, "client certificate has expired"),
        (FUTURE, "may not be valid yet"),
    ],
)
def test_a_refused_certificate_is_named_and_wakes_no_modem(
    field, broker, version, tmp_path, wrong, words
):
    if wrong == "authority":
        client = issue(tmp_path, trustme.CA())
    else:
        client = wrong and issue(tmp_path, broker.authority, **wrong)
    use(field, broker, client)
    field.fit_modem(link="auto")
    field.measure()
    field.tick()
    status = field.status("mqtt")
    assert words in status.error and "mqtt.cert_file" in status.error
    assert (status.backlog, field.status().modem_bytes) == (1, 0)
    with pytest.raises(RefusedError, match=f"{words}.*--cert-file"):
        collect(broker, client)


def test_a_refusal_is_named_by_modem_too_and_a_renewal_in_place_ends_it(
    field, broker, version, tmp_path
):
    use(field, broker, issue(tmp_path, broker.authority, **PAST))
    field.fit_modem()
    assert "has expired" in check_destination(field.station, "mqtt")[0].message
    issue(tmp_path, broker.authority)
    assert check_destination(field.station, "mqtt")[0].status == "ok"


def test_a_refusal_is_read_although_the_broker_has_hung_up_first(field, broker, monkeypatch):
    connect = Link.connect

    def connect_slowly(*given, **options):
        connected, hang_up = connect(*given, **options), select.poll()
        hang_up.register(connected, select.POLLRDHUP)
        assert hang_up.poll(60_000)
        with suppress(OSError):
            socket.socket.shutdown(connected, socket.SHUT_WR)  # as the broker's reset would
        return connected

    tls._context.cache_clear()
    monkeypatch.setattr(Link, "connect", connect_slowly)
    use(field, broker)
    assert "requires a client" in check_destination(field.station, "mqtt")[0].message


def test_each_fault_of_the_files_is_named_and_no_secret_is_shown(field, broker, tmp_path):
    client, other = (issue(tmp_path, broker.authority, name) for name in ("client", "other"))
    key = serialization.load_pem_private_key((tmp_path / "client.key").read_bytes(), None)
    locked = tmp_path / "locked.key"
    locked.write_bytes(
        key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"open-sesame"),
        )
    )
    use(field, broker, client)
    for change, words in (
        ({"mqtt.key_file": str(tmp_path / "gone")}, "gone does not exist"),
        ({"mqtt.key_file": ""}, "its key"),
        ({"mqtt.key_file": other.key_file}, "is not that of the certificate"),
        ({"mqtt.key_file": str(locked)}, "needs its right password"),
        ({"mqtt.key_password": "shut-sesame"}, "needs its right password"),
        ({"mqtt.key_password": "open-sesame"}, "Answers"),
    ):
        field.set(change)
        message = check_destination(field.station, "mqtt")[0].message
        assert words in message and "sesame" not in message + repr(field.settings)
    with pytest.raises(SettingsError, match="path") as refused:
        field.set({"mqtt.key_file": " ".join((tmp_path / "client.key").read_text().split())})
    assert "PRIVATE" not in refused.value.message


def test_a_broker_that_hangs_up_at_the_login_points_at_its_policy(field, authority, tmp_path):
    with StrictBroker(tls=server_tls(authority), admits=False) as aws:
        field.use_broker(aws.port)
        field.trust(authority)
        client = issue(tmp_path, authority)
        field.set({"mqtt.cert_file": client.file, "mqtt.key_file": client.key_file})
        field.tick()
    assert "policy allows the client ID station." in field.status("mqtt").error


def test_no_batch_is_larger_than_aws_takes(field):
    with StrictBroker(lambda _, payload: 0 if len(payload) <= 128 * 1024 else None) as aws:
        field.use_broker(aws.port)
        for _ in range(10):
            field.sweep({}, points=1500)
        assert field.upload()["mqtt"].sent["curves"] == 10


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--cert-file", "a.pem"], "--cert-file needs a broker URL that starts with mqtts://"),
        (["--key-file", "a.key"], "--key-file goes with --cert-file"),
    ],
)
def test_the_collector_refuses_a_certificate_that_it_would_not_use(cli, flags, words):
    done = cli("collect", "--database", "postgresql://127.0.0.1/none", "--leave", *flags)
    assert (done.status, words in done.err) == (2, True)


def test_the_collectors_command_presents_its_certificate(cli, broker, tmp_path):
    client = issue(tmp_path, broker.authority)
    words = ["collect", "--database", "postgresql://127.0.0.1/none", "--leave"]
    words += ["--broker", f"mqtts://{broker.host}:{broker.port}", "--ca-file", broker.ca_file]
    assert "requires a client certificate" in cli(*words).err
    assert cli(*words, "--cert-file", client.file, "--key-file", client.key_file).status == 0


def test_thingsboard_is_recognised_and_nothing_is_lost(field):
    with StrictBroker(as_thingsboard) as thingsboard:
        field.use_broker(thingsboard.port)
        field.measure(2)
        assert "ThingsBoard" in check_destination(field.station, "mqtt")[0].message
        field.tick()
    status = field.status("mqtt")
    assert ("ThingsBoard" in status.error, status.backlog, status.set_aside) == (True, 2, 0)


@pytest.mark.parametrize("code", [None, 0x87, 0x99], ids=["hung up", "forbidden", "rejected"])
def test_a_failed_publication_leaves_nothing_in_a_cycle(field, code):
    with StrictBroker(lambda topic, _: code if "readings" in topic else 0) as strict:
        field.use_broker(strict.port)
        for _ in range(2):  # the first time loads modules, which leaves cycles of its own
            field.measure()
            left = left_in_cycles(field.upload)
    assert field.status("mqtt").error and left == set()
