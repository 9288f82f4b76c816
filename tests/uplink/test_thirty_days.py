"""Thirty days of failing links, lost replies and killed processes, to all three destinations."""

import random
from collections import Counter
from contextlib import ExitStack

import pytest

from station.records import Flag
from tests.servers.http_server import WebhookReceiver, server_tls
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_for
from tests.servers.relay import Relay
from tests.servers.subscriber import Subscriber
from tests.servers.thingspeak import ThingSpeak
from tests.uplink.field import MODELS, times_of
from tests.uplink.station_process import StationProcess


class Mischief:
    """Each destination lies behind one relay for WiFi and another for the modem."""

    def __init__(self, stack, ports):
        self._random = random.Random(1)
        self._ports = ports
        self.wifi = [stack.enter_context(Relay(port)) for port in ports]
        self.mobile = [stack.enter_context(Relay(port)) for port in ports]

    def beset(self, modem):
        self._modem = modem
        for wifi, mobile in zip(self.wifi, self.mobile, strict=True):
            self._modem.network.routes["127.0.0.1", wifi.port] = mobile.port

    def strike(self, kill):
        """An hour's worth. A state of either link lasts for ten hours on average."""
        chance, choose = self._random.random, self._random.choice
        modem, faults = self._modem, self._modem.faults
        if chance() < 0.1:
            self._set_wifi(choose(["up", "up", "down", "down", "portal"]))
        if chance() < 0.1:
            modem.network.registration = choose([1, 1, 5, 2, 3])
        faults.choppy = chance() < 0.1
        if chance() < 0.1:
            faults.mishap = choose(["dropped"] * 6 + ["unregistered"] * 5 + ["stuck"])
            faults.mishap_after_bytes = self._random.randrange(6000)
        if chance() < 0.3:
            relay = choose(self.wifi + self.mobile)
            relay.on_cut = kill if chance() < 0.15 else lambda: None
            relay.cut_after_bytes = self._random.randrange(500, 4000)

    def calm(self):
        self._set_wifi("up")
        for relay in self.wifi:
            relay.cut_after_bytes = None

    def _set_wifi(self, state):
        for relay, port in zip(self.wifi, self._ports, strict=True):
            relay.port_behind, relay.portal = port if state == "up" else None, state == "portal"


def stored_once(rows):
    """What a receiver keeps if it drops each row whose key it has seen; a repeat must be equal."""
    kept = {}
    for row in rows:
        assert kept.setdefault(row["key"], row) == row
    return list(kept.values())


@pytest.mark.timeout(1800)
@pytest.mark.long
def test_each_reading_is_stored_exactly_once_at_each_destination(field, authority):
    days = 30
    with ExitStack() as stack:
        enter = stack.enter_context
        thingspeak = enter(
            ThingSpeak(field.clock.now, server_tls(authority), zero_when_too_soon=True)
        )
        webhook = enter(WebhookReceiver())
        broker = enter(Mosquitto())
        heard = enter(Subscriber(broker))
        mischief = Mischief(stack, [thingspeak.port, webhook.port, broker.port])
        ports = [relay.port for relay in mischief.wifi]
        field.trust(authority)
        field.set(thingspeak.settings() | {"thingspeak.url": f"https://127.0.0.1:{ports[0]}"})
        field.use_webhook(f"http://127.0.0.1:{ports[1]}")
        field.use_broker(ports[2])
        field.set({"modem.patience": 0.03, "upload.timeout_s": 2})
        process = enter(StationProcess(field))

        times, links, longest_backlog = [], Counter(), 0
        for hour in range(days * 24):
            if hour % 240 == 0:
                process.stop()
                mischief.beset(field.fit_modem(MODELS[hour // 240], link="auto"))
            # Every fifth day has two hours whose readings must wait to be re-timed.
            times += field.measure(6, flags=(Flag.CLOCK_UNTRUSTED,) if hour % 120 < 2 else ())
            if hour % 120 == 9:
                field.db.rows("UPDATE readings SET flags = '' WHERE flags <> ''")
            if hour % 24 == 23:
                field.finish_day(hour // 24)
                field.sweep({})
            if hour % 50 == 0:
                thingspeak.replies_to_lose = webhook.replies_to_lose = 1
            mischief.strike(process.kill)
            process.tick()
            status = field.status()
            links[status.link] += 1
            longest_backlog = max(longest_backlog, status.destinations[0].backlog)

        mischief.calm()

        def caught_up():
            field.clock.sleep(600)
            process.tick()
            return not any(each.backlog or each.error for each in field.status().destinations)

        wait_for(caught_up, "the backlog to clear")
        wait_for(lambda: len(stored_once(heard.rows("readings"))) == len(times), "the broker")
        wait_for(lambda: len(heard.rows("days")) >= days <= len(heard.rows("curves")))

    assert len(times) == days * 144
    assert sorted(thingspeak.entries) == times
    for receiver in (webhook, heard):
        assert sorted(times_of(stored_once(receiver.rows("readings")))) == times
        assert len(stored_once(receiver.rows("days"))) == days
        assert len(stored_once(receiver.rows("curves"))) == days
    assert not any(each.set_aside or each.untimed for each in field.status().destinations)
    # The month was as bad as it was meant to be, and nothing went round and round.
    repeats = [len(receiver.rows("readings")) - len(times) for receiver in (webhook, heard)]
    print(f"Kills: {process.deaths}. Hours by link: {dict(links)}. Repeats: {repeats}.")
    assert process.deaths >= 5
    assert min(links["network"], links["modem"]) > 100
    assert longest_backlog > 60
    assert all(0 < count < len(times) / 2 for count in repeats)
