"""The I-V sweep of both modules: on the schedule, or now."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from station.errors import HardwareError, InputError
from station.iv.datasheet import expected_curve
from station.iv.peaks import has_several_peaks
from station.records import TWINS, Flag, Sweep, Twin
from station.scheduler.clock.timekeeping import clock_is_trusted
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.sensors.chips.rtc import read_rtc
from station.sensors.corrections import Correction, Corrections
from station.sensors.loads.kinds import chosen_load
from station.sensors.loads.load import NotDischargedError, Point
from station.sensors.tracer import Trace, trace_curve
from station.settings.model import Settings
from station.settings.module import Module
from station.storage.database import Database
from station.storage.tables.curves import add_sweep, mark_untimed_curve
from station.storage.tables.readings import latest_reading
from station.storage.tables.sensor_calibrations import sensor_calibrations
from station.storage.tables.state import get_state, set_state
from station.text import Text

SHADE = "shade"
SWEEPS_OFF = Text("Scheduled sweeps are off.")
# Five minutes past the hour, and five seconds past the mark of any usual soiling test.
OFFSET_S = 305

_TRIES = 3
# In W/m². In less, not even a forced sweep finds a curve.
_DARK = 30.0
# Once a sweep has begun, the light may fall to this share of the gate: half a pair gives no ratio.
_SLACK = 0.95
_RECENT_S = 900
_READY_AT, _REFUSAL, _FAULT = "load_ready_at", "sweep_refusal", "sweep"


@dataclass
class SweepResult:
    """`ids` are of the stored curves. `skipped` says why there are fewer than two.

    `fault` is of a thermometer: the curves are good, and lack only their temperature.
    """

    ids: list[int] = field(default_factory=list)
    skipped: str | None = None
    fault: str | None = None


def sweep_now(station: Station, *, force: bool = False) -> SweepResult:
    """Trace and store both modules' curves. `fit_now` then analyses them.

    `force` sweeps below the least light too. Raises `InputError` where the settings rule a sweep
    out, and `HardwareError` where a part fails; a curve traced before that is stored.
    """
    settings = station.settings
    if refusal := why_no_sweeps(settings):
        raise InputError(refusal)
    busy = Text("A sweep is already under way. Try again in a minute.")
    with station.folder.lock("sweep", wait_s=60, busy=busy):
        result = _Sweeper(station, settings, force).sweep()
    if not (result.skipped or result.fault):
        _set_fault(station, None)
    return result


def why_no_sweeps(settings: Settings) -> Text | None:
    """What in the settings rules sweeps out, if anything does."""
    if settings.sensors.wiring != "shunt":
        return Text("Sweeps need the shunt wiring: with ACS712 sensors there is no bus for a load.")
    if objections := chosen_load(settings).objections():
        return Text(
            "The modules are beyond the sweep load. {reason} `station size-load` names parts "
            "that suit them; or turn sweep.enabled off.",
            reason=objections[0],
        )
    return None


def corrections_in_force(db: Database) -> Corrections:
    return {(c.sensor, c.source): Correction(c.gain, c.offset) for c in sensor_calibrations(db)}


class _Sweeper:
    """Each trace is one short turn at the hardware; the load rests between them, outside it."""

    def __init__(self, station: Station, settings: Settings, force: bool) -> None:
        self._station, self._settings = station, settings
        self._load = chosen_load(settings)
        self._cost = self._load.cost()
        self._least_light = _DARK if force else settings.sweep.min_irradiance
        self._corrections = corrections_in_force(station.db)
        self._ready_at: float = get_state(station.db, _READY_AT, 0.0)
        self._result = SweepResult()
        self._traced: list[tuple[Sweep, float]] = []

    def sweep(self) -> SweepResult:
        try:
            for twin in TWINS:
                if not self._sweep(twin):
                    break
        finally:
            self._store()
        return self._result

    def _sweep(self, twin: Twin) -> bool:
        """Trace until the light holds and the curve has one peak, or has several twice."""
        gates, peaked_before = self._settings.sweep, False
        for _ in range(_TRIES):
            trace = self._trace(twin)
            if not trace.points:
                self._result.skipped = Text(
                    "Too little light for a sweep: {light:.0f} W/m², and the least is {least:g}.",
                    light=round(max(trace.irradiance, 0)),
                    least=self._least_light,
                )
                return False
            voltage, current = zip(*trace.points, strict=True)
            steady = trace.light_change * 100 <= gates.max_light_change_pct
            peaked = steady and has_several_peaks(voltage, current)
            if settled := steady and (peaked_before or not peaked):
                break
            peaked_before |= peaked
        raised = {
            Flag.LOW_LIGHT.value: trace.irradiance < gates.min_irradiance * _SLACK,
            Flag.UNSTEADY_LIGHT.value: not settled,
            SHADE: settled and peaked,
            Flag.SENSOR_FAULT.value: trace.temp_fault is not None,
        }
        sweep = Sweep(
            time=self._station.clock.now(),
            module=twin,
            load=self._settings.load.kind,
            voltage=voltage,
            current=current,
            irradiance=round(trace.irradiance, 2),
            temp=None if trace.temp is None else round(trace.temp, 2),
            flags=tuple(flag for flag, is_raised in raised.items() if is_raised),
        )
        self._traced.append((sweep, self._station.clock.monotonic()))
        self._result.fault = trace.temp_fault or self._result.fault
        return True

    def _trace(self, twin: Twin) -> Trace:
        with suppress(NotDischargedError):  # a sweep that was cut short may have left it charged
            return self._take_turn(twin)
        return self._take_turn(twin)

    def _take_turn(self, twin: Twin) -> Trace:
        station, settings = self._station, self._settings
        self._rest()
        work = partial(
            trace_curve,
            load=self._load,
            twin=twin,
            corrections=self._corrections,
            expected=partial(_expected_points, settings.module),
            least_light=self._least_light * (_SLACK if self._traced else 1.0),
        )
        limit_s = 30 + 30 * settings.sensors.settle_s + self._longest_s()
        trace = None
        try:
            trace = station.rig.use(settings, work, limit_s)
            return trace
        finally:
            if trace is None or trace.points:
                self._ready_at = station.clock.now().timestamp() + self._cost.rest_s

    def _longest_s(self) -> float:
        """A capacitor fills more slowly in weak light and under shade."""
        return self._cost.seconds * (12 if self._settings.load.kind == "capacitor" else 2)

    def _rest(self) -> None:
        station = self._station
        # Never longer than one rest, whatever the wall clock has done since.
        seconds = min(self._ready_at - station.clock.now().timestamp(), self._cost.rest_s)
        if seconds <= 0:
            return
        if type(station.rig.clock) is type(station.clock):
            for _ in range(math.ceil(seconds)):
                station.clock.sleep(1.0)
                # A daemon that stops closes the database: this then raises, and ends the sweep.
                station.db.value("SELECT 1")
        else:
            # Hardware with a clock of its own spends no real time, but only a turn may move it.
            station.rig.use(self._settings, lambda hardware: hardware.clock.sleep(seconds))

    def _store(self) -> None:
        station, ids = self._station, self._result.ids
        trusted = not self._traced or _clock_is_trusted(station)
        with station.db.transaction():
            for sweep, uptime_s in self._traced:
                if not trusted:
                    sweep = replace(sweep, flags=(*sweep.flags, Flag.CLOCK_UNTRUSTED.value))
                ids.append(add_sweep(station.db, sweep, reference=ids[0] if ids else None))
                if not trusted:
                    mark_untimed_curve(station.db, ids[-1], station.boot_id, uptime_s)
            if self._ready_at:
                set_state(station.db, _READY_AT, self._ready_at)


def _expected_points(module: Module, irradiance: float, temp: float | None) -> Sequence[Point]:
    try:
        return expected_curve(module, irradiance, 45.0 if temp is None else temp).points()
    except InputError:  # a datasheet that is only half typed in: the usual shape will do
        return expected_curve(Module()).points()


def _clock_is_trusted(station: Station) -> bool:
    if clock_is_trusted(station, None, None):
        return True
    with suppress(HardwareError):
        if station.settings.sensors.rtc:
            rtc = station.rig.use(station.settings, read_rtc)
            lead_s = (rtc.time - station.clock.now()).total_seconds() if rtc.time else None
            return clock_is_trusted(station, rtc, lead_s)
    return False


def tidy_up(station: Station) -> None:
    """What must go on even with the schedule off: end a stale fault."""
    if _period(station.settings) is None and _FAULT in station.faults():
        station.set_fault(_FAULT, None, mended=SWEEPS_OFF, code="sweep_fault")


def _sweep_on_schedule(station: Station) -> None:
    """A refusal or a fault is noted when it begins, not at every sweep."""
    if _is_pointless(station):
        return
    refusal = why_no_sweeps(station.settings)
    if refusal != get_state(station.db, _REFUSAL):
        set_state(station.db, _REFUSAL, refusal)
        if refusal:
            station.note("warning", "sweep_refused", refusal)
    if refusal:
        return
    try:
        fault = sweep_now(station).fault
    except HardwareError as error:
        fault = error.message
    if fault:
        _set_fault(station, fault)


def _set_fault(station: Station, fault: str | None) -> None:
    station.set_fault(_FAULT, fault, mended=Text("Sweeps work again."), code="sweep_fault")


def _is_pointless(station: Station) -> bool:
    """The last soiling test found it dark, or has already reported a dead reference module."""
    reading = latest_reading(station.db)
    return (
        reading is not None
        and abs((station.clock.now() - reading.time).total_seconds()) < _RECENT_S
        and (reading.g_ref or 0.0) < station.settings.sweep.min_irradiance / 4
    )


def _period(settings: Settings) -> int | None:
    wired = settings.sensors.wiring == "shunt"
    return settings.sweep.interval_s if settings.sweep.enabled and wired else None


SWEEP_JOB = Job("sweep", _sweep_on_schedule, _period, "hardware", offset_s=OFFSET_S)
