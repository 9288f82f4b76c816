import csv
import io
import json

from hypothesis import given
from hypothesis import strategies as st

from station.files.reports.export import csv_text, json_text


def test_a_missing_value_is_empty_and_text_is_never_a_formula():
    row = {"a": None, "b": -1.5, "c": "=1+1", "d": ["x", "y"], "e": 'a,"b"'}
    text = "".join(csv_text(list(row), [row]))
    assert list(csv.reader(io.StringIO(text)))[1] == ["", "-1.5", "'=1+1", "x y", 'a,"b"']


@given(st.integers(0, 450))
def test_json_of_any_length_is_one_document(count):
    rows = [{"n": n} for n in range(count)]
    assert json.loads("".join(json_text(rows))) == rows
