"""A failed upload frees its batch at once: in a long outage the collector seldom runs."""

import gc
import socket
from types import FrameType

import pytest

from station.records import Reading
from station.storage.tables.outbox import Batch
from station.uplink.links.link import Link
from station.uplink.links.modem.dialect import Dialect
from tests.servers.http_server import HttpServer, Response


def left_in_cycles(action):
    """The kinds of what only the collector could free after `action`."""
    gc.collect()
    gc.disable()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        action()
        gc.collect()
        held = (Batch, Reading, Link, Dialect, FrameType, BaseException)
        return {repr(each)[:150] for each in gc.garbage if isinstance(each, held)}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.enable()


def fail_twice(field, faults=None):
    """The first time loads modules, which leaves cycles of its own."""
    field.measure(3)
    for _ in range(2):
        if faults:
            faults.mishap_after_bytes = 10
        left = left_in_cycles(field.upload)
    assert field.status("webhook").error
    return left


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


@pytest.mark.parametrize("fault", ["refused", "no reply", "no TLS", "portal", "server error"])
def test_a_failed_post_leaves_nothing_in_a_cycle(field, webhook, closed_port, fault):
    field.fit_modem(link="auto")  # so both links fail in turn
    with HttpServer(lambda _: Response(511 if fault == "portal" else 500)) as server:
        webhook.replies_to_lose = 100
        urls = {
            "refused": f"http://127.0.0.1:{closed_port}",
            "no reply": webhook.url,
            "no TLS": f"https://127.0.0.1:{server.port}",
        }
        field.use_webhook(urls.get(fault, server.url))
        assert fail_twice(field) == set()


@pytest.mark.parametrize("fault", ["no network", "wrong APN", "wrong PIN", "no port", "silent"])
def test_a_failed_modem_leaves_nothing_in_a_cycle(field, webhook, fault):
    modem = field.fit_modem(link="modem")
    field.set({"modem.patience": 0.02})
    if fault == "no network":
        modem.network.registration = 2
    elif fault == "wrong APN":
        modem.network.apn = "another"
    elif fault == "wrong PIN":
        modem.sim.pin = "1234"
        field.set({"modem.pin": "4321"})
    elif fault == "no port":
        field.set({"modem.port": "/dev/ttyNone"})
    else:
        modem.faults.mishap = "stuck"
    assert fail_twice(field, modem.faults if fault == "silent" else None) == set()
