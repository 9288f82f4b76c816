import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.errors import InputError
from station.files.curves.layout import CurveOptions
from station.files.curves.reader import read_curves

VOLTS, AMPS = [0.5, 17.25, 21.0], [3.0, 2.75, 0.125]


def read(text, encoding="utf-8", **options):
    return read_curves(text.encode(encoding), "sweep.csv", CurveOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        "V,I\n0.5,3\n17.25,2.75\n21,0.125",
        "Current (A)\tVoltage (V)\r\n3\t0.5\r\n2.75\t17.25\r\n0.125\t21\r\n",
        "Tensión [V];Corriente [mA]\n0,5;3000\n17,25;2750\n21;125\n",
        "voltage_mV,current_mA\n500,3000\n17250,2750\n21000,125\n",
        "U;I\nV;mA\n0,5;3000\n17,25;2750\n21;125\n",
        "# V I\n5e-1 3.0\n# paused\n1.725e1   2.75\n\n21 .125\n",
        "#,Vpv,Ipv,P\n1,0.5,3,1.5\n2,17.25,2.75,47\n3,21,0.125,2.6\nTotal,38.75,5.9,51\n",
        "Tracer 7\nVoc,Isc,Vmp,Imp\n21,3,17,2.8\n\nVolts,Amps\n0.5,3\n17.25,2.75\n21,0.125\n",
        "V,I\n0.5 V,3 A\nV,I\n17.25 V,2750 mA\n21V,125mA\n",
        "Voc,V_meas,Isc,I_meas\n21,0.5,3,3\n21,17.25,3,2.75\n21,21,3,0.125\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_curve_reads_the_same_however_it_is_written(text, encoding):
    (curve,) = read(text, encoding)
    assert (curve.voltage, curve.current) == (pytest.approx(VOLTS), pytest.approx(AMPS))
    assert curve.warnings == []


@pytest.mark.parametrize(
    "text", ["0.5 3\n17.25 2.75\n21 0.125", "x,y\n0.5,3\n17.25,2.75\n21,0.125"]
)
def test_two_unnamed_columns_are_voltage_and_current_with_a_warning(text):
    (curve,) = read(text)
    assert (curve.voltage, curve.current) == (VOLTS, AMPS)
    assert "Column 1 was taken as the voltage" in curve.warnings[0]


@pytest.mark.parametrize(("voltage", "current"), [("ch2", "CH1"), ("3", "2")])
def test_other_columns_are_named_or_numbered(voltage, current):
    text = "n,ch1,ch2\n1,3000,0.5\n2,2750,17.25\n3,125,21\n"
    with pytest.raises(InputError, match=r"--voltage and --current.*n, ch1, ch2"):
        read(text)
    (curve,) = read(text, voltage=voltage, current=current, current_unit="mA")
    assert (curve.voltage, curve.current) == (VOLTS, AMPS)


def test_the_stations_export_holds_several_curves_with_their_conditions():
    ref, test = read(
        "curve,time,module,irradiance,temp,voltage,current\n"
        "1,2026-03-14T12:00:00+00:00,ref,914.5,49,0.5,3\n"
        "1,2026-03-14T12:00:00+00:00,ref,914.5,49,21,0\n"
        "2,2026-03-14T12:00:05+00:00,test,,,0.5,2.9\n"
    )
    assert (ref.name, ref.module, ref.irradiance, ref.temp) == ("1", "ref", 914.5, 49)
    assert (test.time, test.irradiance, test.current) == ("2026-03-14T12:00:05+00:00", None, [2.9])


@pytest.mark.parametrize(
    "notes",
    [
        "% G=914\n% T=50",
        "# G=914 T=50",
        "Irradiancia (W/m²): 914\nTemperatura: 122 °F",
        "G,914\nTemp,50",
    ],
)
def test_notes_above_the_table_give_the_conditions(notes):
    (curve,) = read(f"{notes}\n# Ambient temperature: 21\nV,I\n0.5,3\n17,2.7\n21,0\n")
    assert (curve.irradiance, curve.temp) == (914, pytest.approx(50))


def test_a_column_of_seconds_is_no_temperature():
    assert read("t,v,i\n1,0.5,3\n2,21,0\n")[0].temp is None


@pytest.mark.parametrize("cell", ["", "n/a", "#DIV/0!", "-9999"])
def test_a_row_without_a_number_is_reported_by_its_line(cell):
    (curve,) = read(f"V,I\n0.5,3\n{cell},2.9\n21,0\n")
    assert curve.voltage == [0.5, 21]
    assert "line 3" in curve.warnings[0]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "is empty"),
        ("V,I\n", "no rows"),
        ("V\n1\n2\n", "no rows"),
        ("V,I\n0,5,3,1\n17,2,2,7\n", "semicolons"),
    ],
)
def test_a_file_without_points_is_refused_with_the_cause(text, says):
    with pytest.raises(InputError, match=says):
        read(text)


def test_each_sheet_of_a_workbook_is_a_curve():
    book = openpyxl.Workbook()
    for title in ("east", "west"):
        sheet = book.create_sheet(title)
        for row in [["G", 914.5], ["V", "I"], *zip(VOLTS, AMPS, strict=True)]:
            sheet.append(row)
    book.save(file := io.BytesIO())
    curves = read_curves(file.getvalue(), "book.xlsx")
    assert [(c.name, c.irradiance, c.voltage) for c in curves] == [
        ("east", 914.5, VOLTS),
        ("west", 914.5, VOLTS),
    ]


@given(st.text('VIG=curve019.,;-#"\n\t ', max_size=80))
def test_any_text_gives_curves_or_a_message(text):
    try:
        curves = read(text)
    except InputError as error:
        assert "sweep.csv" in error.message
    else:
        assert all(len(curve.voltage) == len(curve.current) for curve in curves)


@pytest.mark.parametrize(
    "text",
    [
        "V,I,cells,G (kW),temp\n1,2,1.7e308,1e308,-1.7e308\n2,1,1.7e308,1e308,-1.7e308\n",
        f"cells={'9' * 400}\nG={'9' * 400}\nV,I\n1,2\n",
    ],
    ids=["columns", "notes"],
)
def test_a_condition_too_large_for_any_meter_is_missing(text):
    [curve] = read(text)
    assert (curve.cells, curve.irradiance, curve.temp) == (None, None, None)


@pytest.mark.parametrize("run", ["a", " ", "\t"])
def test_a_very_long_note_is_read_without_a_hang(run):
    [curve] = read(f"# x{run * 100_000}!; G = 914\nV,I\n1,2\n2,1\n")
    assert curve.irradiance == 914
