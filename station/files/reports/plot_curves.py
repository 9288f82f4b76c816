"""I-V and P-V plots as an image file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from station.errors import InputError
from station.folder import replacing

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_STYLES: dict[str, dict[str, Any]] = {
    "fit": {"label": "Single-diode fit", "color": _COLOURS[5], "linewidth": 1.2},
    "expected": {"label": "Expected from the datasheet", "color": "#666666", "linestyle": "--"},
    "stc": {"label": "At STC", "color": _COLOURS[1]},
    "measured": {"label": "Measured", "color": _COLOURS[0], "marker": "o", "linewidth": 0},
}


class Plotted(NamedTuple):
    """`traces` holds pairs of V and A under `measured`, and any of `fit`, `expected` and `stc`."""

    title: str
    traces: Mapping[str, Sequence[tuple[float, float]]]
    v_mp: float | None
    i_mp: float | None
    remark: str = ""


def image_format(path: Path) -> str:
    """The format that the name of `path` asks for. Raises `InputError`."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot draw {path.name}: end its name in .png, .svg, .pdf or .jpg.")
    return kind


def plot_curves(curves: Sequence[Plotted], path: Path) -> None:
    """One curve with all its traces; or several, as measured, over each other."""
    import matplotlib
    from matplotlib.figure import Figure

    kind = image_format(path)
    # A file's name may hold a dollar sign, which is no formula.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(11, 5), layout="constrained")
        panels = figure.subplots(1, 2)
        if len(curves) == 1:
            figure.suptitle("\n".join(filter(None, (curves[0].title, curves[0].remark))))
            for name, style in _STYLES.items():
                _draw(panels, curves[0].traces.get(name, ()), style)
        else:
            figure.suptitle(f"{len(curves)} curves, as measured")
            for n, curve in enumerate(curves):
                _draw(panels, curve.traces["measured"], _style_among(curves, n))
        for curve in curves:
            _mark_peak(panels, curve, labelled=len(curves) == 1)
        for panel, label in zip(panels, ("Current (A)", "Power (W)"), strict=True):
            panel.set(xlabel="Voltage (V)", ylabel=label)
            panel.set_xlim(left=0)
            panel.set_ylim(0, panel.get_ylim()[1] * 1.05)
            panel.grid(alpha=0.3)
            panel.spines[["top", "right"]].set_visible(False)
        handles, labels = panels[0].get_legend_handles_labels()
        if handles:
            figure.legend(handles, labels, loc="lower center", ncols=4, frameon=False)
            # "outside lower center" would make this room, but Debian 12's Matplotlib lacks it.
            room = 0.03 + 0.045 * ((len(handles) + 3) // 4)
            figure.set_layout_engine("constrained", rect=(0, room, 1, 1 - room))
        with replacing(path) as scratch:
            figure.savefig(scratch, format=kind, dpi=110)


def _style_among(curves: Sequence[Plotted], n: int) -> dict[str, Any]:
    from matplotlib import colormaps

    if len(curves) <= len(_COLOURS):
        return {"label": curves[n].title[-40:], "color": _COLOURS[n]}
    # Too many to name: the colour runs from the first to the last.
    label = curves[n].title[-40:] if n in (0, len(curves) - 1) else None
    return {"label": label, "color": colormaps["viridis"](0.9 * n / len(curves)), "linewidth": 0.8}


def _draw(panels: Any, points: Sequence[tuple[float, float]], style: dict[str, Any]) -> None:
    if points:
        volts = [v for v, _ in points]
        size = 3.5 if len(points) < 150 else 1.5
        panels[0].plot(volts, [i for _, i in points], markersize=size, **style)
        panels[1].plot(volts, [v * i for v, i in points], markersize=size, **style)


def _mark_peak(panels: Any, curve: Plotted, *, labelled: bool) -> None:
    if curve.v_mp and curve.i_mp:
        watts = curve.v_mp * curve.i_mp
        label = f"Maximum power: {watts:.4g} W at {curve.v_mp:.3g} V" if labelled else None
        for panel, height in zip(panels, (curve.i_mp, watts), strict=True):
            panel.plot(curve.v_mp, height, "kD", markersize=6 if labelled else 3, label=label)
