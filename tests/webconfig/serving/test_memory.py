import gc

import pytest

from station.records import Event, Reading, Sweep
from station.webconfig.charts.plot import Plot


@pytest.mark.parametrize("path", ["/", "/history/readings", "/curves", "/events"])
def test_what_a_page_showed_is_freed_without_the_collector(operator, path):
    def alive():
        return sum(type(found) in (Event, Plot, Reading, Sweep) for found in gc.get_objects())

    first = operator.read(path)
    gc.collect()
    gc.disable()
    try:
        before = alive()
        assert operator.read(path) == first
        assert alive() == before
    finally:
        gc.enable()
