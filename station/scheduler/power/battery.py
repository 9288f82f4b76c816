"""Whether the battery is too low to work on. In doubt, it is not."""

from contextlib import suppress

from station.errors import HardwareError, StorageError
from station.scheduler.context import Station
from station.sensors.hardware import Hardware
from station.sensors.twins import read_supply
from station.storage.tables.state import get_state, set_state
from station.text import Text

_RESTING = "power.resting"
_LOOK_EVERY_S = 300.0
# Further below the limit than this, it is a missing divider or a limit for another battery.
_ABSURD_SHARE = 0.75
_FLAT_SHARE = 0.97


class Battery:
    """`resting` runs from a shutdown for low voltage until the battery has recovered."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.resting = False
        with suppress(StorageError):
            self.resting = get_state(station.db, _RESTING, False)
        self.volts: float | None = None
        self._looked = -_LOOK_EVERY_S

    def is_low(self) -> bool:
        power, uptime_s = self._station.settings.power, self._station.clock.monotonic()
        if power.low_battery_v is None or power.resume_v is None:
            return False
        if uptime_s - self._looked >= _LOOK_EVERY_S:
            self._looked, self.volts = uptime_s, None
            with suppress(HardwareError):
                self.volts = self._station.rig.use(self._station.settings, _highest_of_three)
        limit = power.resume_v if self.resting else power.low_battery_v
        return self.volts is not None and _ABSURD_SHARE * power.low_battery_v < self.volts < limit

    def is_nearly_flat(self) -> bool:
        """Whether the latest look found it well below the low level."""
        limit = self._station.settings.power.low_battery_v
        return bool(limit and self.volts and self.volts < _FLAT_SHARE * limit)

    def set_resting(self, resting: bool) -> None:
        """Only the start and the end make an event."""
        if resting == self.resting:
            return
        self.resting = resting
        with suppress(StorageError):
            set_state(self._station.db, _RESTING, resting)
        if resting:
            message = Text(
                "The battery is at {volts:.1f} V, so the station shuts down. It comes back by "
                "itself above {resume:.1f} V.",
                volts=self.volts,
                resume=self._station.settings.power.resume_v,
            )
            self._station.note("warning", "battery_shutdown", message)
        else:
            message = Text("The station is back at work after its low battery.")
            self._station.note("info", "battery_recovered", message)


def _highest_of_three(hardware: Hardware) -> float:
    """A modem's burst pulls the voltage down for a moment."""
    samples = []
    for _ in range(3):
        hardware.clock.sleep(0.2)
        samples.append(read_supply(hardware))
    return max(samples)
