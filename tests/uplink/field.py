"""A station on a virtual clock with a bench modem, whose readings the test supplies."""

import math
import random
from datetime import UTC, datetime, timedelta

from station.bench.field.world import NoonWorld
from station.bench.modems.attach import attach_modem
from station.bench.pi.board import BenchBoard
from station.clock import VirtualClock
from station.records import Day, Reading, Sweep
from station.scheduler.checks.uploads import check_modem
from station.scheduler.context import Station
from station.scheduler.reporting.upload import UploadService, upload_due, upload_now
from station.sensors.rig import Rig
from station.settings.model import Settings
from station.storage.tables.curves import add_sweep
from station.storage.tables.days import put_day
from station.storage.tables.readings import add_reading
from station.uplink.status import uplink_status

START = datetime(2026, 3, 1, tzinfo=UTC)
MODELS = ("a6", "sim800", "sim7600")


def reading_at(time, **fields):
    """Daylight values with all their digits, so that no batch is smaller than a real one."""
    noise = random.Random(time.timestamp()).uniform
    light = noise(400, 1000)
    usual = {
        "isc_ref": light * 0.009,
        "isc_test": light * noise(0.0085, 0.0086),
        "temp_ref": noise(30, 50),
        "temp_test": noise(30, 50),
        "g_ref": light,
        "g_test": light * noise(0.95, 0.96),
        "soiling_ratio": noise(0.95, 0.96),
        "k_ref": 0.98413,
        "case_temp": 31.25,
        "supply_v": noise(12, 13),
    }
    return Reading(time, **usual | fields)


class Field:
    def __init__(self, folder, db):
        self.db, self.folder = db, folder
        self.settings = Settings()
        self.clock = VirtualClock(START)
        self.board = BenchBoard(self.settings, NoonWorld(self.settings, 1, START), self.clock, 1)
        self.socket = attach_modem(self.board, lambda: self.settings)
        rig = Rig(self.board, self.clock, folder)
        self.station = Station(folder, db, self.clock, rig, lambda: self.settings)

    @property
    def modem(self):
        return self.socket.modem

    def set(self, changes):
        self.settings = self.settings.changed(changes)

    def fit_modem(self, model="sim7600", link="modem"):
        self.set(
            {"modem.enabled": True, "modem.model": model, "modem.apn": "m2m", "upload.link": link}
        )
        return self.modem

    def use_webhook(self, url):
        self.set({"webhook.enabled": True, "webhook.url": url})

    def use_broker(self, port):
        self.set({"mqtt.enabled": True, "mqtt.host": "127.0.0.1", "mqtt.port": port})

    def trust(self, authority):
        path = self.folder.path / "ca.pem"
        authority.cert_pem.write_to_path(path)
        self.set({"upload.ca_file": str(path)})

    def measure(self, count=1, **fields):
        """Let time pass to each next ten-minute mark, and store a reading. Returns their times."""
        times = []
        for _ in range(count):
            self.clock.sleep(600 - self.clock.now().timestamp() % 600 + 1e-6)
            times.append(self.clock.now().replace(microsecond=0))
            add_reading(self.db, reading_at(times[-1], **fields))
        return times

    def sweep(self, analysis=None, points=20):
        volts = tuple(40 * n / points for n in range(points))
        amps = tuple(9 * (1 - math.exp((v - 40) / 2)) for v in volts)
        sweep = Sweep(self.clock.now(), "test", "capacitor", volts, amps, analysis=analysis)
        return add_sweep(self.db, sweep)

    def finish_day(self, number=0, ratio=0.97):
        put_day(self.db, Day(START.date() + timedelta(number), ratio, 0.002, 24), finished=True)

    def tick(self, after_s=0):
        """One run of the daemon's job."""
        self.clock.sleep(after_s)
        upload_due(self.station)

    def upload(self, **options):
        return upload_now(self.station, **options)

    def status(self, name=None):
        status = uplink_status(self.db, self.settings, self.clock.now())
        return next(d for d in status.destinations if d.name == name) if name else status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        UploadService(self.station).close()
        self.socket.close()


def problem(field):
    """What the doctor finds wrong with the modem."""
    [check] = check_modem(field.station)
    assert check.status == "error"
    return check.message


def times_of(rows):
    return [datetime.fromisoformat(row["time"]) for row in rows]
