import json
import math
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest

from station.settings.file import change_settings, save_settings
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.calibrations import all_calibrations
from station.storage.tables.cleanings import logged_cleanings
from tests.twin_records import GREENWICH, made_readings, on, sawtooth, store, write_log

PRICE_FLAGS = ("--plant-kwp", 5000, "--yield", 1826.25, "--tariff", "0,04", "--cleaning-cost", 900)


def dirty(day, hour):
    """Dirt takes more of a slanting sun."""
    return 1 - 0.003 * (day % 20) / math.cos(math.radians(min(abs(hour - 12) * 15, 75)))


@pytest.fixture
def soiling(cli, tmp_path):
    def run(readings, *flags):
        done = cli("soiling", write_log(tmp_path / "log.csv", readings), "--json", *flags)
        assert done.status == 0, done.err
        return json.loads(done.out)

    return run


def test_bauchis_monthly_cleanings_and_april_rain_are_found(cli, shared_data):
    result = json.loads(cli("soiling", shared_data / "logs/bauchi-hourly.csv", "--json").out)
    found = {date.fromisoformat(c["date"]): c["kind"] for c in result["cleanings"]}
    firsts = [
        date(2021, 11, 1),
        date(2021, 12, 1),
        *(date(2022, month, 1) for month in range(1, 5)),
    ]
    for day, kind in [*((first, "manual") for first in firsts), (date(2022, 4, 14), "rain")]:
        assert [k for other, k in found.items() if abs((other - day).days) <= 1] == [kind]
    events = result["cleanings"] + result["storms"]
    assert sum(event["date"][5:7] in ("07", "08", "09") for event in events) <= 3
    assert 1.005 < result["calibration"]["k_ref"] < 1.02
    assert len(result["warnings"]) == 1


def test_a_file_with_no_k_has_it_estimated_and_says_so(soiling):
    result = soiling(made_readings(50, lambda day, hour: 0.98 * dirty(day, hour)), *PRICE_FLAGS)
    assert result["calibration"]["k_ref"] == pytest.approx(0.98, abs=0.001)
    assert result["rate_pct_per_day"] == pytest.approx(0.315, abs=0.01)
    # At noon's rate it would be 24 days, but the whole day loses about 1.45 times as much.
    assert result["advice"]["best_interval_days"] == round(24 / math.sqrt(1.45))
    (warning,) = result["warnings"]
    assert "estimated" in warning


def test_a_file_with_no_cleaning_keeps_k_at_one_and_warns(soiling):
    result = soiling(made_readings(10, lambda day, hour: 0.96))
    assert result["advice"]["loss_pct"] == pytest.approx(4, abs=0.05)
    assert "K = 1" in result["warnings"][0]


def summer_time(readings):
    return [replace(r, time=r.time + timedelta(hours=r.time.month > 4)) for r in readings]


