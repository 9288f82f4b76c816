"""An emulated Pi with the station's chips on its buses."""

import errno
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from station.bench.chips.ads1115 import BenchAds1115
from station.bench.chips.ds3231 import BenchDs3231
from station.bench.chips.max31865 import BenchMax31865
from station.bench.chips.sweep_sensors import SweepSensors
from station.bench.electrics.circuit import HallCircuit, ShuntCircuit
from station.bench.electrics.loads import BenchLoad, BenchMosfet, BenchRelayBank
from station.bench.electrics.prodigit import BenchProdigit
from station.bench.faults import Faults
from station.bench.field.world import World
from station.bench.pi.buses import BenchI2C, BenchSPI, I2CChip, SPIChip
from station.bench.pi.gpio import BenchGpio
from station.clock import Clock, VirtualClock
from station.records import TWINS, Twin
from station.settings.model import Settings


class BenchBoard:
    """Wired as `settings` say, with each part's errors drawn from `seed`.

    The chips always live on the virtual `self.clock`, which the drivers must be given too. When
    the station runs in real time, that clock catches up before each turn: so a busy
    computer cannot spoil a measurement that a real chip would have timed by itself.
    """

    def __init__(self, settings: Settings, world: World, clock: Clock, seed: int) -> None:
        self.settings, self.world, self.seed = settings, world, seed
        self.clock = clock if isinstance(clock, VirtualClock) else VirtualClock(clock.now())
        self.faults = Faults()
        self.gpio = BenchGpio()
        self.ntp = False
        # Each port of the settings, and what starts its emulator and gives the path of its pty.
        self.serial_ports: dict[str, Callable[[], str]] = {}

        self._outer_clock = clock
        self._outer_lead = clock.monotonic() - self.clock.monotonic()
        self._origin = clock.now().timestamp() - self.clock.monotonic()

        wiring = ShuntCircuit if settings.sensors.wiring == "shunt" else HallCircuit
        self.circuit = wiring(settings, world, self.gpio, self.faults, self.true_time, seed)
        self.adc = BenchAds1115(
            "ads1115",
            self.circuit.adc_pins(),
            self.circuit.case_temp,
            self.sensors_powered,
            self.clock,
            self.faults,
            seed,
        )
        self.rtc = BenchDs3231(
            lambda: self.true_time(self._outer_moment()),
            lambda: self.circuit.case_temp(self.clock.monotonic()),
            self.faults,
            seed,
        )
        self.i2c_chips: dict[int, I2CChip] = {settings.sensors.adc_address: self.adc}
        if settings.sensors.rtc:
            self.i2c_chips[0x68] = self.rtc
        self._rtds = [self._fit_rtd(twin) for twin in TWINS if settings.sensors.temperatures]
        if settings.pins.sensor_supply is not None:
            self.gpio.watch(settings.pins.sensor_supply, self._supply_changed)
        self._fit_sweep_sensors()
        if isinstance(self.circuit, ShuntCircuit):
            self.load = self.circuit.load = self._fit_load(self.circuit)

    @property
    def one_wire(self) -> Path:
        return self._sweep_sensors.one_wire(self.clock.monotonic())

    def true_time(self, moment: float | None = None) -> float:
        """Unix seconds, whatever the station's clock says, now or at a `clock.monotonic()`."""
        return self._origin + (self.clock.monotonic() if moment is None else moment)

    def sensors_powered(self) -> bool:
        pin = self.settings.pins.sensor_supply
        return pin is None or self.gpio.levels.get(pin, False)

    def catch_up(self) -> None:
        """Bring the chips' clock up to the station's."""
        self.clock.sleep(self._outer_moment() - self.clock.monotonic())

    def open_i2c(self) -> BenchI2C:
        return BenchI2C(self.i2c_chips, self.clock, self.faults)

    def open_spi(self) -> BenchSPI:
        return BenchSPI(self._selected_rtd, self.faults)

    def release(self, pins: Iterable[int]) -> None:
        """Each process has a bench of its own, so there is nobody to hand the pins to."""

    def serial_path(self, port: str) -> str:
        if port not in self.serial_ports:
            raise FileNotFoundError(errno.ENOENT, "Nothing on the bench is plugged in here", port)
        return self.serial_ports[port]()

    def clock_is_synchronised(self) -> bool:
        return self.ntp

    def _outer_moment(self) -> float:
        return self._outer_clock.monotonic() - self._outer_lead

    def _fit_sweep_sensors(self) -> None:
        self._sweep_sensors = SweepSensors(
            self.settings, self.world, self.faults, self.true_time, self.seed
        )
        second_adc = BenchAds1115(
            "ads1115_2",
            self._sweep_sensors.adc_pins(),
            self.circuit.case_temp,
            self.sensors_powered,
            self.clock,
            self.faults,
            self.seed,
        )
        self.i2c_chips.setdefault(self.settings.conditions.adc_address, second_adc)

    def _fit_load(self, circuit: ShuntCircuit) -> BenchLoad:
        load, common = self.settings.load, (self.clock, self.faults, self.seed)
        if load.kind == "mosfet":
            return BenchMosfet(self.settings, self.gpio, *common)
        if load.kind == "relays":
            bank = BenchRelayBank(self.settings, self.sensors_powered, *common)
            self.i2c_chips[load.relay_address] = bank
            return bank
        if load.kind == "prodigit":
            instrument = BenchProdigit(circuit.operating_point, *common)
            self.serial_ports[load.port] = instrument.plug_in
            return instrument
        return circuit.fit_capacitor(self.clock)

    def _fit_rtd(self, twin: Twin) -> tuple[int, str, BenchMax31865]:
        chip = BenchMax31865(
            twin,
            partial(self._back_temp, twin),
            self.settings.sensors.rtd_reference_ohm,
            self.clock,
            self.faults,
            self.seed,
        )
        pin = getattr(self.settings.pins, f"rtd_{twin}")
        self.gpio.watch(pin, chip.select_changed)
        return pin, f"max31865_{twin}", chip

    def _back_temp(self, twin: Twin, moment: float) -> float:
        return self.world.back_temp(twin, self.true_time(moment))

    def _selected_rtd(self) -> SPIChip | None:
        for pin, name, chip in self._rtds:
            if self.gpio.levels.get(pin) is False and name not in self.faults.missing:
                return chip if self.sensors_powered() else None
        return None

    def _supply_changed(self, on: bool) -> None:
        if not on:
            self.faults.cut_sensor_supply()
            self.adc.reset()
            for _, _, chip in self._rtds:
                chip.reset()
