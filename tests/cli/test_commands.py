import csv
import io
import json

import pytest

from station.bench.faults import Faults
from station.cli.main import COMMANDS
from station.records import Reading
from station.storage.tables.readings import add_reading
from tests.rigs import NOON

READING_KEYS = {"time", "isc_ref", "isc_test", "temp_ref", "temp_test", "g_ref", "g_test"}


@pytest.fixture
def data(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("STATION_DATA", str(tmp_path / "s"))
    assert cli("init", "--bench").status == 0
    return tmp_path / "s"


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_explains_itself(cli, command):
    result = cli(command, "--help")
    assert (result.status, f"station {command}" in result.out) == (0, True)


def test_a_measurement_is_printed_stored_and_exported(cli, data):
    reading = json.loads(cli("measure", "--bench", "--json").out)
    assert reading.keys() >= READING_KEYS | {"soiling_ratio", "flags"}
    assert reading["time"].endswith("+00:00")
    assert json.loads(cli("export", "readings", "--format", "json").out) == [reading]
    assert float(table(cli("export", "readings").out)[0]["isc_ref"]) == reading["isc_ref"]


def test_a_setting_is_set_and_read_and_a_secret_is_not_shown(cli, data):
    assert cli("config", "set", "site.latitude", "-33.4").status == 0
    assert cli("config", "set", "site.longitude", "-70,6").status == 0
    assert cli("config", "get", "site.longitude").out == "-70.6\n"
    said = cli("config", "set", "thingspeak.write_key", "HUSHHUSH12345678").out
    assert "HUSH" not in said + cli("config", "list").out


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("config set schedule.interval_s 5", "schedule.interval_s"),
        ("config get nonsense", "nonsense"),
        ("init", "exists"),
        ("measure --data /nowhere/at/all", "station init"),
        ("export days --from 2026-02-01 --to 2026-01-01", "2026-02-01"),
        ("export days --out /nowhere/days.csv", "/nowhere/days.csv"),
        ("restore /nowhere/b.zip", "b.zip"),
        ("replay /nowhere/log.csv", "log.csv"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(cli, data, words, named):
    before = (data / "station.toml").read_text()
    result = cli(*words.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err
    assert (data / "station.toml").read_text() == before


def test_any_command_takes_bench_and_no_other_unknown_flag(cli, data):
    assert cli("export", "days", "--bench").status == 0
    result = cli("export", "days", "--benches")
    assert (result.status, "--benches" in result.err) == (2, True)


def test_an_export_never_overwrites_the_database(cli, data):
    assert cli("export", "days", "--out", data / "station.db").status == 2


def test_missing_hardware_never_falls_back_to_the_bench(cli, data):
    result = cli("measure")
    assert (result.status, result.out, "--bench" in result.err) == (1, "", True)


def test_a_missing_chip_is_named_by_measure_and_by_the_doctor(cli, data, monkeypatch):
    assert json.loads(cli("doctor", "--bench", "--json").out)["ok"]
    monkeypatch.setattr("station.bench.pi.board.Faults", lambda: Faults(missing={"ads1115"}))
    measured, doctor = cli("measure", "--bench"), cli("doctor", "--bench")
    assert (measured.status, measured.err.count("ADS1115")) == (1, 1)
    assert (doctor.status, "ADS1115 does not answer" in doctor.out) == (1, True)


def test_the_doctor_finds_a_12_bit_converter(cli, data, monkeypatch):
    assert "ADS1015" not in cli("doctor", "--bench").out
    monkeypatch.setattr("station.bench.pi.board.Faults", lambda: Faults(adc_12_bit=True))
    assert "ADS1015" in cli("doctor", "--bench").out


def test_simulated_readings_never_join_real_ones(cli, folder, db):
    add_reading(db, Reading(NOON, source="station"))
    result = cli("measure", "--bench", "--data", folder.path)
    assert (result.status, "real station" in result.err) == (2, True)


def test_a_simulation_calibrates_itself_and_follows_the_truth(cli, data, tmp_path):
    cli("config", "set", "schedule.interval_s", "1800")
    truth = tmp_path / "truth.csv"
    assert cli("simulate", "--days", 9, "--start", "2026-06-01", "--truth", truth).status == 0
    days, truths = table(cli("export", "days").out), table(truth.read_text())
    assert [day["date"] for day in days] == [f"2026-06-0{n}" for n in range(1, 10)]
    assert float(truths[-1]["soiling_ratio"]) < 0.997
    for day, true in zip(days, truths, strict=True):
        assert float(day["soiling_ratio"]) == pytest.approx(float(true["soiling_ratio"]), abs=0.001)
    one_day = table(cli("export", "readings", "--from", "2026-06-03", "--to", "2026-06-03").out)
    assert len(one_day) == 48
    assert cli("simulate", "--days", 1).status == 2
