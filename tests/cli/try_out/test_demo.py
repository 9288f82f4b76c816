import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta

import pytest
import requests

from station.bench.field.world import sun_over
from station.bench.running.demo import demo_settings
from station.folder import DataFolder
from station.records import Reading
from station.settings.file import load_settings
from station.settings.model import Settings
from station.storage.tables.readings import add_reading
from tests.servers.process import wait_for


@contextmanager
def demo(*flags, **options):
    command = [sys.executable, "-m", "station", "demo", "--port", "0", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


def is_filling(url):
    return "is filling in its history" in requests.get(url, timeout=60).text


@pytest.mark.parametrize("hour", range(24))
def test_the_sun_is_high_over_the_demo_at_any_hour(hour):
    now = datetime(2026, 6, 21, hour, 30, tzinfo=UTC)
    sun = sun_over(Settings().changed(demo_settings(now)))
    noon = sun.noon(sun.day(now.timestamp()))
    assert -1.1 < (now.timestamp() - noon) / 3600 < 3.1


@pytest.mark.long
def test_an_interrupted_demo_carries_on_to_three_months_with_cleanings_curves_and_advice(tmp_path):
    def api(name):
        return requests.get(f"{url}api/v1/{name}", timeout=60).json()

    with demo("--data", tmp_path) as url:
        assert url.startswith("http://127.0.0.1:")
        assert is_filling(url)
        wait_for(lambda: len(api("days")["days"]) > 8)
    with demo("--data", tmp_path) as url:
        wait_for(lambda: time.sleep(1) or not is_filling(url), "the history", timeout_s=500)
        days, analysis = api("days")["days"], api("analysis")
        assert (
            date.fromisoformat(days[-1]["date"]) - date.fromisoformat(days[0]["date"])
        ).days >= 90
        assert sum(day["soiling_ratio"] is not None for day in days) > 80
        logged = [cleaning["logged"] for cleaning in analysis["cleanings"]]
        assert (logged.count(True), False in logged) == (2, True)  # two by hand, and the rain's
        assert (analysis["calibration"]["source"], analysis["warnings"]) == ("calibrated", [])
        assert analysis["advice"]["cost_per_day"] > 0
        assert all(curve["p_mp"] for curve in api("curves?limit=20")["curves"])
        times = [reading["time"] for reading in api("readings?limit=1500")["readings"]]
        assert len(set(times)) == 1500
        assert "Readings have stopped" not in requests.get(url, timeout=60).text
        assert requests.post(f"{url}actions/test", timeout=60).status_code == 401
    assert not load_settings(DataFolder(tmp_path)).web.public


def test_without_a_folder_nothing_is_left_behind(tmp_path):
    with demo(cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}) as url:
        assert "Simulated" in requests.get(url, timeout=60).text
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_refused_at_once(cli):
    with socket.create_server(("127.0.0.1", 0)) as other:
        done = cli("demo", "--port", other.getsockname()[1])
    assert (done.status, "Name another port" in done.err) == (2, True)


def test_a_real_stations_folder_is_left_alone(cli, folder, db):
    add_reading(db, Reading(datetime.now(UTC) - timedelta(days=3)))
    done = cli("demo", "--port", 0, "--data", folder.path)
    assert (done.status, "real station's readings" in done.err) == (2, True)
