"""Eight resistors that relays put in parallel (Machado et al. 2025).

The Pi has too few pins left for them, so a PCF8574 drives the relays. A low output closes one,
as on the usual relay boards; the chip starts with every output high.
"""

import math
from collections.abc import Sequence
from typing import Any

from adafruit_bus_device.i2c_device import I2CDevice

from station.errors import HardwareError
from station.sensors.bus import Bus, Sample
from station.sensors.deadline import Deadline, GuardedBus
from station.sensors.loads.load import Cost, Load, Point, Target
from station.sensors.loads.spacing import thin
from station.text import Text

_MASKS = 24
# Contacts stop bouncing within 20 ms. The voltage and the current are both measured, so the
# resistors need not reach a steady temperature.
_SETTLE_S = 0.1
_POINT_S = _SETTLE_S + 0.06


class RelayBank(Load):
    usual_max_w = 100.0
    usual_max_j = 2000.0

    def cost(self) -> Cost:
        seconds = _MASKS * _POINT_S
        return Cost(seconds, self.p_mp * seconds, seconds)

    def objections(self) -> list[Text]:
        found, module = super().objections(), self.settings.module
        knee_ohm = module.v_mp * module.series / (module.i_mp * module.parallel)
        ohms = mask_ohms(self.parts.relay_ohms).values()
        if not 2 * min(ohms) <= knee_ohm <= max(ohms) / 4:
            found.append(
                Text(
                    "The knee is at {knee:.3g} Ω, too near an end of the bank's {low:.3g} to "
                    "{high:.3g} Ω (load.relay_ohms).",
                    knee=knee_ohm,
                    low=min(ohms),
                    high=max(ohms),
                )
            )
        return found

    def trace(self, bus: Bus, target: Target) -> list[Sample]:
        expected = target.expected()
        v_oc, i_sc = max(v for v, _ in expected), max(i for _, i in expected)
        scaled = [(v * target.v_oc / v_oc, i * target.i_sc / i_sc) for v, i in expected]
        samples = []
        try:
            for mask in choose_masks(self.parts.relay_ohms, scaled):
                bus.hardware.deadline.allow(1.0)
                self._set(bus.hardware.i2c, mask)
                bus.hardware.clock.sleep(_SETTLE_S)
                samples.append(bus.sample(64))
        finally:
            self.switch_off(bus)
        return samples

    def switch_off(self, bus: Bus) -> None:
        # On a bus of its own: once a turn has been stopped, the turn's bus refuses everything.
        i2c = GuardedBus(bus.hardware.board.open_i2c(), Deadline(bus.hardware.clock, math.inf))
        try:
            self._set(i2c, 0)
        finally:
            i2c.deinit()

    def _set(self, i2c: Any, mask: int) -> None:
        try:
            with I2CDevice(i2c, self.parts.relay_address, probe=False) as chip:
                chip.write(bytes([~mask & 0xFF]))
        except OSError:
            raise HardwareError(
                Text(
                    "The relay bank does not answer at I2C address {address}. Check its cable.",
                    address=f"0x{self.parts.relay_address:02X}",
                )
            ) from None


def mask_ohms(resistors: Sequence[float]) -> dict[int, float]:
    """The resistance of every mask but the empty one. Bit 0 is the first resistor."""
    return {
        mask: 1 / sum(1 / ohm for bit, ohm in enumerate(resistors) if mask >> bit & 1)
        for mask in range(1, 2 ** len(resistors))
    }


def choose_masks(resistors: Sequence[float], curve: Sequence[Point]) -> list[int]:
    """The masks that spread best over `curve` (V and A, by rising voltage), lowest ohms first."""
    masks = {_crossing(curve, ohm): mask for mask, ohm in mask_ohms(resistors).items()}
    return [masks[point] for point in thin(list(masks), _MASKS)]


def _crossing(curve: Sequence[Point], ohm: float) -> Point:
    """Where a resistor's line meets the curve."""
    before_v, before_excess = 0.0, math.inf
    for volts, amps in curve:
        excess = amps * ohm - volts
        if excess <= 0:
            volts -= (volts - before_v) * excess / (excess - before_excess)
            break
        before_v, before_excess = volts, excess
    return volts, volts / ohm
