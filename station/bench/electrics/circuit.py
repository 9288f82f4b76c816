"""The wiring between the modules and the ADS1115: switches, shunt or Hall sensors, dividers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from station.bench.chips.acs712 import BenchAcs712
from station.bench.chips.ads1115 import Signal
from station.bench.electrics import parts
from station.bench.electrics.loads import BenchCapacitor, BenchLoad, Supply
from station.bench.faults import Faults
from station.bench.field.world import World
from station.bench.noise import Wander, stream
from station.bench.pi.gpio import BenchGpio
from station.clock import Clock
from station.records import TWINS, Twin
from station.settings.model import Settings


class Circuit(ABC):
    """What both wirings share. Moments are those of the bench clock's `monotonic()`."""

    def __init__(
        self,
        settings: Settings,
        world: World,
        gpio: BenchGpio,
        faults: Faults,
        true_time: Callable[[float], float],
        seed: int,
    ) -> None:
        self.battery_v = 7.9
        self._settings, self._world, self._gpio, self._faults = settings, world, gpio, faults
        self._true_time, self._seed = true_time, seed
        self._dice = stream(seed, "circuit")
        self._loop_ohm = {t: parts.SHORT_LOOP_OHM + self._dice.uniform(-0.01, 0.01) for t in TWINS}
        self._supply_share = self._tolerance(0.01) / settings.sensors.supply_divider

    @abstractmethod
    def adc_pins(self) -> list[Signal]:
        """What inputs A0 to A3 of the ADS1115 are wired to."""

    def closed(self, switch: str) -> bool:
        """Whether the switch of that name in the settings' `pins` conducts."""
        pins = self._settings.pins
        driven = self._gpio.levels.get(getattr(pins, switch)) == pins.active_high
        return driven or switch in self._faults.welded

    def connected(self) -> list[Twin]:
        """The modules whose switch is closed."""
        return [t for t in TWINS if self.closed(f"select_{t}") and t not in self._faults.unplugged]

    def case_temp(self, moment: float) -> float:
        time = self._true_time(moment)
        air = self._world.air_temp(time)
        return air + 3 + 0.4 * (self._world.cell_temp("ref", time) - air)

    def _short_circuit(self, twin: Twin, moment: float) -> float:
        lit = self._world.lit(twin, self._true_time(moment))
        return lit.current_at(0.0, self._loop_ohm[twin])

    def _battery(self, _moment: float) -> float:
        return self.battery_v * self._supply_share

    def _tolerance(self, share: float) -> float:
        return self._dice.uniform(1 - share, 1 + share)


class ShuntCircuit(Circuit):
    """Either module is switched to one bus, and the bus to one low-side shunt."""

    load: BenchLoad | None = None

    def fit_capacitor(self, clock: Clock) -> BenchCapacitor:
        capacitor = BenchCapacitor(self._settings, self.closed, self._faults, self._seed)

        def moved(_level: bool) -> None:
            twins = [] if self.closed("short") else self.connected()
            capacitor.switch(self._supply(twins) if twins else None, clock.monotonic())

        for switch in ("select_ref", "select_test", "short", "charge", "discharge"):
            self._gpio.watch(getattr(self._settings.pins, switch), moved)
        return capacitor

    def adc_pins(self) -> list[Signal]:
        sensors = self._settings.sensors
        shunt_ohm = sensors.shunt_ohm * self._tolerance(parts.SHUNT_TOLERANCE)
        shunt_per_c = self._dice.uniform(-50e-6, 50e-6)
        bus_share = self._tolerance(0.001) / sensors.bus_divider

        def shunt(moment: float) -> float:
            current = self.operating_point(moment)[1]
            if not current:
                return 0.0
            return current * shunt_ohm * (1 + shunt_per_c * (self.case_temp(moment) - 25))

        def bus(moment: float) -> float:
            return self.operating_point(moment)[0] * bus_share

        return [shunt, lambda _: 0.0, bus, self._battery]

    def operating_point(self, moment: float) -> tuple[float, float]:
        """Volts on the bus and amperes through the shunt."""
        twins = self.connected()
        if not twins:
            return 0.0, 0.0
        if self.closed("short"):
            current = sum(self._short_circuit(twin, moment) for twin in twins)
            return current * 2 * self._settings.sensors.shunt_ohm, current
        if self.load and (loaded := self.load.draw(self._supply(twins), moment)):
            return loaded
        return max(self._world.lit(twin, self._true_time(moment)).v_oc for twin in twins), 0.0

    def _supply(self, twins: list[Twin]) -> Supply:
        """The bus lies behind each module's cables, fuse and switch: its loop, less the short."""

        def current(volts: float, ohm: float, moment: float) -> float:
            time = self._true_time(moment)
            return sum(
                self._world.lit(twin, time).current_at(
                    volts, ohm + self._loop_ohm[twin] - 2 * parts.SHUNT_OHM
                )
                for twin in twins
            )

        return current


class HallCircuit(Circuit):
    """Each module has a relay that shorts it through an ACS712 of its own."""

    def adc_pins(self) -> list[Signal]:
        self._ripple = Wander(self._seed, "5 V rail", 3.0)
        self._rail_v = 5.05 * self._tolerance(0.01)
        share = self._share()

        def rail(moment: float) -> float:
            return self._rail(moment) * share

        return [self._sensor("ref"), self._sensor("test"), rail, self._battery]

    def _share(self) -> float:
        return self._tolerance(0.01) / self._settings.sensors.acs712_divider

    def _rail(self, moment: float) -> float:
        """The Pi's load moves the rail by 0.3 %, and each relay coil pulls it down by 0.2 %."""
        coils = sum(self.closed(f"select_{twin}") for twin in TWINS)
        return self._rail_v * (1 + 0.003 * self._ripple(moment) - 0.002 * coils)

    def _sensor(self, twin: Twin) -> Signal:
        name, share = f"acs712_{twin}", self._share()
        chip = BenchAcs712(name, self._settings.sensors.acs712_mv_per_a, self._seed)

        def volts(moment: float) -> float:
            if name in self._faults.missing:
                return 0.0
            current = self._short_circuit(twin, moment) if twin in self.connected() else 0.0
            return share * chip.output(current, self._rail(moment), self.case_temp(moment), moment)

        return volts
