import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.errors import InputError
from station.files.logs import reader as log_module
from station.files.logs.reader import LogOptions, read_log
from station.files.tables import table
from station.records import Reading
from station.settings.module import Module
from station.settings.site import Gates
from station.soiling.daily.ratio import assess

NAN = np.nan
PLAIN = """\
time,ref,test
2024-03-14 12:00,1001.5,990.25
2024-03-14 12:10,850.5,840.125
2024-03-14 12:20,900,890
"""


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return read_log(path, LogOptions(**options))

    return run


def rows(heading, *cells):
    lines = [f"2024-03-14 {10 + n // 60}:{n % 60:02},{row}" for n, row in enumerate(cells)]
    return "\n".join([f"time,{heading}", *lines, ""])


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("\n", ",\n").replace("test,", "test"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN + "\0" * 500,
        PLAIN + PLAIN,
        "Parque Norte\nExported,2024-03-15 08:00,2\n\n" + PLAIN,
        "# " + PLAIN.replace("test\n", "test\n,W/m²,W/m²\n"),
        "time,ref,test\n" + "".join(PLAIN.splitlines(True)[:0:-1]),
        PLAIN.replace("1001.5", '"1,001.5"'),
    ],
)
def test_however_it_was_saved_a_log_reads_the_same(read, text):
    log = read(text)
    assert log.time.tolist() == [1710417600, 1710418200, 1710418800]
    assert (log.ref.tolist(), log.test.tolist()) == ([1001.5, 850.5, 900], [990.25, 840.125, 890])
    assert (log.unit, log.step_s, log.warnings, log.rain) == ("W/m2", 600, [], None)


def test_a_spanish_spreadsheet_needs_no_options(read):
    log = read(
        "Estación Salta;;;;;\r\n"
        "Fecha;Hora;Isc módulo limpio;Isc módulo sucio;Temperatura limpio;Precipitación\r\n"
        ";;mA;mA;°F;mm\r\n"
        "14/03/2024;12:00;2.950,5;2.900;104;0,2\r\n"
        "14/03/2024;12:10;2.960;2.910,5;s/d;0\r\n",
        "cp1252",
    )
    same([log.ref, log.test], [[2.9505, 2.96], [2.9, 2.9105]])
    same([log.ref_temp, log.rain], [[40, NAN], [0.2, 0]])
    assert (log.unit, log.columns["test"]) == ("A", "Isc módulo sucio")


@pytest.mark.parametrize("cell", ["NAN", '"NAN"', "-9999", "-7999", "-999.0", "INF", "", "#N/A"])
def test_a_loggers_mark_for_no_value_is_missing_and_no_news(read, cell):
    log = read(rows("ref,test", "900,890", f"{cell},880", "910,900"))
    same(log.ref, [900, NAN, 910])
    assert not log.warnings


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("2024-03-14 12:05,ERR,1\n", "“ERR” on line 3"),
        ("2024-03-14 12:05,65535,1\n", "65535"),
        ("2024-13-14 12:05,900,890\n", "line 3, with “2024-13-14 12:05”"),
        ("2024-03-14 12:05,900,5,890,5\n", "line 3"),
    ],
)
def test_a_bad_row_costs_only_itself_and_is_named(read, bad, words):
    lines = PLAIN.splitlines(True)
    log = read("".join([*lines[:2], bad, *lines[2:]]))
    assert log.ref[~np.isnan(log.ref)].tolist() == [1001.5, 850.5, 900]
    assert words in log.warnings[0]


def test_a_last_line_that_was_cut_short_is_left_out(read):
    log = read(PLAIN + "2024-03-14 12:30,9")
    assert len(log) == 3
    assert "line 5" in log.warnings[0]


