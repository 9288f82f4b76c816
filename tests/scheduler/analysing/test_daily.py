import itertools
import json
import math
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import pytest

from station import analyse_soiling
from station.records import Sweep
from station.scheduler.analysing import hours
from station.scheduler.analysing.daily import analyse_if_due, check_soiling, run_analysis
from station.scheduler.measuring.calibration import calibrate_twins, set_k_ref
from station.scheduler.measuring.cleaned import note_cleaning
from station.scheduler.reporting.exports import export_text
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.curves import add_sweep
from station.storage.tables.day_hours import lit_readings
from station.storage.tables.days import days_after, days_between
from station.text import translate
from tests.rigs import bench_station
from tests.twin_records import GREENWICH, MIDNIGHT, made_readings, on, store, write_log


@pytest.fixture
def now(db):
    """Four weeks with a reference that is cleaned each week."""
    end = store(db, made_readings(29, lambda day, _: 1 - 0.014 * (day // 7), step_s=3600))
    for day in range(0, 29, 7):
        note_cleaning(db, "ref", MIDNIGHT + timedelta(days=day, hours=7))
    return end


def test_the_result_is_stored_whole_and_translatable(db, now):
    assert latest_analysis(db) is None
    result = run_analysis(db, GREENWICH, now)
    assert latest_analysis(db) == json.loads(json.dumps(result))
    assert "suciedad" in translate(latest_analysis(db)["advice"]["message"], "es")
    assert list(latest_analysis(db, ["advice"])) == ["advice"]


def test_the_stored_days_carry_the_correction(db, now):
    result = run_analysis(db, GREENWICH, now)
    assert result["days"] == [day.as_dict() for day in days_between(db)]
    assert result["days"][13]["soiling_ratio"] == pytest.approx(1 - 0.002 * 13.2, abs=0.001)


def test_the_clean_days_of_a_calibration_do_not_lower_the_rate(db):
    now = store(db, made_readings(15, lambda day, _: 1 - 0.002 * max(day - 4, 0)))
    calibrate_twins(db, GREENWICH, now)
    assert run_analysis(db, GREENWICH, now)["rate_pct_per_day"] == pytest.approx(0.2, rel=0.03)


def test_the_days_of_a_calibration_are_not_corrected_for_a_dirty_reference(db):
    end = store(
        db, made_readings(33, lambda day, _: 1 - 0.014 * (max(day - 4, 0) // 7), step_s=3600)
    )
    calibrate_twins(db, GREENWICH, end, start=MIDNIGHT, end=MIDNIGHT + timedelta(days=5))
    for day in range(11, 33, 7):
        note_cleaning(db, "ref", MIDNIGHT + timedelta(days=day, hours=7))
    days = run_analysis(db, GREENWICH, end)["days"]
    assert [day["soiling_ratio"] for day in days[:5]] == pytest.approx([1] * 5, abs=0.0007)
    assert days[10]["soiling_ratio"] == pytest.approx(1 - 0.002 * 6.2, abs=0.001)


def test_the_same_analysis_again_writes_nothing(db, now):
    run_analysis(db, GREENWICH, now)
    with db.connection() as connection:
        before = connection.total_changes
        run_analysis(db, GREENWICH, now)
        assert connection.total_changes == before


def test_the_job_runs_once_a_day_and_after_a_cleaning_or_a_new_price(folder, db, now):
    station, runs = bench_station(folder, db, {"site.longitude": 0}, start=now), []
    work = station.work
    station.work = lambda task: (runs.append(task), work(task))

    def runs_after(seconds):
        station.clock.sleep(seconds)
        runs.clear()
        analyse_if_due(station)
        return len(runs)

    assert [runs_after(0), runs_after(600)] == [1, 0]
    note_cleaning(db, "test", station.clock.now())
    assert [runs_after(600), runs_after(600)] == [1, 0]
    priced = station.settings.changed({"prices.tariff": 0.1})
    station.read_settings = lambda: priced
    assert runs_after(600) == 1
    assert sum(runs_after(3600) for _ in range(48)) == 2


def test_the_real_worker_stores_the_result(folder, db, now):
    station = bench_station(folder, db, {"site.longitude": 0}, start=now)
    station.inline_worker = False
    analyse_if_due(station)
    assert len(latest_analysis(db)["days"]) == 29
    assert [check.status for check in check_soiling(station)] == ["warning"]
    set_k_ref(db, station.settings, now, 1.0)
    analyse_if_due(station)
    assert [check.status for check in check_soiling(station)] == ["ok"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site.longitude": 45}, "+2.8 h from solar noon"),
        ({"site.timezone": "Asia/Tokyo"}, "21:00"),
    ],
)
def test_a_wrong_longitude_or_time_zone_is_told(db, now, changes, words):
    warnings = run_analysis(db, GREENWICH.changed(changes), now)["warnings"]
    assert any(words in warning for warning in warnings)


def test_degradation_comes_from_the_references_unflagged_sweeps(db, now):
    for week in range(80):
        time, power = MIDNIGHT + timedelta(weeks=week), 50 * (1 - 0.01 * week / 52)
        for module, flags, p_mp in (("ref", (), power), ("ref", ("clipped",), 9), ("test", (), 9)):
            stc = {"stc": {"p_mp": p_mp}}
            add_sweep(db, Sweep(time, module, "capacitor", (), (), flags=flags, analysis=stc))
    found = run_analysis(db, GREENWICH, now)["degradation"]
    assert found["pct_per_year"] == pytest.approx(1, abs=0.03)
    assert "pyranometer" in found["message"]


def test_nothing_that_the_daemon_needs_loads_numpy():
    modules = "station.scheduler.analysing.daily, station.scheduler.measuring.washer"
    modules += ", station.files.reports.page, station.scheduler.measuring.calibration"
    code = f"import sys, {modules}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def slanted(day, hour):
    return 1 - 0.003 * (day % 12) * (1 + 0.02 * (hour - 12) ** 2)


def test_the_stored_days_and_their_export_have_the_energy_loss_that_a_file_gives(db, tmp_path):
    readings = made_readings(20, slanted)
    run_analysis(db, GREENWICH, store(db, readings))
    of_file = analyse_soiling(write_log(tmp_path / "log.csv", readings), k_ref=1, lon=0)
    stored = [day.energy_loss_pct for day in days_between(db)]
    assert stored == pytest.approx(list(of_file.days.energy_loss_pct), abs=0.05)
    assert stored[11] > 1.1 * 100 * (1 - days_between(db)[11].soiling_ratio)
    heading = next(export_text(db, GREENWICH, "days"))
    assert heading.endswith(
        "rain_mm,power_ratio,energy_loss_pct,energy_loss_uncertainty,measured_ratio\n"
    )


def test_a_day_is_sent_again_once_it_has_its_energy_loss_and_not_at_each_analysis(db):
    now = store(db, made_readings(20, slanted))
    sent = days_after(db, 0, 99)[-1][0]
    run_analysis(db, GREENWICH, now)
    again = days_after(db, sent, 99)
    assert [day.energy_loss_pct is not None for _, day in again] == [True] * 20
    run_analysis(db, GREENWICH, store(db, made_readings(1, slanted, first=20)))
    assert [day.date for _, day in days_after(db, again[-1][0], 99)] == [on(20)]


def test_old_readings_are_read_again_only_when_their_day_has_changed(db, monkeypatch):
    now, read = store(db, made_readings(9, lambda day, _: 0.97)), []
    assert run_analysis(db, GREENWICH, now)["total"]["energy_loss_pct"] == pytest.approx(3, 0.02)
    monkeypatch.setattr(hours, "lit_readings", lambda *a: read.append(a) or lit_readings(*a))
    run_analysis(db, GREENWICH, now)
    assert read == []
    set_k_ref(db, GREENWICH, now, 0.97)
    assert abs(run_analysis(db, GREENWICH, now)["total"]["energy_loss_pct"]) < 0.06
    assert len(read) == 9


def test_a_run_with_other_settings_leaves_the_stored_days_alone(db, now):
    before = run_analysis(db, GREENWICH, now)["days"]
    other = run_analysis(db, GREENWICH.changed({"reference.kept_clean": True}), now, keep=False)
    assert other["days"][13]["soiling_ratio"] == before[13]["measured_ratio"]
    assert [day.as_dict() for day in days_between(db)] == before


def test_the_stations_sweeps_bring_uneven_dirt_into_the_loss(db):
    now = store(db, made_readings(12, lambda day, _: 1 - 0.002 * max(day - 4, 0)))
    calibrate_twins(db, GREENWICH, now)
    for day, hour in itertools.product(range(12), (11, 12, 13)):
        time = MIDNIGHT + timedelta(days=day, hours=hour)
        add_sweep(db, Sweep(time, "test", "capacitor", (), ()))
        with db.transaction() as connection:
            connection.execute(
                "UPDATE curves SET raw_power = ?, raw_current = 1 WHERE time = ?",
                (0.98 * (0.96 if day > 8 else 1), time.timestamp()),
            )
    result = run_analysis(db, GREENWICH, now)
    assert result["advice"]["energy_loss_pct"] == pytest.approx(1.4 + 3.94, abs=0.1)
    assert "follows the power" in result["energy"]["message"]


def test_imported_twins_are_not_fitted_together_with_the_stations_own(db):
    def turned(day, hour):
        return 1 + 0.02 * math.tan(math.radians(15 * hour - 180.01))

    imported = [replace(reading, source="import") for reading in made_readings(40, turned)]
    now = store(db, imported + made_readings(10, first=40))
    assert run_analysis(db, GREENWICH, now)["mount"]["west_deg"] == pytest.approx(0, abs=0.1)
