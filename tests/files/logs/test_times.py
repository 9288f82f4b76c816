from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from station.errors import InputError
from station.files.logs.reader import LogOptions, read_log


@pytest.fixture
def read(tmp_path):
    def run(stamps, heading="time", **options):
        path = tmp_path / "log.csv"
        rows = [f"{stamp},{800 + n % 97},700" for n, stamp in enumerate(stamps)]
        path.write_text("\n".join([f"{heading},ref,test", *rows, ""]))
        return read_log(path, LogOptions(**options))

    return run


def utc(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


def test_one_date_late_in_the_file_settles_the_order_of_all(read):
    log = read(["01/02/2024 10:00"] + [f"13/02/2024 10:0{n}" for n in range(3)])
    assert log.time[0] == utc(2024, 2, 1, 10)
    assert not log.warnings


def test_an_ambiguous_date_is_refused_naming_the_flag_that_settles_it(read):
    stamps = ["01/02/2024 10:00", "01/02/2024 10:10"]
    with pytest.raises(InputError, match=r"ambiguous.*01/02/2024.*--date-order dmy"):
        read(stamps)
    assert read(stamps, date_order="mdy").time[0] == utc(2024, 1, 2, 10)
    assert read(stamps, date_order="dmy").time[0] == utc(2024, 2, 1, 10)


@pytest.mark.parametrize("form", ["0{}/03/2024", "03/0{}/2024", "0{}/03/24"])
def test_days_that_follow_one_another_settle_it_with_a_warning(read, form):
    log = read([f"{form.format(day)} 10:0{n}" for day in (4, 5, 6) for n in range(3)])
    assert log.time[0] == utc(2024, 3, 4, 10)
    assert "--date-order" in log.warnings[0]


def test_dates_in_both_orders_are_refused(read):
    with pytest.raises(InputError, match=r"mixes.*02/13/2024.*13/02/2024"):
        read(["13/02/2024 10:00", "02/13/2024 10:00"])
    with pytest.raises(InputError, match=r"13/02/2024.*--date-order mdy"):
        read(["13/02/2024 10:00", "14/02/2024 10:00"], date_order="mdy")


@pytest.mark.parametrize("zone", ["Europe/Madrid", "America/Santiago", "Australia/Lord_Howe"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_year_of_local_time_loses_no_row_to_summer_time(read, zone, newest_first):
    times = np.arange(utc(2023, 1, 1), utc(2024, 1, 1), 1800).astype(int)
    stamps = [f"{datetime.fromtimestamp(t, ZoneInfo(zone)):%d/%m/%Y %H:%M}" for t in times.tolist()]
    log = read(stamps[::-1] if newest_first else stamps, tz=zone)
    assert np.array_equal(log.time, times)
    assert not log.warnings


def test_a_repeated_hour_without_a_zone_points_to_tz(read):
    log = read([f"2023-10-29 {clock}" for clock in ("2:00", "2:30", "2:00", "2:30", "3:00")])
    assert len(log) == 3
    assert "--tz" in log.warnings[0]


def test_a_logger_that_ignores_summer_time_is_noticed(read):
    log = read(["2023-03-26 01:30", "2023-03-26 02:30"], tz="Europe/Madrid")
    assert "summer time skips" in log.warnings[0]


def test_a_stamp_with_an_offset_outranks_tz(read):
    log = read(["2024-03-14T10:00:00+01:00", "2024-03-14 06:10"], tz="UTC-3")
    assert log.time.tolist() == [utc(2024, 3, 14, 9), utc(2024, 3, 14, 9, 10)]


def test_a_zone_with_several_meanings_needs_tz(read):
    stamps = ["2024-03-14 10:00:00 CST", "2024-03-14 10:10:00 CST"]
    with pytest.raises(InputError, match=r"CST.*--tz"):
        read(stamps)
    assert read(stamps, tz="Asia/Shanghai").time[0] == utc(2024, 3, 14, 2)


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("Fecha,Hora", ["14/03/2024,9:00", "14/03/2024,10:00"]),
        ("date,hour", ["2024-03-14,9", "2024-03-14,10"]),
        ("Date,Time", ["45365,09:00", "45365,10:00"]),
        ("when", ["2024-03-14 09:00:00.25", "2024-03-14 10:00:00.31"]),
        ("timestamp", ["1710406800", "1710410400"]),
        ("timestamp", ["45365.375", "45365.41666666"]),
    ],
)
def test_the_time_is_found_in_one_column_or_two(read, heading, stamps):
    assert read(stamps, heading).time.tolist() == [utc(2024, 3, 14, 9), utc(2024, 3, 14, 10)]


@pytest.mark.parametrize(("stamp", "shift"), [("start", 1800), ("middle", 0), ("end", -1800)])
def test_a_mean_is_placed_in_the_middle_of_its_interval(read, stamp, shift):
    log = read(["2024-03-14 09:00", "2024-03-14 10:00"], stamp=stamp)
    assert (log.time[0], log.step_s) == (utc(2024, 3, 14, 9) + shift, 3600)


def test_dates_without_times_say_what_is_missing(read):
    assert "--time DATE,TIME" in read(["2024-03-14", "2024-03-15"]).warnings[0]
