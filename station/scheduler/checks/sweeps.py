"""What `station doctor` says of the sweeps. It traces no curve."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from station.errors import HardwareError
from station.records import TWINS, Check
from station.scheduler.context import Station
from station.scheduler.measuring.sweep import SWEEPS_OFF, corrections_in_force, why_no_sweeps
from station.sensors.bus import Bus
from station.sensors.conditions import cell_temp, read_light, read_sensor_temp
from station.sensors.corrections import Corrections, source_of
from station.sensors.hardware import Hardware
from station.sensors.loads.kinds import chosen_load
from station.storage.tables.curves import latest_pair
from station.storage.tables.sensor_calibrations import sensor_calibrations
from station.text import Text

SWEEPS = Text("Sweeps")
_CALIBRATION_LASTS = timedelta(days=365)


def check_sweeps(station: Station) -> list[Check]:
    settings = station.settings
    refusal = why_no_sweeps(settings)
    if refusal and settings.sensors.wiring != "shunt":
        return [Check(SWEEPS, "ok", refusal)]
    if not settings.sweep.enabled:
        return [Check(SWEEPS, "ok", SWEEPS_OFF), *_calibrations(station)]
    if refusal:
        return [Check(SWEEPS, "warning", refusal)]
    return [_readiness(station), *_last_sweep(station), *_calibrations(station)]


def _readiness(station: Station) -> Check:
    try:
        work = partial(_read_conditions, corrections=corrections_in_force(station.db))
        conditions = station.rig.use(station.settings, work, 40)
    except HardwareError as error:
        return Check(SWEEPS, "error", error.message)
    if fault := station.faults().get("sweep"):
        message = Text("{fault} Then try `station sweep`.", fault=fault)
        return Check(SWEEPS, "error", message)
    return Check(SWEEPS, "ok", conditions)


def _read_conditions(hardware: Hardware, corrections: Corrections) -> Text:
    bus = Bus(hardware, corrections)
    chosen_load(hardware.settings).switch_off(bus)
    sensor_temp, _ = (read_sensor_temp(bus, twin) for twin in TWINS)
    light = max(read_light(bus, sensor_temp), 0.0)
    temp = cell_temp(hardware.settings, sensor_temp, light)
    if temp is None:
        return Text("{light:.0f} W/m². With no thermometer there are no STC values.", light=light)
    return Text("{light:.0f} W/m², cells at {temp:.1f} °C.", light=light, temp=temp)


def _last_sweep(station: Station) -> Iterator[Check]:
    if test := latest_pair(station.db).get("test"):
        analysis = test[1].analysis or {}
        if analysis.get("uneven_dirt"):
            yield Check(SWEEPS, "warning", analysis["warnings"][-1])


def _calibrations(station: Station) -> Iterator[Check]:
    for made in sensor_calibrations(station.db):
        in_use = made.source == source_of(made.sensor, station.settings)
        if in_use and station.clock.now() - made.time >= _CALIBRATION_LASTS:
            advice = Text(
                "The calibration of “{sensor}” dates from {date}, a year or more ago. Repeat it "
                "with `station calibrate sensor {sensor}`.",
                sensor=made.sensor,
                date=f"{made.time:%Y-%m-%d}",
            )
            yield Check(SWEEPS, "warning", advice)
