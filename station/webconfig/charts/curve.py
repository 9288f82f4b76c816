"""The I-V and P-V charts of one sweep."""

from collections.abc import Mapping
from typing import NamedTuple

from station.iv.trace import traces
from station.records import Sweep, Twin
from station.text import Text
from station.webconfig import words
from station.webconfig.charts.plot import Plot, Point, round_axis

_MOST_POINTS = 120
_EXPECTED = {"ref": Text("Reference, by the datasheet"), "test": Text("Test, by the datasheet")}


class _Line(NamedTuple):
    style: str
    label: str
    points: list[Point]


def curve_charts(pair: Mapping[Twin, Sweep], view: str) -> tuple[Plot, Plot] | None:
    """`view` is "measured", "expected" (both of those) or "stc". `None` with nothing to draw."""
    lines = []
    for twin, sweep in pair.items():
        found = traces(sweep.voltage, sweep.current, sweep.analysis, most=_MOST_POINTS)
        main = found.get("stc" if view == "stc" else "measured", [])
        lines.append(_Line(f"line {twin}", words.MODULES[twin], main))
        if view == "expected":
            lines.append(_Line(f"line dashed {twin}", _EXPECTED[twin], found.get("expected", [])))
    lines = [line for line in lines if line.points]
    if not lines:
        return None
    powers = [line._replace(points=[(v, v * i) for v, i in line.points]) for line in lines]
    return (
        _chart(
            lines,
            "A",
            Text("Current, A"),
            Text("Current against voltage. The table gives the key points."),
        ),
        _chart(
            powers,
            "W",
            Text("Power, W"),
            Text("Power against voltage. The table gives the key points."),
        ),
    )


def _chart(lines: list[_Line], unit: str, title: str, summary: str) -> Plot:
    volts, values = zip(*(point for line in lines for point in line.points), strict=True)
    x, y = (
        round_axis(0, max(volts), Text("Voltage, V"), steps=6),
        round_axis(0, max(values), title, steps=7),
    )
    plot = Plot(x, y, summary)
    for line in lines:
        plot.line(line.style, [line.points], line.label)
    solid = [line.points for line in lines if "dashed" not in line.style] or [lines[0].points]
    for at, _ in solid[0]:
        nearest = (min(points, key=lambda point: abs(point[0] - at))[1] for points in solid)
        plot.tell(at, f"{at:.1f} V: {' / '.join(f'{value:.2f}' for value in nearest)} {unit}")
    return plot
