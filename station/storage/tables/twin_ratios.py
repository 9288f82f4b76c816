"""The soiling ratios of power and of current, from each pair of curves.

Only the raw ratios are stored. The calibration is applied as they are read, so a new one
corrects the whole history at once.
"""

from datetime import datetime
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

from station.records import Flag
from station.storage.database import Database
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.calibrations import Calibration, all_calibrations
from station.storage.times import span, to_seconds
from station.text import Text

# Even dirt keeps the two ratios within half a point of each other.
UNEVEN = 0.02
# The twins' power is matched from the pairs of the month before a calibration that show both
# clean: the first of them, since dirt that the current misses comes later.
_MATCH_S, _CLEAN, _FEWEST, _MOST = 30 * 86400, 0.005, 3, 30
_PAIRS = "FROM curves WHERE raw_power IS NOT NULL AND time >= ?1 AND time < ?2"


class TwinRatio(NamedTuple):
    """`time` is in Unix seconds."""

    time: int
    power_ratio: float
    current_ratio: float

    @property
    def warning(self) -> Text | None:
        if abs(self.power_ratio - self.current_ratio) <= UNEVEN:
            return None
        return Text(
            "Uneven dirt: the test module gives {power:.1f} % of the reference's power and "
            "{current:.1f} % of its current. Look for a band of dirt, droppings or shade.",
            power=round(100 * self.power_ratio, 1),
            current=round(100 * self.current_ratio, 1),
        )

    def added_to(self, analysis: dict[str, Any]) -> dict[str, Any]:
        warning = self.warning
        return analysis | {
            "power_ratio": self.power_ratio,
            "current_ratio": self.current_ratio,
            "uneven_dirt": warning is not None,
            "warnings": analysis.get("warnings", []) + ([warning] if warning else []),
        }


class TwinRatios:
    """For one request: it remembers the calibrations that it has read."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._k_power: dict[int, float] = {}

    def between(self, start: datetime | None, end: datetime | None) -> list[TwinRatio]:
        """Oldest first. Pairs whose time is in doubt are left out."""
        rows = self._db.rows(
            f"SELECT time, raw_power, raw_current {_PAIRS} AND instr(flags, ?3) = 0 ORDER BY time",
            (*span(start, end), Flag.CLOCK_UNTRUSTED.value),
        )
        return [self.at(*row) for row in rows]

    def at(self, time: int, raw_power: float, raw_current: float) -> TwinRatio:
        k_power = k_current = 1.0
        for place, (since, calibration) in enumerate(self._newest_first):
            if since <= time:
                if place not in self._k_power:
                    self._k_power[place] = calibration.k_ref * self._mismatch(calibration)
                k_power, k_current = self._k_power[place], calibration.k_ref
                break
        return TwinRatio(time, round(raw_power / k_power, 4), round(raw_current / k_current, 4))

    @cached_property
    def _newest_first(self) -> list[tuple[int, Calibration]]:
        own = [c for c in all_calibrations(self._db) if not c.imported]
        return [(span(c.applies_from, None)[0], c) for c in reversed(own)]

    def _mismatch(self, calibration: Calibration) -> float:
        """How the clean twins differ in power beyond their currents: in Voc and fill factor."""
        made = to_seconds(calibration.time)
        first = max(made - _MATCH_S, span(calibration.applies_from, None)[0])
        rows = self._db.rows(
            f"SELECT raw_power / raw_current {_PAIRS} AND abs(raw_current / ?3 - 1) < ?4 "
            "ORDER BY time LIMIT ?5",
            (first, made, calibration.k_ref, _CLEAN, _MOST),
        )
        if len(rows) >= _FEWEST:
            return float(median(share for (share,) in rows))
        # The analysis finds it after cleanings too.
        energy = (latest_analysis(self._db, ["energy"]) or {}).get("energy", {})
        return energy.get("k_power") or 1.0


def power_over_current(db: Database) -> list[tuple[int, float]]:
    """(time, the raw ratio of power over that of current) of each pair whose time is trusted."""
    return db.rows(
        f"SELECT time, raw_power / raw_current {_PAIRS} AND raw_current > 0 "
        "AND instr(flags, ?3) = 0 ORDER BY time",
        (*span(None, None), Flag.CLOCK_UNTRUSTED.value),
    )
