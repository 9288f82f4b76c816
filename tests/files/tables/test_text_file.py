import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.errors import InputError
from station.files.tables.text_file import (
    SPACES,
    decode,
    find_decimal_mark,
    find_delimiter,
    split_rows,
    to_number,
)

SPANISH = "Módulo;Año;°C\n1;2;3\n"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_usual_encoding_and_line_end_gives_the_same_text(encoding, line_end):
    assert decode(SPANISH.replace("\n", line_end).encode(encoding), "f") == SPANISH


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (b"\x1f\x8b\x08", "Unpack it"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_file_that_is_not_text_is_refused_with_advice(data, advice):
    with pytest.raises(InputError, match=advice):
        decode(data, "f")


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("a,b\n1,2\n3,4", ","),
        ("a, b\n1, 2\n3, 4", ","),
        ("a;b\n1,5;2,5\n3,5;4,5", ";"),
        ("a\tb\n1,5\t2\n3,5\t4", "\t"),
        ('a,b\n"x;y",2\n"x;y",4', ","),
        ("Park; north\na,b\n1,2\n3,4", ","),
        ("sep=|\na|b", "|"),
        ("0,5 3,2\n1,0   3,1", SPACES),
        ("t,a\n2024-01-01 10:00,5\n2024-01-01 10:01,6", ","),
    ],
)
def test_the_delimiter_is_found(text, delimiter):
    assert find_delimiter(text.split("\n")) == delimiter


def test_a_stray_quote_spoils_only_its_own_line():
    assert list(split_rows(['1,"a', "2,b"], ",")) == [["1", "a"], ["2", "b"]]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2,013", "0,512"], [2.013, 0.512]),
        (["2,013", "1,512"], [2.013, 1.512]),
        (["1,002", "987"], [1002, 987]),
        (["1.002", "987,5"], [1002, 987.5]),
        (["1.002,5", "1 002,5", "−3"], [1002.5, 1002.5, -3]),
        (["1,002.5", "1.5E+02", "１.５"], [1002.5, 150, 1.5]),
    ],
)
def test_a_thousand_is_told_from_three_decimals_by_its_neighbours(cells, values):
    mark = find_decimal_mark(cells)
    assert [to_number(cell, mark) for cell in cells] == values


@pytest.mark.parametrize("cell", ["", "n/a", "inf", "1e999", "1.2.3", "1,2.3", "1_000", "12 5"])
def test_what_is_not_a_number_is_missing(cell):
    assert math.isnan(to_number(cell))


@given(st.floats(-1e7, 1e7), st.integers(0, 6), st.sampled_from(["", ","]), st.booleans())
def test_a_number_is_read_back_in_either_convention(value, digits, grouping, comma):
    text = format(value, f"{grouping}.{digits}f")
    written = text.translate(str.maketrans(",.", ".,")) if comma else text
    assert to_number(written, "," if comma else ".") == float(text.replace(",", ""))
