import re
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.records import Day
from station.webconfig.charts.plot import round_axis
from station.webconfig.charts.ratio import ratio_chart

FIRST = date(2026, 1, 1)


@given(st.floats(-1e4, 1e4), st.just(0) | st.floats(1e-4, 1e4))
def test_an_axis_holds_its_values_with_a_few_distinct_labels(low, length):
    axis = round_axis(low, low + length)
    assert -0.01 <= axis.percent(low) <= axis.percent(low + length) <= 100.01
    assert 2 <= len({tick.label for tick in axis.ticks}) == len(axis.ticks) <= 8


@pytest.fixture
def chart(new_site):
    def draw(ratios, rain=None):
        days = [
            Day(FIRST + timedelta(days=n), ratio, ratio and 0.002, 5, rain_mm=rain)
            for n, ratio in enumerate(ratios)
        ]
        with new_site.app.test_request_context():
            return ratio_chart(days, [])

    return draw


@pytest.mark.parametrize("count", [1, 2, 8, 45, 131, 400, 3650])
def test_any_length_of_history_stays_in_its_frame_with_few_points(chart, count):
    plot = chart([1.01 - n % 50 / 500 for n in range(count)], rain=2.0)
    for _, path in plot.paths:
        assert all(0 <= float(value) <= 100 for value in re.findall(r"-?[\d.]+", path))
    assert 2 <= len(plot.x.ticks) <= 7
    assert len(plot.readout) <= 401
    assert "bars rain" in plot.legend


def test_a_gap_is_not_drawn_over_and_a_missing_ratio_is_not_zero(chart):
    plot = chart([0.99, 0.98, *[None] * 10, 0.97, 0.96])
    assert dict(plot.paths)["line ratio"].count("M") == 2
    assert plot.y.low > 0.9
    assert chart([None, None]) is None
