import json
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.long_log import write_log
from station.folder import DataFolder
from station.records import Reading
from station.scheduler.analysing import store_log as importing
from station.scheduler.measuring.calibration import set_k_ref
from station.settings.file import load_settings
from station.storage.database import Database
from station.storage.tables.calibrations import k_ref_at
from station.storage.tables.cleanings import LoggedCleaning, add_cleaning, logged_cleanings
from station.storage.tables.days import measured_days
from station.storage.tables.readings import add_reading, count_readings, readings_between

START = datetime(2012, 1, 1, tzinfo=UTC)
ROWS = 3 * 1440


@pytest.fixture
def log(tmp_path):
    write_log(tmp_path / "log.csv", days=3)
    return tmp_path / "log.csv"


@pytest.fixture
def run(cli, folder):
    def run_json(*words):
        done = cli(*words, "--data", folder.path, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out)

    return run_json


def test_importing_twice_adds_nothing(run, db, log):
    assert run("import", log)["added"] == ROWS
    again = run("import", log)
    assert (again["added"], again["already_stored"], count_readings(db)) == (0, ROWS, ROWS)
    assert {reading.source for reading in readings_between(db)} == {"import"}
    assert len(logged_cleanings(db, "ref")) == 3
    ratios = [day.soiling_ratio for day in measured_days(db)]
    assert ratios == pytest.approx([1, 0.998, 0.996], abs=0.0003)


@pytest.mark.parametrize(
    ("tz", "zone"), [("Europe/Lisbon", "Europe/Lisbon"), ("UTC-1", "Etc/GMT+1")]
)
def test_a_new_folder_takes_its_site_from_the_flags(cli, tmp_path, log, tz, zone):
    done = cli("import", log, "--data", tmp_path / "new", "--lat", -5, "--lon", -1, "--tz", tz)
    site = load_settings(DataFolder(tmp_path / "new")).site
    assert (site.latitude, site.longitude, site.timezone) == (-5, -1, zone)
    assert "Added 4,320 readings" in done.out


def test_a_bad_file_creates_no_folder(cli, tmp_path, log):
    done = cli("import", log, "--ref", "nothing", "--data", tmp_path / "new")
    assert (done.status, (tmp_path / "new").exists()) == (2, False)
    assert "nothing" in done.err


def test_an_import_that_was_stopped_goes_on_from_there(cli, run, folder, db, log, monkeypatch):
    def stop_at_the_second(db, batch, old_ids, store=importing.add_imported):
        if count_readings(db):
            raise KeyboardInterrupt
        return store(db, batch, old_ids)

    with monkeypatch.context() as patch:
        patch.setattr(importing, "_BATCH", 1000)
        patch.setattr(importing, "add_imported", stop_at_the_second)
        assert cli("import", log, "--data", folder.path).status == 130
    assert (run("import", log)["added"], count_readings(db)) == (ROWS - 1000, ROWS)


def test_the_stations_own_readings_stand_where_the_two_overlap(run, db, log):
    own = Reading(START + timedelta(hours=36, seconds=5), g_ref=900, g_test=450, soiling_ratio=0.5)
    add_reading(db, own)
    assert run("import", log)["overlapping"] == 120
    half_an_hour = timedelta(minutes=30)
    assert list(readings_between(db, own.time - half_an_hour, own.time + half_an_hour)) == [own]
    assert len(logged_cleanings(db, "ref")) == 2


def test_each_logger_keeps_its_own_k(run, folder, db, log):
    later = START + timedelta(days=10)
    add_reading(db, Reading(later, g_ref=900, g_test=900, soiling_ratio=1))
    run("import", log, "--k-ref", 1.02)
    assert k_ref_at(db, later) == 1
    set_k_ref(db, load_settings(folder), later, 0.97)
    assert {(r.source, r.k_ref) for r in readings_between(db)} == {
        ("import", 1.02),
        ("station", 0.97),
    }


def test_a_file_that_continues_an_import_takes_its_k(run, log):
    run("import", log, "--k-ref", 1.02)
    write_log(log, days=4)
    more = run("import", log)
    assert (more["added"], more["k_ref"], more["k_source"]) == (1440, 1.02, "earlier")


def test_replace_mends_a_wrong_zone_and_keeps_what_the_operator_logged(run, db, log):
    noted = LoggedCleaning(START + timedelta(hours=30), "ref")
    add_cleaning(db, noted)
    run("import", log, "--tz", "UTC-5", "--k-ref", 1.1)
    mended = run("import", log, "--replace")
    assert (mended["added"], mended["removed"], count_readings(db)) == (ROWS, ROWS, ROWS)
    assert {reading.k_ref for reading in readings_between(db)} == {1}
    assert sorted(cleaning.time.hour for cleaning in logged_cleanings(db)) == [6, 7, 7, 7]
    assert measured_days(db)[0].soiling_ratio == pytest.approx(1, abs=0.0003)


def test_rows_from_the_future_are_left_out(run, log):
    log.write_text(log.read_text() + "2150-01-01 12:00:00,900,3,3,40,40,20,50,0,0\n")
    result = run("import", log)
    assert result["added"] == ROWS
    assert any("future" in warning for warning in result["warnings"])


def test_the_stations_own_export_gives_the_same_days_elsewhere(cli, run, folder, db, tmp_path, log):
    run("import", log, "--k-ref", 1.02)
    export = tmp_path / "readings.csv"
    assert cli("export", "readings", "--data", folder.path, "--out", export).status == 0
    assert cli("import", export, "--data", tmp_path / "copy").status == 0
    with Database(tmp_path / "copy" / "station.db") as copy:
        assert measured_days(copy) == measured_days(db)
        assert {reading.k_ref for reading in readings_between(copy)} == {1.02}


def test_imported_history_gives_the_answers_of_its_file_under_the_same_k(run, shared_data):
    words = (shared_data / "logs" / "bauchi-hourly.csv", "--tz", "UTC+1", "--stamp", "start")
    words += ("--lat", 10.3, "--lon", 9.8)
    k_ref = run("import", *words)["k_ref"]
    assert k_ref == run("soiling", *words)["calibration"]["k_ref"] != 1
    of_file, stored = run("soiling", *words, "--k-ref", k_ref), run("soiling")
    for key, name in (("cleanings", "date"), ("days", "date")):
        assert [row[name] for row in stored[key]] == [row[name] for row in of_file[key]]
    for name in ("soiling_ratio", "uncertainty"):
        assert [day[name] for day in stored["days"]] == pytest.approx(
            [day[name] for day in of_file["days"]], abs=0.00003
        )
    # The last digit can tip a step at the threshold into a storm, which then leaves the rate.
    assert stored["rate_pct_per_day"] == pytest.approx(
        of_file["rate_pct_per_day"], abs=of_file["rate_uncertainty"]
    )
