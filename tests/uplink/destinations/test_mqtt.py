"""Against a real Mosquitto."""

import json
import socket

import jinja2
import pytest

from station.scheduler.checks.uploads import check_destination
from station.scheduler.reporting.upload import UploadService
from station.storage.tables.analysis import put_analysis
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_for
from tests.servers.relay import Relay
from tests.servers.subscriber import Subscriber
from tests.uplink.field import MODELS, times_of


@pytest.fixture
def broker(field):
    with Mosquitto() as started:
        field.use_broker(started.port)
        yield started


@pytest.fixture
def heard(broker):
    with Subscriber(broker) as subscriber:
        yield subscriber


def online(heard):
    return [row["online"] for row in heard.rows("status")]


def test_each_kind_arrives_with_qos_1_over_one_connection(field, heard):
    field.sweep({"p_mp": 280.0})
    field.finish_day()
    times = []
    for _ in range(3):
        times += field.measure()
        field.tick()
    wait_for(lambda: len(heard.rows("health")) == 3)
    assert times_of(heard.rows("readings")) == times
    assert (len(heard.rows("days")), len(heard.rows("curves")), online(heard)) == (1, 1, [True])
    assert {message.qos for message in heard.heard} == {1}


@pytest.mark.parametrize("link", [*MODELS, "network"])
def test_tls_is_verified_over_every_link(field, link):
    if link != "network":
        field.fit_modem(link).faults.choppy = True
    with Mosquitto(tls=True) as broker, Subscriber(broker) as heard:
        field.use_broker(broker.port)
        field.set({"mqtt.tls": True, "mqtt.compress": True})
        times = field.measure(20)
        field.upload()
        assert "certificate" in field.status("mqtt").error
        field.set({"upload.ca_file": str(broker.ca_file)})
        field.tick()
        wait_for(lambda: heard.on("/latest"))
        assert (times_of(heard.rows("readings")), online(heard)) == (times, [True])


def test_the_will_tells_of_a_lost_link_and_the_station_comes_back(field, broker, heard):
    with Relay(broker.port) as wifi:
        field.use_broker(wifi.port)
        field.tick()
        wifi.port_behind = None
        times = field.measure()
        field.tick()
        wait_for(lambda: online(heard) == [True, False])
        wifi.port_behind = broker.port
        field.tick(60)
        wait_for(lambda: times_of(heard.rows("readings")) == times)
        assert online(heard) == [True, False, True]


def test_batches_by_modem_keep_the_station_online_and_repeat_no_announcement(field, broker, heard):
    with Relay(broker.port) as wifi:
        field.use_broker(wifi.port)
        field.fit_modem(link="auto").network.routes["127.0.0.1", wifi.port] = broker.port
        field.tick()
        wifi.port_behind = None
    times = []
    for _ in range(4):
        times += field.measure(6)
        field.tick()
    wait_for(lambda: times_of(heard.rows("readings")) == times)
    assert online(heard) == [True, False, True]
    assert len(heard.on("/g_ref/config")) == 2


def test_a_command_beside_the_daemon_does_not_throw_it_off_and_a_stop_is_told(field, heard):
    field.tick()
    field.upload()
    assert check_destination(field.station, "mqtt")[0].status == "ok"
    field.tick(600)
    wait_for(lambda: len(heard.rows("health")) == 4)
    assert online(heard) == [True, True]
    field.set({"mqtt.enabled": False})
    UploadService(field.station).apply(field.settings)
    wait_for(lambda: online(heard) == [True, True, False])


def test_a_restarted_broker_misses_nothing(field, broker):
    field.tick()
    broker.restart()
    with Subscriber(broker) as heard:
        times = field.measure(2)
        field.tick()
        wait_for(lambda: times_of(heard.rows("readings")) == times)


def test_home_assistant_can_read_each_sensor_from_retained_messages(field, broker):
    field.set({"site.id": "north-1", "site.language": "es"})
    field.measure(soiling_ratio=0.9612, temp_ref=None)
    field.finish_day(ratio=0.97)
    put_analysis(field.db, {"advice": {"energy_loss_pct": 3.6}})
    field.upload()
    with Subscriber(broker) as late:
        wait_for(lambda: len(late.heard) == 12)
    retained = {message.topic: json.loads(message.payload) for message in late.heard}

    def shown(name, topic="state_topic", template="value_template"):
        config = retained[f"homeassistant/sensor/north-1/{name}/config"]
        return jinja2.Template(config[template]).render(value_json=retained[config[topic]])

    assert (shown("soiling_ratio"), shown("daily_soiling_ratio")) == ("0.9612", "0.97")
    assert (shown("temp_ref"), shown("energy_loss_pct")) == ("None", "3.6")
    assert shown("g_ref", "availability_topic", "availability_template") == "online"
    assert len({config["unique_id"] for config in late.on("/config")}) == 10
    assert "Índice de suciedad del día" in {config["name"] for config in late.on("/config")}


def test_a_wrong_password_or_a_forbidden_topic_is_named_and_loses_nothing(field):
    acl = "pattern write station/%u/#\nuser reader\ntopic read #\n"
    with (
        Mosquitto(passwords={"north-1": "right", "reader": "r"}, acl=acl) as broker,
        Subscriber(broker, "reader", "r") as heard,
    ):
        field.use_broker(broker.port)
        times = field.measure(2)
        for change, words in (
            ({"mqtt.username": "north-1", "mqtt.password": "wrong"}, "user name or the password"),
            ({"mqtt.password": "right"}, "does not let this user write to station/station/"),
        ):
            field.set(change)
            assert words in check_destination(field.station, "mqtt")[0].message
            field.tick()
            assert words in field.status("mqtt").error
        field.set({"site.id": "north-1"})
        field.tick()
        wait_for(lambda: times_of(heard.rows("readings")) == times)
        assert field.status("mqtt").error is None


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_curve_too_large_for_the_broker_is_set_aside(field, limit):
    with Mosquitto(config=f"{limit} 3000") as broker, Subscriber(broker) as heard:
        field.use_broker(broker.port)
        field.sweep({}, points=900)
        times = field.measure(40)
        field.upload()
        wait_for(lambda: times_of(heard.rows("readings")) == times)
        assert field.status("mqtt").set_aside == 1


def test_plain_mqtt_to_a_tls_port_points_at_the_setting(field):
    with Mosquitto(tls=True) as broker:
        field.use_broker(broker.port)
        assert "mqtt.tls" in check_destination(field.station, "mqtt")[0].message


class OnlyVersion3(Relay):
    """Refuses MQTT 5 as an old broker does."""

    refused = 0

    def turn_away(self, client):
        if b"MQTT\x05" not in client.recv(4096, socket.MSG_PEEK):
            return None
        client.recv(4096)
        self.refused += 1
        return b"\x20\x02\x00\x01"


def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(field, broker, heard):
    with OnlyVersion3(broker.port) as old:
        field.use_broker(old.port)
        times = field.measure(2)
        field.upload()
    assert (field.status("mqtt").error, old.refused > 0) == (None, True)
    wait_for(lambda: times_of(heard.rows("readings")) == times)
