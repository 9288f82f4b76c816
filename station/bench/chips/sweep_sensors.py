"""The optional sensors of the sweeps: a pyranometer, an NTC and DS18B20s."""

import math
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from station.bench.chips.ads1115 import Signal
from station.bench.electrics.parts import ADC_SUPPLY_V
from station.bench.faults import Faults
from station.bench.field.world import World
from station.bench.noise import stream
from station.records import TWINS, Twin
from station.settings.model import Settings

_USUAL_IDS = ("28-00000a000001", "28-00000a000002", "28-00000a000003")


class SweepSensors:
    """The thermometers are on the back of the modules, or in the air where NOCT is used."""

    def __init__(
        self,
        settings: Settings,
        world: World,
        faults: Faults,
        true_time: Callable[[float], float],
        seed: int,
    ) -> None:
        self._parts, self._world, self._faults = settings.conditions, world, faults
        self._true_time, self._seed = true_time, seed

    def adc_pins(self) -> list[Signal]:
        """The inputs of the second ADS1115. The pyranometer is within 3 %, the NTC within 1 %."""
        parts, dice = self._parts, stream(self._seed, "analogue sensors")
        volts_per_w = parts.pyranometer_uv * 1e-6 * dice.uniform(0.97, 1.03)
        ohm_25, beta = (v * dice.uniform(0.99, 1.01) for v in (parts.ntc_ohm, parts.ntc_beta))
        rail_v = ADC_SUPPLY_V * dice.uniform(0.97, 1.03)

        def pyranometer(moment: float) -> float:
            return volts_per_w * self._world.irradiance(self._true_time(moment))

        def ntc(moment: float) -> float:
            if "ntc" in self._faults.missing:
                return rail_v
            ohm = ohm_25 * math.exp(beta * (1 / (self._temp("ref", moment) + 273.15) - 1 / 298.15))
            return rail_v * ohm / (ohm + parts.ntc_series_ohm)

        return [pyranometer, lambda _: 0.0, ntc, lambda _: rail_v]

    def one_wire(self, moment: float) -> Path:
        """A folder like the kernel's, as of `moment`. Each DS18B20 is within 0.5 °C."""
        places: dict[str, Twin] = {
            name: twin for twin in TWINS for name in getattr(self._parts, f"ds18b20_{twin}")
        }
        folder = Path(self._scratch.name)
        for name, twin in (places or dict.fromkeys(_USUAL_IDS, "ref")).items():
            temp = self._temp(twin, moment) + stream(self._seed, name).uniform(-0.5, 0.5)
            fault = self._faults.ds18b20.get(name)
            sixteenths = round((85 if fault == "reset" else temp) * 16)
            pad = sixteenths.to_bytes(2, "little", signed=True) + bytes.fromhex("4b467fff0c101c")
            if fault == "grounded":
                sixteenths, pad = 0, bytes(9)
            (folder / name).mkdir(exist_ok=True)
            (folder / name / "w1_slave").write_text(
                f"{pad.hex(' ')} : crc={pad[-1]:02x} {'NO' if fault == 'crc' else 'YES'}\n"
                f"{pad.hex(' ')} t={int(sixteenths * 1000 / 16)}\n"
            )
        return folder

    @cached_property
    def _scratch(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="station-w1-")

    def _temp(self, twin: Twin, moment: float) -> float:
        time = self._true_time(moment)
        if self._parts.temperature == "noct":
            return self._world.air_temp(time)
        return self._world.back_temp(twin, time)
