"""What is read from a modem, and what is written to it."""

import tracemalloc
from datetime import UTC, datetime
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.uplink.links.modem.at import ReplyParser
from station.uplink.links.modem.network import parse_network_time
from station.uplink.links.modem.sms import sms_parts


@given(st.lists(st.tuples(st.booleans(), st.binary(max_size=60)), max_size=6), st.data())
def test_data_and_lines_come_out_the_same_wherever_the_stream_is_cut(pieces, data):
    stream = b""
    for pushed, payload in pieces:
        header = f"+CIPRCV:3,{len(payload)}," if pushed else f"+CIPRXGET: 2,0,{len(payload)},0\r\n"
        stream += b'\r\n+CMTI: "SM",1\r\n\r\n' + header.encode() + payload + b"\r\nOK\r\n\r\n> "
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    parser = ReplyParser()
    lines = [
        line for a, b in pairwise([0, *cuts, len(stream)]) for line in parser.feed(stream[a:b])
    ]
    assert parser.data == b"".join(payload for _, payload in pieces)
    said = [line for line in lines if not line.startswith("+CIPR")]
    assert said == ['+CMTI: "SM",1', "OK", ">"] * len(pieces)


@given(st.binary(max_size=300).filter(lambda noise: b"+CIPR" not in noise))
def test_noise_on_the_line_does_not_hide_the_next_reply(noise):
    assert ReplyParser().feed(noise + b"\r\nOK\r\n")[-1] == "OK"


def test_no_line_holds_a_number_too_long_to_read():
    parser = ReplyParser()
    [line] = parser.feed(b"9" * 4000) + parser.feed(b"9" * 4000 + b"\r\n")
    assert int(line) > 0


def test_a_line_held_low_does_not_fill_the_memory():
    parser = ReplyParser()
    tracemalloc.start()
    for _ in range(100):
        parser.feed(bytes(4096))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 200_000
    assert parser.feed(b"OK\r\n") == ["OK"]


@pytest.mark.parametrize(
    ("told", "utc"),
    [
        ('"26/03/14,12:00:05-12"', datetime(2026, 3, 14, 15, 0, 5, tzinfo=UTC)),
        ('"26/01/01,02:00:00+22"', datetime(2025, 12, 31, 20, 30, tzinfo=UTC)),
        ('"04/01/01,00:03:10+00"', None),
        ('"80/01/06,00:03:10+00"', None),
        ('"70/01/01,00:03:10+00"', None),
        ('"26/13/01,00:00:00+00"', None),
        ('"26/03/14,12:00:05"', None),
    ],
)
def test_network_time_is_in_quarter_hours_and_is_not_guessed(told, utc):
    assert parse_network_time(told) == utc


@given(st.text(max_size=900))
def test_any_text_makes_sms_that_fit_and_hold_no_control_code(text):
    for part in sms_parts(text):
        assert 0 < len(part) <= 160
        assert all(0x20 <= code < 0x7F for code in part)


def test_a_long_sms_is_split_between_words():
    text = " ".join(["limpieza"] * 30)
    parts = sms_parts(text)
    assert len(parts) == 2
    assert b" ".join(parts).decode() == text
