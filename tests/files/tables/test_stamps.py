from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.files.tables.stamps import is_stamp, parse_day, parse_time_of_day, split_stamp


def seconds(stamp, order="dmy"):
    day, clock = split_stamp(stamp)
    return parse_day(day).read(order) * 86400 + parse_time_of_day(clock).seconds


@pytest.mark.parametrize(
    "stamp",
    [
        "2022-04-05T15:30:00Z",
        "2022-04-05 15:30:00.250 UTC",
        "2022-04-05T12:30:00-03:00",
        "2022-04-05 12:30:00 -03",
        "2022-04-05 21:00:00 +0530",
        "2022-04-05 17:30:00 CEST",
        "5/4/22 3:30 PM",
        "05.04.2022 3:30:00 p. m.",
        "mar, 5 abr 2022 15:30",
        "5 de abril de 2022, 15:30 h",
        "April 5, 2022 15:30",
        "05-Apr-22 15:30",
        "Tue Apr  5 15:30:00 2022",
        "15:30 05/04/2022",
        "20220405T153000",
        "202204051530",
        "2022-04-05_15-30-00",
        "44656.6458333",
        "1649172600",
        "1649172600000",
    ],
)
def test_each_way_of_writing_one_moment_gives_that_moment(stamp):
    assert seconds(stamp) == datetime(2022, 4, 5, 15, 30, tzinfo=UTC).timestamp()


def test_midnight_may_be_24_00_or_12_am_or_left_out():
    spellings = ("2022-04-04 24:00", "2022-04-05 12:00 AM", "2022-04-05")
    assert {seconds(stamp) for stamp in spellings} == {1649116800}


@pytest.mark.parametrize(
    "text", ["", "TS", "12.5", "2022-02-30 10:00", "2022-04-05 25:00", "10:00"]
)
def test_what_is_no_moment_is_not_a_stamp(text):
    assert not is_stamp(text)


@given(
    st.integers(10**9, 3 * 10**9),
    st.sampled_from(
        [
            ("%d/%m/%Y %H:%M:%S", "dmy"),
            ("%m/%d/%y %I:%M:%S %p", "mdy"),
            ("%y-%m-%d %H:%M:%S", "ymd"),
            ("%d %b %Y %H:%M:%S", "mdy"),
        ]
    ),
)
def test_any_moment_is_read_back(moment, form):
    assert seconds(datetime.fromtimestamp(moment, UTC).strftime(form[0]), form[1]) == moment


@given(st.text("0123456789:/-. TZ+ampe²٣", max_size=30))
def test_any_text_is_a_stamp_or_not_and_never_a_crash(text):
    assert is_stamp(text) in (True, False)
