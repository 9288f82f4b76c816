import io
import json
import threading
import zipfile
from datetime import UTC, datetime

import pytest

from station.errors import StationError
from station.records import Reading
from station.scheduler.measuring.measure import measure
from station.storage.tables.calibrations import all_calibrations
from station.storage.tables.cleanings import last_cleaned
from station.storage.tables.curves import latest_pair
from station.storage.tables.readings import add_reading, count_readings, latest_reading
from station.webconfig.tasks import Tasks
from tests.rigs import NOON
from tests.webconfig.visitors import PASSWORD, words_of


def test_a_test_is_stored_and_put_in_words(site, operator):
    before = count_readings(site.db)
    said = words_of(operator.send("/actions/test"))
    assert count_readings(site.db) == before + 1
    assert f"{latest_reading(site.db).soiling_ratio:.4f}: the test module gets" in said


def test_a_sweep_is_stored_and_fitted(site, operator):
    said = words_of(operator.send("/curves/sweep"))
    number, sweep = latest_pair(site.db)["test"]
    assert (number, f"{sweep.analysis['p_mp']:.1f} W at most" in said) == (4, True)


def test_a_sweep_that_the_wiring_rules_out_says_why(site, operator):
    site.change({"sensors.wiring": "acs712"})
    assert "Sweeps need the shunt wiring" in words_of(operator.send("/curves/sweep"))


def test_the_doctor_names_each_part(operator):
    assert "Test module temperature : Good" in words_of(operator.send("/actions/doctor"))


def test_a_cleaning_is_noted_now_or_at_a_time_of_the_site(site, operator):
    assert "test module was cleaned" in words_of(
        operator.send("/actions/cleaned", {"module": "test"})
    )
    operator.send("/actions/cleaned", {"module": "ref", "time": "2026-03-14T08:00"})
    assert last_cleaned(site.db, "ref") == datetime(2026, 3, 14, 11, tzinfo=UTC)
    late = operator.send("/actions/cleaned", {"module": "ref", "time": "2026-03-15T08:00"})
    assert (late.status_code, "still to come" in words_of(late)) == (400, True)


def test_a_calibration_shows_its_progress_and_is_stored_once_it_is_ready(new_site):
    operator, clock = new_site.operator(), new_site.station.clock
    new_site.change({"site.longitude": -65})
    new_site.station.rig.use(new_site.station.settings, lambda _: None)
    for day in range(5):
        assert f"Clear days: {day} of 5" in operator.read("/actions/calibrate")
        assert "Still missing" in words_of(operator.send("/actions/calibrate"))
        new_site.station.rig.board.world.dirt.clean("test", clock.now().timestamp())
        for _ in range(6):
            measure(new_site.station)
            clock.sleep(600)
        clock.sleep(23 * 3600)
    assert "K is now" in words_of(operator.send("/actions/calibrate"))
    assert len(all_calibrations(new_site.db)) == 1


def test_a_download_holds_the_dates_that_were_asked_for(operator):
    query = "kind=readings&format=json&from=2026-03-01&to=2026-03-02"
    with operator.get(f"/download/data?{query}") as download:
        assert download.is_streamed
        assert [row["time"][:10] for row in download.json] == ["2026-03-01"] * 6 + [
            "2026-03-02"
        ] * 6


def test_slow_downloads_cannot_take_all_the_servers_threads(operator):
    first, second, third = (operator.get("/download/data") for _ in range(3))
    assert (second.status_code, third.status_code) == (200, 503)
    first.close()
    assert operator.get("/download/data").status_code == 200


def backup_of(operator):
    return operator.get("/download/backup", buffered=True).data


def test_a_backup_holds_no_secret_and_says_so(site, operator):
    site.change({"mqtt.password": "hunter2"})
    site.program()
    kept = json.loads((site.station.folder.path / "web-access.json").read_text())
    secrets = ["hunter2", kept["key"], kept["password"], *kept["tokens"], *kept["logins"]]
    answer = operator.get("/download/backup", buffered=True)
    with zipfile.ZipFile(io.BytesIO(answer.data)) as archive:
        whole = b"".join(map(archive.read, archive.namelist()))
    assert [secret for secret in secrets if secret.encode() in whole] == []
    assert "without-secrets" in answer.headers["Content-Disposition"]
    assert list(site.station.folder.path.glob(".backup-*")) == []


def test_a_restore_neither_locks_the_user_out_nor_lets_a_stranger_in(site, operator, stranger):
    site.change({"web.public": True, "web.port": 9, "site.name": "Then"})
    backup, readings = backup_of(operator), count_readings(site.db)
    site.change({"web.public": False, "web.port": 8080, "site.name": "Now", "mqtt.password": "x"})
    measure(site.station)
    said = words_of(operator.send("/actions/restore", {"backup": (io.BytesIO(backup), "b.zip")}))
    assert f"A backup with {readings} readings was restored" in said
    settings = site.station.settings
    assert (settings.site.name, count_readings(site.db)) == ("Then", readings)
    assert (settings.web.port, settings.mqtt.password) == (8080, "x")
    assert (stranger.get("/").status_code, site.access.is_password(PASSWORD)) == (302, True)


def test_a_simulated_backup_is_refused_by_a_real_station(site, operator, new_site):
    new_site.station.source = "station"
    add_reading(new_site.db, Reading(NOON))
    upload = {"backup": (io.BytesIO(backup_of(operator)), "demo.zip")}
    assert "must not mix" in words_of(new_site.operator().send("/actions/restore", upload))
    assert (latest_reading(new_site.db), new_site.station.settings.site.name) == (Reading(NOON), "")


def send_piece(operator, offset, data):
    headers = {"X-CSRF-Token": operator.csrf()}
    return operator.post(f"/actions/restore/piece?offset={offset}", data=data, headers=headers)


def test_a_backup_may_come_in_pieces_but_none_may_be_missing(operator):
    backup = backup_of(operator)
    assert send_piece(operator, 0, backup[:1000]).status_code == 204
    assert send_piece(operator, 2000, backup[2000:]).status_code == 400
    assert operator.send("/actions/restore", {"sent": len(backup)}).status_code == 400
    send_piece(operator, 1000, backup[1000:])
    assert "was restored" in words_of(operator.send("/actions/restore", {"sent": len(backup)}))


@pytest.mark.parametrize("content", [b"", b"time,ratio\n", b"PK\x03\x04 and no more"])
def test_a_file_that_is_no_backup_changes_nothing(site, operator, content):
    before = count_readings(site.db)
    answer = operator.send("/actions/restore", {"backup": (io.BytesIO(content), "../../b.zip")})
    assert "is not a station's backup" in words_of(answer)
    assert count_readings(site.db) == before


def test_a_second_press_joins_the_first_and_too_many_tasks_are_refused():
    tasks, release = Tasks(), threading.Event()
    first, again, *_ = (tasks.start(t, "/", lambda: release.wait() and []) for t in "AABC")
    with pytest.raises(StationError, match="busy"):
        tasks.start("D", "/", list)
    release.set()
    assert again is first


def test_a_task_that_crashes_says_so_without_its_details():
    task = Tasks().start("A", "/", lambda: [{}["a secret"]])
    assert task.done.wait(60) and task.failed
    assert "KeyError" in task.lines[0].message and "secret" not in task.lines[0].message
