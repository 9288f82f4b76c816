"""What was learnt on the way to the energy loss, for the result's `mount` and `energy`."""

from typing import Any

from station.soiling.energy.loss import Energy
from station.soiling.energy.plane import Plane
from station.soiling.losses import PARTS, Loss
from station.text import Text

_TURNED_DEGREES = 1.0
# Under this share of the energy, uneven dirt is counted without a word.
_WORTH_TELLING = 0.005


def mount_found(plane: Plane, energy: Energy) -> dict[str, Any]:
    found = plane.as_dict() | {"message": plane.message}
    unknown = (None, None)
    west, north = energy.fit.planes if energy.fit else (unknown, unknown)
    # A tracker faces the sun from east to west, where a small turn changes nothing.
    turns = (unknown if plane.tracker else west, north)
    for side, (turn, doubt) in zip(("west", "north"), turns, strict=True):
        found |= {f"{side}_deg": _round(turn), f"{side}_uncertainty": _round(doubt)}
    return found


def energy_found(energy: Energy, total: Loss | None, all_day_ratio: float | None) -> dict[str, Any]:
    """`added_pct` leads from the plain sums to the energy loss; what else differs is `modelled`."""
    days = [day for day in energy.days.values() if day.light]
    light = sum(day.light or 0.0 for day in days) or 1.0
    added = {
        name: 100 * sum((day.light or 0.0) * day.parts[place] for day in days) / light
        for place, name in enumerate(PARTS)
    }
    plain = None if all_day_ratio is None else 100 * (1 - all_day_ratio)
    if plain is not None and total and total.energy_loss_pct is not None:
        added["modelled"] = total.energy_loss_pct - plain - sum(added.values())
    growth = energy.fit.growth if energy.fit else {}
    k_power, of_k = energy.k_power or (None, None)
    return {
        "all_day_sums_pct": _round(plain),
        "added_pct": {name: _round(value) for name, value in added.items()},
        "modelled_pct": round(100 * sum((d.light or 0.0) * d.modelled for d in days) / light, 1),
        "growth": [
            {"angle": angle, "times": _round(times), "uncertainty": _round(doubt)}
            for angle, (times, doubt) in growth.items()
        ],
        "k_power": _round(k_power, 4),
        "k_power_uncertainty": _round(of_k and 2 * of_k, 4),
        "uneven_pct": _round(100 * _uneven(energy)),
        "message": _uneven_message(energy),
    }


def energy_warnings(energy: Energy) -> list[Text]:
    """A turn to the east or west has its warning from `mounting`, month by month."""
    turn, doubt = energy.fit.planes[1] if energy.fit else (0.0, 0.0)
    if abs(turn) < max(_TURNED_DEGREES, 2 * doubt):
        return []
    return [
        Text(
            "The test module seems to face about {degrees:.0f}° further {side} than the "
            "reference. The energy loss allows for it; the soiling ratio does not. Set both in "
            "one plane, and calibrate again.",
            degrees=abs(turn),
            side=Text("north") if turn > 0 else Text("south"),
        )
    ]


def _uneven(energy: Energy) -> float:
    return energy.days[max(energy.days)].parts[-1] if energy.days else 0.0


def _uneven_message(energy: Energy) -> Text | None:
    if abs(uneven := _uneven(energy)) < _WORTH_TELLING:
        return None
    return Text(
        "The dirt lies unevenly: sweeps show that it takes {points:.1f} points {way} of the power "
        "than of the current. The energy loss follows the power.",
        points=100 * abs(uneven),
        way=Text("more") if uneven > 0 else Text("less"),
    )


def _round(value: float | None, digits: int = 2) -> float | None:
    return None if value is None else round(value, digits) + 0.0
