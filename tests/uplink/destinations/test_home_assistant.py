"""Whether Home Assistant would show the sensors, by the rule of its MQTT sensor."""

import json
from datetime import UTC, datetime

import jinja2
import pytest

from station.scheduler.power.daylight import next_daylight
from station.scheduler.reporting.upload import UploadService
from station.settings.model import Settings
from station.uplink.destinations.discovery import announcements
from tests.servers.strict_broker import StrictBroker

SLEEPS = {"power.switch_fitted": True, "power.mode": "wake_to_measure"}
NIGHT = dict.fromkeys(("isc_ref", "isc_test", "g_ref", "g_test", "temp_ref", "temp_test"), 0.0)


class Sensor:
    """Available if its availability topic says so, and its value is not older than allowed."""

    def __init__(self, clock):
        self._clock, self._config, self._said, self._fresh_at = clock, {}, {}, None

    def hear(self, topic, payload):
        self._said[topic] = message = json.loads(payload)
        if topic.endswith("/g_ref/config") and message != self._config:
            self._config, self._fresh_at = message, None
        elif topic == self._config.get("state_topic"):
            self._fresh_at = self._clock.monotonic()
        return 0

    @property
    def available(self):
        config = self._config
        if topic := config.get("availability_topic"):
            template = jinja2.Template(config["availability_template"])
            if template.render(value_json=self._said[topic]) != "online":
                return False
        if "expire_after" not in config:
            return True
        age_s = None if self._fresh_at is None else self._clock.monotonic() - self._fresh_at
        return age_s is not None and age_s < config["expire_after"]


@pytest.fixture
def sensor(field):
    heard = Sensor(field.clock)
    with StrictBroker(heard.hear) as broker:
        field.use_broker(broker.port)
        yield heard


@pytest.mark.parametrize(
    ("changes", "readings"), [(SLEEPS, 1), ({"wifi.radio": "hourly"}, 6)], ids=["wakes", "hourly"]
)
def test_a_station_that_rests_is_available_and_a_dead_one_is_not(field, sensor, changes, readings):
    field.set(changes)
    for turn in range(3):
        field.measure(readings)
        assert sensor.available or not turn
        field.tick()
        UploadService(field.station).close()
        assert sensor.available
    field.clock.sleep(3 * 600 * readings)
    assert not sensor.available


def test_by_modem_it_is_available_between_batches_and_not_once_dead(field, sensor):
    field.fit_modem()
    for turn in range(3):
        field.measure(6)
        assert sensor.available or not turn
        field.tick()
        assert sensor.available
    field.clock.sleep(3 * 3600)
    assert not sensor.available
    field.set(SLEEPS)
    field.tick()
    UploadService(field.station).close()
    assert sensor.available and "availability_topic" not in sensor._config


def test_values_that_do_not_change_do_not_expire_and_a_stop_shows_at_once(field, sensor):
    for _ in range(6):
        field.measure(**NIGHT, soiling_ratio=None, supply_v=12.0)
        field.tick()
        assert sensor.available
    UploadService(field.station).close()
    assert not sensor.available


@pytest.mark.parametrize("latitude", [0, -24.8, 52, 80])
@pytest.mark.parametrize("mode", ["off_at_night", "wake_to_measure"])
def test_the_sensors_just_outlast_the_years_longest_night(mode, latitude):
    place = {"site.latitude": latitude, "site.longitude": 0, "power.mode": mode}
    settings = Settings().changed(SLEEPS | place)
    start = datetime(2026, 12 if latitude >= 0 else 6, 21, 12, tzinfo=UTC).timestamp()
    night_s = max(next_daylight(settings, start + s) - start - s for s in range(0, 43200, 60))
    for config in announcements(settings).values():
        assert night_s + 600 < json.loads(config)["expire_after"] < night_s + 5400
