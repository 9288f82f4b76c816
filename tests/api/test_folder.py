import json
from datetime import date

import pytest

import station


def test_a_stations_tables_hold_what_it_exports(cli, tmp_path):
    cli("simulate", "--days", 6, "--start", "2026-03-01", "--data", tmp_path)
    with station.open(tmp_path) as data:
        for kind in ("readings", "days", "curves"):
            span = ("--from", "2026-03-02", "--to", "2026-03-03")
            rows = json.loads(cli("export", kind, "--json", *span, "--data", tmp_path).out)
            table = getattr(data, kind)("2026-03-02", date(2026, 3, 3))
            assert len(table) == len(rows) > 1 and set(table) == {key for r in rows for key in r}
        assert str(data.readings("2026-03-02").index[0]).startswith("2026-03-02 00:00")
        own = data.analyse_soiling()
        assert dict(own) == json.loads(cli("soiling", "--json", "--data", tmp_path).out)

    # Its readings keep their K and their gates through a file and through a frame.
    path = tmp_path / "export.csv"
    path.write_text(cli("export", "readings", "--data", tmp_path).out)
    direct = station.analyse_soiling(path)
    assert direct["calibration"]["source"] == "given"
    for frame in (station.read_log(path), data.readings()):
        assert station.analyse_soiling(frame)["days"] == direct["days"]


def test_a_new_station_has_empty_tables_with_their_columns(folder):
    data = station.open(folder.path)
    assert data.readings().soiling_ratio.empty and data.curves().voltage.empty
    assert data.days().power_ratio.empty and data.analyse_soiling().days.uncertainty.empty
    with pytest.raises(station.InputError, match="“14/3” is not a date"):
        data.days("14/3")


def test_a_folder_with_no_station_is_refused_and_left_alone(tmp_path):
    with pytest.raises(station.InputError, match="station init"):
        station.open(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_frame_is_imported_once(log_file, folder):
    frame = station.read_log(log_file)
    first, again = (station.import_log(source, folder.path) for source in (frame, log_file))
    assert (first["added"], again["added"], again["already_stored"]) == (len(frame), 0, len(frame))