def test_of_two_rows_with_one_time_the_one_with_readings_stays(read):
    log = read(PLAIN.replace("test\n", "test\n2024-03-14 12:10,,\n"))
    assert (log.ref.tolist(), log.warnings) == ([1001.5, 850.5, 900], [])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", {}, "is empty"),
        ("time,ref,test\n", {}, "no rows"),
        (rows("a,b", "1,2"), {}, "--ref, --test.*time, a, b"),
        (PLAIN, {"ref": "reff"}, "no column “reff” for --ref. Did you mean “ref”"),
        (PLAIN, {"ref": "ref", "test": "ref"}, "same column"),
        (PLAIN, {"unit": "A"}, "--unit"),
        (PLAIN, {"unit": "V"}, "--unit is"),
        (PLAIN, {"tz": "Mars"}, "not a time zone"),
        (rows("isc_ref,isc_test", "900,890"), {}, "--unit"),
        (rows("ref,ref,test", "1,2,3"), {}, r"several.*ref \(2\), ref \(3\)"),
        (rows("ref (A),test (W/m2)", "2,900"), {}, "amperes and the other"),
        (rows("ref,test", "900,", "910,"), {}, "test holds no numbers"),
        (rows("ref,test", "900,5,890,5", "900,5,890,5"), {}, "cells do not match"),
        ("n,ref,test\n1,900,890\n", {}, "--time"),
        (PLAIN + PLAIN.replace("ref,test", "test,ref"), {}, "change at line 5"),
    ],
)
def test_a_refusal_names_its_cause(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


def test_columns_can_be_named_loosely_or_by_number(read):
    log = read(rows("Panel Á (W/m²),other,rain", "900,890,1"), ref="panel a", test="3", rain="none")
    assert (log.ref[0], log.test[0], log.rain) == (900, 890, None)
    assert read(PLAIN.partition("\n")[2], ref="3", test="2").ref.tolist() == [990.25, 840.125, 890]


def test_swapped_twins_take_their_temperatures_along(read):
    log = read(rows("ModA,ModB,TModA,TModB", "900,890,40,50"), ref="ModB", test="ModA")
    assert (log.ref_temp[0], log.test_temp[0]) == (50, 40)


def test_currents_give_the_irradiances_of_the_stations_own_test(read):
    text = rows("isc_ref,isc_test,temp_ref,temp_test", "8,7.5,50,55", "8,7.5,,55", "8,7.5,,")
    g_ref, g_test = read(text, isc_stc=9).irradiances(Module(), 0.98)
    for row, temps in enumerate([(50, 55), (None, 55), (None, None)]):
        measured = Reading(datetime.now(UTC), 8, 7.5, *temps, k_ref=0.98)
        own = assess(measured, Module(i_sc=9), Gates())
        same([g_ref[row], g_test[row]], [own.g_ref, own.g_test])


def test_irradiances_are_not_corrected_for_temperature_again(read):
    log = read(rows("g_ref,g_test,temp_ref,temp_test", "900,890,50,60"))
    same(log.irradiances(Module(), 1.01), [[909], [890]])


@pytest.mark.parametrize("isc", [0.15, 3, 18])
def test_without_isc_stc_any_module_gets_plausible_light_and_a_warning(read, isc):
    shape = np.maximum(np.sin(np.linspace(-1, 4, 200)), 0)
    log = read(rows("isc_ref,isc_test", *(f"{isc * s:.4f},{isc * s * 0.9:.4f}" for s in shape)))
    assert log.irradiances(Module())[0].max() == pytest.approx(1000, abs=10)
    assert "--isc-stc" in log.warnings[0]


def test_an_isc_stc_far_from_the_currents_is_doubted(read):
    assert "far from" in read(rows("isc_ref,isc_test", "2.9,2.8"), isc_stc=30).warnings[0]


def test_a_sensor_wired_backwards_is_turned_round(read):
    log = read(rows("isc_ref,isc_test", "0,0.01", "2.9,-2.8", "3,-2.9"), isc_stc=3)
    same(log.test, [-0.01, 2.8, 2.9])
    assert "sign" in log.warnings[0]


def test_a_running_total_of_rain_becomes_rain_by_row_and_showers_stay(read):
    total = [5, 5, 5, 6, 8, 8, 8, 8, 0, 0, 1, 1, 1]
    log = read(rows("ref,test,rain", *(f"900,890,{mm}" for mm in total)))
    assert log.rain.tolist() == [0, 0, 0, 1, 2, 0, 0, 0, 0, 0, 1, 0, 0]
    shower = [0, 0.1, 0.1, 0.1, 0.2, 0.2, 0.3, 0.1, 0.1, 0]
    assert read(rows("ref,test,rain", *(f"900,890,{mm}" for mm in shower))).rain.tolist() == shower


def own_export(*readings):
    text = io.StringIO()
    writer = csv.DictWriter(text, readings[0].as_dict())
    writer.writeheader()
    writer.writerows(r.as_dict() | {"flags": " ".join(r.flags)} for r in readings)
    return text.getvalue()


def test_the_stations_own_export_keeps_its_k_and_its_gates(read):
    flags = [(), ("unsteady_light",), ("clipped",), ("clock_untrusted",)]
    measured = [
        Reading(datetime(2024, 3, 14, 12, n, tzinfo=UTC), 3, 2.7, flags=flag, k_ref=0.98)
        for n, flag in enumerate(flags)
    ]
    text = own_export(*(assess(reading, Module(), Gates()) for reading in measured))
    log = read(text)
    same([log.ref, log.test], [[980] * 3, [900, NAN, NAN]])
    assert log.calibrated
    same(read(text, k_ref=1.01).irradiances(Module(), 1.01)[0], [1010] * 3)
    same(read(text, unit="A").test, [2.7, NAN, NAN])


def test_thingspeaks_export_is_read_only_if_it_is_a_soiling_stations(read):
    heading = "created_at,entry_id,field1,field2,field3,field4,field5,field6,field7\n"
    log = read(
        heading + "2024-03-14 12:00:00 UTC,1,900,1000,2.7,3,41,40,0.9\n"
        "2024-03-14 12:10:00 UTC,2,500,1000,1.5,3,41,40,\n"
    )
    same([log.ref, log.test, log.ref_temp], [[1000, 1000], [900, NAN], [40, 40]])
    assert log.calibrated
    with pytest.raises(InputError, match="--ref"):
        read(heading + "2024-03-14 12:00:00 UTC,1,21,60,2.7,3,41,40,1013\n")


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES"])
def test_a_file_past_the_limit_is_refused_before_it_is_parsed(read, monkeypatch, limit):
    assert log_module.MAX_ROWS > 10 * 366 * 1440
    monkeypatch.setattr(log_module, limit, 3)
    with pytest.raises(InputError, match="past the limit"):
        read("no table\n" * 4)


@given(
    st.lists(st.none() | st.integers(6000, 140000), min_size=1, max_size=60),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    st.integers(1, 400),
    st.randoms(),
)
def test_values_survive_any_order_of_rows_and_size_of_block(
    read, monkeypatch, values, marks, block, random
):
    monkeypatch.setattr(table, "HEAD_ROWS", 4)
    monkeypatch.setattr(table, "_BLOCK_CHARS", block)
    expected = [NAN if value is None else value / 100 for value in values] + [800]
    heading, *lines = rows("ref,test", *(f"900,{value}" for value in expected)).splitlines()
    random.shuffle(lines)
    text = "\n".join([heading, *lines, lines[0]]).replace(",", marks[0]).replace(".", marks[1])
    log = read(text)
    same(log.test, expected)
    assert not log.warnings


@given(st.lists(st.tuples(st.integers(0, len(PLAIN)), st.text('",;\n\0:-.e9 é', max_size=3))))
def test_a_damaged_file_is_read_or_refused_and_never_a_crash(read, damage):
    text = PLAIN
    for place, signs in damage:
        text = text[:place] + signs + text[place + 1 :]
    try:
        log = read(text)
    except InputError as refusal:
        assert refusal.message
    else:
        assert np.all(np.diff(log.time) > 0)


@pytest.mark.parametrize(
    ("name", "options", "skip", "count", "step"),
    [
        ("bauchi-hourly.csv", {}, 0, 8761, 3600),
        ("bumbuna-1min.csv", {}, 0, 10000, 60),
        ("cyprus-toa5.dat", {"ref": "GHI1_corr", "test": "GHI2_corr"}, 1, 2880, 60),
    ],
)
def test_measured_files_are_read_whole(shared_data, name, options, skip, count, step):
    path = shared_data / "logs" / name
    log = read_log(path, LogOptions(**options))
    assert (len(log), log.step_s, log.unit, log.warnings) == (count, step, "W/m2", [])
    cells = list(csv.DictReader(path.read_text().splitlines()[skip:]))[-count:]
    for role in ("ref", "test", "rain"):
        same(getattr(log, role), [float(row[log.columns[role]]) for row in cells])


@pytest.mark.parametrize("stamp", ["2024-03-14 12:30 ( )", "1" + " " * 100_000 + "!"], ids=len)
def test_an_odd_stamp_costs_at_most_its_row(read, stamp):
    same(read(f"{PLAIN}{stamp},1,1\n").ref[:3], [1001.5, 850.5, 900])


@pytest.mark.filterwarnings("error")
def test_a_count_of_seconds_beyond_any_date_costs_only_its_row(read):
    log = read("ts,ref,test\n1710417600,900,890\n1710418200,900,890\n1.7e308,900,890\n")
    assert log.time.tolist() == [1710417600, 1710418200]


def test_an_hour_of_thousands_of_digits_is_no_hour(read):
    assert len(read(f"date,hour,ref,test\n2024-03-14,{'9' * 5000},900,890\n")) == 1


def test_a_short_row_in_a_channel_with_its_fields_out_of_order_is_a_gap(read):
    log = read(rows("field7,field1,field2", "0.9,810,900", "0.9", "0.9,810,900"))
    same(log.ref, [900, NAN, 900])


@pytest.mark.filterwarnings("error")
def test_numbers_at_the_ends_of_the_floats_overflow_nothing(read):
    log = read(rows("ref,test,rain (in)", "900,890,1.7e308", "1e-320,890,0", "900,890,0"))
    assert log.ref.tolist() == [900, 0, 900]
    same(log.rain, [NAN, 0, 0])
    assert "cannot be true" in log.warnings[0]
