"""Two Li-ion cells in series, with their charger, its panel and the protection board."""

from bisect import bisect_left

# A cell's resting voltage by its charge, typical of 18650 cells with a cobalt cathode.
_CHARGES = (0.0, 0.02, 0.05, 0.10, 0.20, 0.40, 0.60, 0.80, 1.0)
_CELL_V = (2.90, 3.20, 3.42, 3.58, 3.69, 3.78, 3.88, 4.02, 4.20)
_PACK_OHM = 0.25
# The panel runs hot and off its best point, and the charger and the cells lose their share.
_INTO_CELLS = 0.72
_CHARGER_STARTS = 20.0  # W/m²
_RECONNECTS_AT = 0.02


class BenchBattery:
    """`connected` is False while the protection board has cut the load off."""

    def __init__(self, capacity_wh: float = 19.0, panel_w: float = 10.0) -> None:
        self.capacity_wh, self.panel_w = capacity_wh, panel_w
        self.charge = 1.0
        self.connected = True
        self.drawn_wh = 0.0
        self._net_w = 0.0

    @property
    def volts(self) -> float:
        """At the terminals, under the latest load and charge."""
        above = max(bisect_left(_CHARGES, self.charge), 1)
        share = (self.charge - _CHARGES[above - 1]) / (_CHARGES[above] - _CHARGES[above - 1])
        resting = 2 * (_CELL_V[above - 1] + share * (_CELL_V[above] - _CELL_V[above - 1]))
        return min(resting + _PACK_OHM * self._net_w / resting, 2 * _CELL_V[-1])

    def run(self, seconds: float, load_w: float, irradiance: float) -> None:
        """Carry a load for a time, with this many W/m² on the panel."""
        load_w = load_w if self.connected else 0.0
        sun_w = self.panel_w * irradiance / 1000 if irradiance >= _CHARGER_STARTS else 0.0
        self._net_w = _INTO_CELLS * sun_w - load_w
        self.drawn_wh += load_w * seconds / 3600
        self.charge = min(max(self.charge + self._net_w * seconds / 3600 / self.capacity_wh, 0), 1)
        self.connected = self.charge > (0 if self.connected else _RECONNECTS_AT)
