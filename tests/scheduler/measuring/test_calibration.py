from dataclasses import replace
from datetime import timedelta

import pytest

from station.errors import InputError
from station.scheduler.measuring.calibration import calibrate_twins, calibration_progress, set_k_ref
from station.scheduler.measuring.cleaned import note_cleaning
from station.storage.tables.calibrations import all_calibrations, k_ref_at
from station.storage.tables.days import days_between
from station.storage.tables.readings import readings_between
from tests.twin_records import GREENWICH, MIDNIGHT, made_readings, store


def at(day):
    return MIDNIGHT + timedelta(days=day)


def test_five_clear_days_give_k_and_the_history_is_recomputed(db):
    now = store(db, made_readings(7, lambda day, _: 0.984 * (0.97 if day > 4 else 1)))
    made = calibrate_twins(db, GREENWICH, now)
    assert abs(made.k_ref - 0.984) <= made.uncertainty + 0.00005 < 0.0005
    assert k_ref_at(db, at(0)) == k_ref_at(db, now) == made.k_ref
    days = [day.soiling_ratio for day in days_between(db)]
    assert days == pytest.approx([1] * 5 + [0.97] * 2, abs=0.0005)
    noon = list(readings_between(db))[24]
    assert noon.k_ref == made.k_ref
    assert noon.soiling_ratio == pytest.approx(noon.g_test / noon.g_ref, abs=1e-5)
    assert calibrate_twins(db, GREENWICH, now).k_ref == pytest.approx(made.k_ref, abs=1e-5)


def test_dull_days_do_not_count_and_the_missing_ones_are_told(db):
    dull = [replace(r, g_ref=r.g_ref * 0.4) for r in made_readings(3, first=3)]
    now = store(db, made_readings(3) + dull)
    progress = calibration_progress(db, GREENWICH, now)
    assert (progress.clear_days, progress.missing_days, progress.ready) == (3, 2, False)
    with pytest.raises(InputError, match="Still missing: 2"):
        calibrate_twins(db, GREENWICH, now)
    assert k_ref_at(db, now) == 1


@pytest.mark.parametrize(
    ("ratio", "reason"),
    [
        (lambda day, _: 0.92, "looks like dirt"),
        (lambda day, _: 0.97 if day < 5 else 1, "not clean then"),
        (lambda day, _: 1 - 0.002 * day, "getting dirty"),
        (lambda day, _: 1 - 0.02 * (day % 2), "disagree"),
    ],
)
def test_a_dirty_module_is_not_calibrated_to_look_clean(db, ratio, reason):
    now = store(db, made_readings(8, ratio))
    with pytest.raises(InputError, match=reason):
        calibrate_twins(db, GREENWICH, now)
    assert all_calibrations(db) == []


def test_a_later_calibration_begins_at_its_run_of_cleanings_and_leaves_older_days(db):
    now = store(db, made_readings(12, lambda day, _: 0.9 if day < 7 else 0.99))
    set_k_ref(db, GREENWICH, now, 1.01)
    for day in range(7, 12):
        note_cleaning(db, "both", at(day + 0.3))
    made = calibrate_twins(db, GREENWICH, now)
    assert (made.applies_from, k_ref_at(db, at(7))) == (at(7.3), 1.01)
    days = [day.soiling_ratio for day in days_between(db)]
    assert days == pytest.approx([0.9 / 1.01] * 7 + [1] * 5, abs=0.0005)


def test_a_corrected_k_overrides_the_wrong_one_from_its_date(db):
    now = store(db, made_readings(3))
    set_k_ref(db, GREENWICH, now, 1.5, applies_from=at(2))
    set_k_ref(db, GREENWICH, now, 1.02, applies_from=at(1))
    days = [day.soiling_ratio for day in days_between(db)]
    assert days == pytest.approx([1, 1 / 1.02, 1 / 1.02], abs=0.0005)


def test_another_loggers_older_history_keeps_its_own_k(db):
    imported = [replace(reading, source="import") for reading in made_readings(2)]
    now = store(db, imported + made_readings(5, lambda day, _: 0.98, first=2))
    calibrate_twins(db, GREENWICH, now)
    assert [day.soiling_ratio for day in days_between(db)] == pytest.approx([1] * 7, abs=0.0005)


def test_k_never_passes_between_imported_history_and_the_stations_own(db):
    store(db, [replace(r, source="import") for r in made_readings(5, lambda *_: 0.984)])
    assert calibrate_twins(db, GREENWICH, at(5)).imported
    assert k_ref_at(db, at(6)) == 1
    now = store(db, made_readings(1, first=6))
    set_k_ref(db, GREENWICH, now, 1.01, applies_from=at(0))
    found = {(r.source == "import", round(r.k_ref, 3)) for r in readings_between(db)}
    assert found == {(True, 0.984), (False, 1.01)}


def test_two_hall_sensors_may_differ_by_more_than_twins_do(db):
    now = store(db, made_readings(5, lambda *_: 0.93))
    made = calibrate_twins(db, GREENWICH.changed({"sensors.wiring": "acs712"}), now)
    assert made.k_ref == pytest.approx(0.93, abs=0.001)