FAULTS = {
    "the test module loses 2": lambda: made_readings(
        15, lambda day, hour: dirty(day, hour) * (0.8 if 15 <= hour <= 15.5 else 1)
    ),
    "the reference module loses": lambda: made_readings(
        15, lambda day, hour: dirty(day, hour) * (1.1 if hour == 9 else 1), step_s=3600
    ),
    "3° further west": lambda: made_readings(
        15, lambda day, h: dirty(day, h) * (1 + 0.052 * math.tan(math.radians(15 * h - 180.01)))
    ),
    "swapped": lambda: made_readings(50, lambda day, hour: 1 / dirty(day, hour)),
    "stood still": lambda: [
        replace(r, g_test=812.0) if r.time.day > 12 else r for r in made_readings(15, dirty)
    ],
    "did not change": lambda: [
        replace(r, g_ref=700, g_test=690) if r.time.day > 12 else r
        for r in made_readings(15, dirty)
    ],
    "time zone (--tz)": lambda: made_readings(15, dirty, noon=9),
    "summer time": lambda: summer_time(made_readings(130, dirty, step_s=3600)),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_of_the_station_brings_its_own_warning_and_no_other(soiling, words):
    position = () if words == "summer time" else ("--lat", 10, "--lon", 0)
    (warning,) = soiling(FAULTS[words](), "--k-ref", 1, *position)["warnings"]
    assert words in warning


def test_heavy_dirt_alone_brings_no_warning(soiling):
    readings = made_readings(30, lambda day, hour: dirty(19, hour) ** 2 * (1 - day / 500))
    assert soiling(readings, "--k-ref", 1, "--lon", 0)["warnings"] == []


@pytest.mark.parametrize("hour", ["", " 12:00", " 23:59"])
def test_a_file_with_one_row_a_day_is_taken_as_days(cli, tmp_path, hour):
    rows = (f"{on(day)}{hour},250,{250 * ratio}\n" for day, ratio in enumerate(sawtooth(70)))
    path = tmp_path / "days.csv"
    path.write_text("date,G_ref,G_test\n" + "".join(rows))
    result = json.loads(cli("soiling", path, "--json", "--tz", "America/Santiago").out)
    assert [cleaning["date"] for cleaning in result["cleanings"]] == [str(on(30)), str(on(60))]


def test_the_stations_own_history_agrees_with_its_export(cli, folder, db, tmp_path):
    save_settings(folder, GREENWICH.changed({"site.language": "es"}))
    store(db, made_readings(22, lambda day, _: 1 - 0.014 * (day // 7), step_s=3600))
    for day in (7, 14, 21):
        assert cli("cleaned", "ref", "--at", on(day), "--data", folder.path).status == 0
    report = tmp_path / "report.html"
    result = json.loads(cli("soiling", "--data", folder.path, "--json", "--report", report).out)
    exported = json.loads(cli("export", "days", "--format", "json", "--data", folder.path).out)
    assert [day["soiling_ratio"] for day in exported] == [
        d["soiling_ratio"] for d in result["days"]
    ]
    assert exported[13]["soiling_ratio"] < 0.976
    assert 'lang="es"' in report.read_text()
    assert "USD a day" in cli("soiling", "--data", folder.path, "--lang", "en", *PRICE_FLAGS).out
    assert latest_analysis(db)["advice"]["cost_per_day"] is None


def test_calibrate_sensor_is_a_command_too(cli, folder):
    done = cli("calibrate", "--data", folder.path, "sensor", "--bench", "--json")
    assert (done.status, json.loads(done.out)) == (0, [])


def test_a_new_station_says_that_it_has_nothing_yet(cli, folder):
    done = cli("soiling", "--data", folder.path)
    assert (done.status, "No day has a soiling ratio yet" in done.out) == (0, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("soiling", "--tariff", "free"), "--tariff"),
        (("soiling", "--ref", "A"), "FILE"),
        (("soiling", "--report", "nowhere/r.html"), "no folder"),
        (("soiling", "log.csv", "--report", "log.csv"), "log.html"),
        (("cleaned", "ref", "--at", "14/03/2026"), "--at"),
        (("cleaned", "ref", "--at", "2900-01-01"), "still to come"),
        (("cleaned", "ref", "--undo"), "No such cleaning"),
        (("calibrate",), "Still missing: 5"),
        (("calibrate", "twins", "--from", "2025-03-09", "--to", "2025-03-01"), "--to"),
    ],
)
def test_bad_input_names_its_cause(cli, folder, words, cause):
    done = cli(*words, "--data", folder.path)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_a_cleaning_is_noted_once_in_local_time_and_can_be_taken_back(cli, folder, db):
    change_settings(folder, {"site.timezone": "America/Lima"})
    for _ in range(2):
        cli("cleaned", "both", "--at", "2025-03-02 08:30", "--data", folder.path)
    assert [f"{c.module} {c.time:%H:%M}" for c in logged_cleanings(db)] == [
        "ref 13:30",
        "test 13:30",
    ]
    cli("cleaned", "test", "--undo", "--data", folder.path)
    assert [cleaning.module for cleaning in logged_cleanings(db)] == ["ref"]


def test_calibrate_checks_then_stores_with_or_without_the_word_twins(cli, folder, db):
    store(db, made_readings(6, lambda day, _: 0.985))
    assert "K is 0.98" in cli("calibrate", "--check", "--data", folder.path).out
    assert all_calibrations(db) == []
    made = json.loads(cli("calibrate", "--data", folder.path, "twins", "--json").out)
    assert made["k_ref"] == pytest.approx(0.985, abs=0.0003)
    cli("calibrate", "twins", "--k-ref", "0,99", "--applies-from", on(3), "--data", folder.path)
    assert [calibration.k_ref for calibration in all_calibrations(db)] == [made["k_ref"], 0.99]


def test_bauchis_energy_loss_is_led_to_from_its_plain_sums(cli, shared_data):
    path = shared_data / "logs/bauchi-hourly.csv"
    readme = (Path(__file__).parents[3] / "README.md").read_text()
    shown = readme.partition("$ station soiling bauchi-hourly.csv\n...\n")[2].partition("...\n")[0]
    assert "All-day sums    3.39 %" in shown
    assert shown in cli("soiling", path).out


def test_an_inferred_cleaning_is_printed_as_a_guess_and_a_flag_turns_it_off(cli, tmp_path):
    stairs = made_readings(36, lambda day, _: 1 - 0.014 * (day // 7), step_s=3600)
    command = ("soiling", write_log(tmp_path / "log.csv", stairs), "--k-ref", 1)
    out = cli(*command).out
    assert "(inferred; nobody logged it)" in out
    assert out.count("inferred cleaning of the reference  -1.") == 5
    assert "inferred" not in cli(*command, "--ref-kept-clean").out


def test_the_mounts_flags_suit_a_station_for_one_run_and_a_new_import_for_good(cli, tmp_path):
    log, data = write_log(tmp_path / "log.csv", made_readings(3)), ("--data", tmp_path / "new")
    assert cli("import", log, "--tracker", "--lat", 10, "--lon", 0, *data).status == 0
    once = json.loads(cli("soiling", "--tilt", 20, "--bifacial", "--json", *data).out)["mount"]
    assert (once["tilt"], once["tracker"], once["bifacial"]) == (20, False, True)
    assert json.loads(cli("soiling", "--json", *data).out)["mount"]["tracker"]
