"""The geometry of a chart, for `templates/plot.html` to draw as SVG.

Places are percentages of the frame, so one drawing fits any screen and its text keeps its size.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[float, float]


class Tick(NamedTuple):
    value: float
    label: str


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[Tick]
    title: str = ""

    @property
    def is_crowded(self) -> bool:
        """Whether a phone has room for only every other label."""
        return sum(len(tick.label) + 1 for tick in self.ticks) > 29

    def percent(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


def round_axis(low: float, high: float, title: str = "", steps: int = 5) -> Axis:
    """The shortest axis that holds `low` to `high` with ticks at round numbers."""
    rough = (high - low) / steps or 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.999)
    first = math.floor(low / step + 1e-9)
    last = max(math.ceil(high / step - 1e-9), first + 1)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [Tick(n * step, f"{n * step:.{digits}f}") for n in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, title)


@dataclass
class Plot:
    """A `style` names classes of the style sheet. `summary` is read out in place of the picture."""

    x: Axis
    y: Axis
    summary: str
    paths: list[tuple[str, str]] = field(default_factory=list)
    marks: list[tuple[str, float, str]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    # What a finger or the pointer reveals: places along x, each with its words.
    readout: list[tuple[float, str]] = field(default_factory=list)

    def line(self, style: str, runs: Iterable[Sequence[Point]], label: str = "") -> None:
        """Each run is joined up; a run of one point shows as a dot."""
        self._add(style, "".join(f"M{self._joined(run)}h0" for run in runs if run), label)

    def band(
        self, style: str, runs: Iterable[Sequence[tuple[float, float, float]]], label: str = ""
    ) -> None:
        """Each run has (x, low, high)."""
        outlines = (
            [(x, low) for x, low, _ in run] + [(x, high) for x, _, high in reversed(run)]
            for run in runs
        )
        self._add(style, "".join(f"M{self._joined(line)}Z" for line in outlines if line), label)

    def mark(self, style: str, x: float, label: str, title: str) -> None:
        if self.x.low <= x <= self.x.high:
            self.marks.append((style, self.x.percent(x), title))
            self.legend[style] = label

    def tell(self, x: float, words: str) -> None:
        self.readout.append((self.x.percent(x), words))

    def _add(self, style: str, path: str, label: str) -> None:
        if path:
            self.paths.append((style, path))
            if label:
                self.legend[style] = label

    def _joined(self, points: Sequence[Point]) -> str:
        return " ".join(f"{self.x.percent(x):g},{100 - self.y.percent(y):g}" for x, y in points)
