"""The soiling test's measurements. One dead sensor costs only the values that depend on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from statistics import fmean

from station.errors import HardwareError
from station.records import TWINS, Twin
from station.sensors.chips.pt1000 import read_module_temp
from station.sensors.chips.rtc import RtcReading, read_rtc
from station.sensors.hardware import Hardware
from station.sensors.meters import METERS, Current
from station.sensors.names import MODULE, MODULE_TERMINAL
from station.text import Text

# In this order a steady change in the light gives both twins the same mean.
REF_TEST_TEST_REF: tuple[Twin, ...] = ("ref", "test", "test", "ref")


@dataclass
class Measured:
    """`faults` names each part that failed: `adc`, `isc_ref`, `temp_test`, `rtc` and so on."""

    isc: dict[Twin, float] = field(default_factory=dict)
    temp: dict[Twin, float] = field(default_factory=dict)
    # The largest spread of one twin's conversions, as a share of their mean.
    light_change: float = 0.0
    clipped: bool = False
    supply_v: float | None = None
    rtc: RtcReading | None = None
    faults: dict[str, str] = field(default_factory=dict)
    power_cycled: bool = False

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """Note a failure of this part and carry on."""
        try:
            yield
        except HardwareError as error:
            self.faults[name] = error.message


def measure_twins(hardware: Hardware) -> Measured:
    """Read every sensor. If one fails, cut the sensors' supply and read them all once more."""
    measured = _read_all(hardware)
    if measured.faults and hardware.power_cycle():
        failed = measured.faults
        measured = _read_all(hardware)
        measured.power_cycled = len(measured.faults) < len(failed)
    return measured


def read_supply(hardware: Hardware) -> float:
    """The battery's voltage."""
    sample = hardware.adc.read(3, up_to_v=2.048, rate=128)
    return sample.volts * hardware.settings.sensors.supply_divider


def _read_all(hardware: Hardware) -> Measured:
    measured, sensors = Measured(), hardware.settings.sensors
    if sensors.rtc:
        with measured.part("rtc"):
            measured.rtc = read_rtc(hardware)
    with measured.part("adc"):
        measured.supply_v = read_supply(hardware)
        _read_currents(hardware, measured)
    for twin in TWINS if sensors.temperatures else ():
        with measured.part(f"temp_{twin}"):
            measured.temp[twin] = read_module_temp(hardware, twin)
    return measured


def _read_currents(hardware: Hardware, measured: Measured) -> None:
    meter = METERS[hardware.settings.sensors.wiring](hardware)
    samples: dict[Twin, list[Current]] = {}
    for twin in TWINS:
        with measured.part(f"isc_{twin}"):
            meter.zero(twin)
            samples[twin] = []
    for twin in REF_TEST_TEST_REF:
        if twin in samples:
            with measured.part(f"isc_{twin}"):
                # Taken out first, so that a failure leaves no half of the order behind.
                samples[twin] = samples.pop(twin) + meter.short_circuit(twin)
    spreads = {}
    for twin, currents in samples.items():
        amperes = [current.amperes for current in currents]
        measured.isc[twin], spreads[twin] = fmean(amperes), max(amperes) - min(amperes)
        measured.clipped |= any(current.clipped for current in currents)
    _drop_dead_module(measured, hardware.settings.module.string_i_sc)
    changes = (spreads[twin] / mean for twin, mean in measured.isc.items() if mean > 0)
    measured.light_change = max(changes, default=0.0)


def _drop_dead_module(measured: Measured, i_sc: float) -> None:
    """A twin that is dark, or reversed, beside a lit one is a broken wire and not dirt."""
    brightest = max(map(abs, measured.isc.values()), default=0.0)
    for twin, amperes in list(measured.isc.items()):
        if brightest > 0.1 * i_sc and amperes < 0.03 * brightest:
            del measured.isc[twin]
            measured.faults[f"isc_{twin}"] = Text(
                "{module}: {amperes:.2f} A in daylight. Check its cable, fuse and polarity at "
                "terminal {terminal}, and that nothing covers it.",
                module=MODULE[twin],
                amperes=amperes,
                terminal=MODULE_TERMINAL[twin],
            )
