import re
from html.parser import HTMLParser

import pytest

from station.files.reports.chart import BOTTOM, LEFT, RIGHT, TOP, draw_chart
from station.files.reports.page import render_report
from station.settings.model import Settings
from station.soiling.analysis import TwinMatch, analyse
from station.soiling.history import History
from tests.twin_records import FIRST, PRICES, analysed, made_days, sawtooth


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_the_answer_comes_first_then_the_chart_the_months_and_the_method():
    html = render_report(analysed(made_days(sawtooth(81)), PRICES))
    parts = ["costs 40 USD a day", "<svg", "Apr 2025", "IEC 61724-1"]
    assert sorted(parts, key=html.index) == parts


def test_the_page_needs_nothing_from_elsewhere_and_users_text_stays_text():
    names = {"site.name": '<script src="x">{0}', "prices.currency": "<a href>"}
    page = Page(render_report(analysed(made_days(sawtooth(40)), PRICES | names)))
    assert not page.tags & {"script", "link", "img", "a"}
    assert not page.attributes & {"src", "href"}
    assert '<script src="x">{0}' in page.text


def test_the_spanish_page_has_no_english_left():
    result = analysed(made_days(sawtooth(81), rain={30: 9.0}), PRICES)
    text = Page(render_report(result, "es").split("</style>")[1]).text
    assert "Informe de suciedad" in text
    assert not re.findall(r"\b(?:the|of|and|days?|Apr)\b", text)


@pytest.mark.parametrize("ratios", [[], [None], [0.97], [1.0] * 3, sawtooth(900)], ids=len)
def test_short_and_long_histories_make_a_page(ratios):
    history = History(made_days(ratios, 0.0), FIRST)
    html = render_report(analyse(history, Settings(), TwinMatch()).document)
    assert ('class="chart"' in html) == any(ratios)
    assert "None" not in html


def test_the_chart_stays_in_its_frame_and_breaks_at_a_gap():
    ratios = [None if 40 <= day < 50 else ratio for day, ratio in enumerate(sawtooth(100))]
    chart = draw_chart(analysed(made_days(ratios), watched_from=FIRST))
    assert chart.line.count("M") == 2
    assert [kind for _, kind in chart.events] == ["manual"] * 3
    for x, y in re.findall(r"([\d.]+),([\d.]+)", chart.line + chart.band):
        assert LEFT <= float(x) <= RIGHT and TOP <= float(y) <= BOTTOM
