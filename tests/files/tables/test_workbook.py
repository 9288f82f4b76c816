import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from station.errors import InputError
from station.files.logs.reader import LogOptions, read_log

NOON = 1710417600


def save(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def stamped(test):
    stamps = [datetime.fromisoformat(f"2024-03-14 {t}") for t in ("11:59:59.999", "12:10")]
    return [["Time", "Isc ref", "Isc test"], *([stamp, 2.013, test] for stamp in stamps)]


def test_a_title_split_times_and_numbers_kept_as_text_are_read(tmp_path):
    rows = [
        ["Parque Norte"],
        [],
        [None, "Fecha", "Hora", "Limpio", "Sucio"],
        [None, date(2024, 3, 14), time(12, 0), 1.002, "0,99"],
        [None, date(2024, 3, 14), time(12, 10), 2, "#N/A", None, "a note"],
    ]
    log = read_log(save(tmp_path / "log.xlsx", Datos=rows), LogOptions(isc_stc=2))
    assert log.time.tolist() == [NOON, NOON + 600]
    assert (log.ref.tolist(), log.test[0], log.warnings) == ([1.002, 2], 0.99, [])


def test_the_first_sheet_with_a_log_is_read_and_the_others_are_named(tmp_path):
    path = save(tmp_path / "log.xlsx", Notes=[["none here"]], March=stamped(2), April=stamped(1.9))
    log = read_log(path)
    assert (log.time[0], log.test[0]) == (NOON, 2)
    assert "--sheet: April" in log.warnings[0]
    assert read_log(path, LogOptions(sheet="april")).test[0] == 1.9
    with pytest.raises(InputError, match=r"no sheet “May”.*March, April"):
        read_log(path, LogOptions(sheet="May"))


def test_a_cut_workbook_and_a_plain_archive_are_refused(tmp_path):
    path = save(tmp_path / "log.xlsx", Data=stamped(2))
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        read_log(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("log.csv", "time,ref,test")
    with pytest.raises(InputError, match="Unpack"):
        read_log(path)


def with_changed_sheet(path, old, new):
    with zipfile.ZipFile(save(path, Log=stamped(1.9))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_a_row_number_that_no_worksheet_has_is_damage_and_not_a_hang(tmp_path, monkeypatch):
    monkeypatch.setattr("station.files.tables.workbook._MOST_ROWS", 10_000)
    path = with_changed_sheet(tmp_path / "log.xlsx", b'<row r="3"', b'<row r="9999999999"')
    with pytest.raises(InputError, match="damaged workbook"):
        read_log(path)


def test_the_last_moment_that_a_worksheet_can_hold_costs_only_its_row(tmp_path):
    last = [datetime.fromisoformat("9999-12-31 23:59:59.900"), 2, 1.9]
    log = read_log(save(tmp_path / "log.xlsx", Log=[*stamped(1.9), last]))
    assert log.time.tolist() == [NOON, NOON + 600]
