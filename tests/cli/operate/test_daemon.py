import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

from station.settings.file import change_settings
from station.storage.database import Database
from station.storage.tables.events import recent_events
from station.storage.tables.readings import count_readings, latest_reading, readings_between
from tests.daemons import daemon
from tests.servers.process import wait_for


def test_two_hundred_kills_lose_no_committed_reading(folder):
    script = Path(__file__).with_name("killer.py")
    lines = subprocess.check_output([sys.executable, script, folder.path, "200"], text=True)
    committed = Counter(tuple(json.loads(line)) for line in lines.splitlines())
    with Database(folder.database) as db:
        assert db.value("PRAGMA integrity_check") == "ok"
        stored = Counter((r.isc_ref, r.isc_test) for r in readings_between(db))
    assert committed.total() >= 100
    assert committed <= stored


def test_the_daemon_measures_restarts_unaided_and_stops_cleanly(cli, folder, db, tmp_path):
    with daemon(folder):
        wait_for(lambda: count_readings(db))
        second = cli("run", "--bench", "--data", folder.path)
        assert (second.status, "already running" in second.err) == (1, True)
    before = count_readings(db)
    with daemon(folder) as process:
        wait_for(lambda: count_readings(db) > before)
        assert cli("measure", "--bench", "--data", folder.path).status == 0
        assert cli("backup", tmp_path / "b.zip", "--data", folder.path).status == 0
        assert cli("restore", tmp_path / "b.zip", "--data", folder.path).status == 0

        before = count_readings(db)
        change_settings(folder, {"schedule.interval_s": 10})
        wait_for(lambda: count_readings(db) > before)
        assert latest_reading(db).soiling_ratio is not None

        process.terminate()
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
    assert "stopped" in [event.code for _, event in recent_events(db)]
