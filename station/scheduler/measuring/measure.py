"""The main job: one soiling test, stored."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from station.clock import Clock, boot_time
from station.errors import HardwareError, StorageError
from station.records import Flag, Reading
from station.scheduler.analysing.days import refresh_days_briefly
from station.scheduler.care.recovery import mending
from station.scheduler.clock.retiming import retime_all
from station.scheduler.clock.timekeeping import clock_is_trusted
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.sensors.hardware import Hardware
from station.sensors.twins import Measured, measure_twins
from station.settings.model import Settings
from station.soiling.daily.ratio import assess
from station.storage.database import Database
from station.storage.rescaling import give_k_in_force
from station.storage.safekeeping.aside import IDENTITY
from station.storage.safekeeping.second_copy import copy_new_readings
from station.storage.tables.calibrations import k_ref_at
from station.storage.tables.readings import add_reading
from station.storage.tables.state import get_state
from station.storage.tables.untimed import mark_untimed
from station.text import Text

PARTS = {
    "buses": Text("Buses and pins"),
    "adc": Text("ADS1115 converter"),
    "isc_ref": Text("Reference module current"),
    "isc_test": Text("Test module current"),
    "temp_ref": Text("Reference module temperature"),
    "temp_test": Text("Test module temperature"),
    "rtc": Text("DS3231 clock"),
}


class SoilingTest(NamedTuple):
    """A soiling test that is not stored yet."""

    reading: Reading
    measured: Measured
    uptime_s: float
    # When the machine started, in Unix seconds, by the clock that stamped the reading.
    boot_time: float


def measure(station: Station) -> Reading:
    """Test the twins once, and commit the reading before anything else uses it."""
    return store_test(station, run_test(station))


def run_test(station: Station) -> SoilingTest:
    """Measure both modules once. A failure of the hardware gives a flagged reading."""
    settings, clock = station.settings, station.clock
    time, uptime_s = clock.now(), clock.monotonic()

    def take_turn(hardware: Hardware) -> Measured:
        nonlocal time, uptime_s
        time, uptime_s = clock.now(), clock.monotonic()  # the turn may have been slow to come
        return measure_twins(hardware)

    try:
        measured = station.rig.use(settings, take_turn, 20 + 20 * settings.sensors.settle_s)
    except HardwareError as error:
        measured = Measured(faults={"buses": error.message})
    rtc, time = measured.rtc, _by_present_clock(clock, time, uptime_s)
    rtc_lead_s = (rtc.time - time).total_seconds() if rtc and rtc.time else None
    trusted = clock_is_trusted(station, rtc, rtc_lead_s)
    time = _by_present_clock(clock, time, uptime_s)
    reading = _reading(station, settings, measured, time, trusted)
    reading = assess(reading, settings.module, settings.gates)
    return SoilingTest(reading, measured, uptime_s, time.timestamp() - uptime_s)


def store_test(station: Station, test: SoilingTest) -> Reading:
    _insert(station, test)
    _follow_up(station, test)
    return test.reading


def measure_unattended(station: Station) -> None:
    """As `measure`, but it mends the storage, and holds in memory what still cannot be stored."""
    test = mending(station, lambda: run_test(station))
    station.unstored.append(lambda: _insert(station, test))
    while station.unstored:
        mending(station, station.unstored[0])
        station.unstored.popleft()
    with suppress(StorageError):  # the upkeep, which follows, deals with the copy's troubles
        if "card" not in station.faults():
            _copy_readings(station)
    mending(station, lambda: _follow_up(station, test))


def _copy_readings(station: Station) -> None:
    if copy := station.second_copy:
        copy_new_readings(station.db, copy)
    elif station.folder.second_copy.exists():
        # The upkeep opens it, and after a wake that is held back until this test is over.
        own = get_state(station.db, IDENTITY)
        with Database(station.folder.second_copy) as copy:
            if own is not None and get_state(copy, IDENTITY) == own:
                copy_new_readings(station.db, copy)


def _insert(station: Station, test: SoilingTest) -> None:
    with station.db.transaction():
        reading_id = add_reading(station.db, test.reading)
        if Flag.CLOCK_UNTRUSTED in test.reading.flags:
            mark_untimed(station.db, reading_id, station.boot_id, test.uptime_s)
        else:  # a calibration may have come since the test
            give_k_in_force(station.db, [reading_id])


def _follow_up(station: Station, test: SoilingTest) -> None:
    _note_faults(station, test)
    trusted = Flag.CLOCK_UNTRUSTED not in test.reading.flags
    doubt = Text(
        "Nothing confirms the time, so readings are marked and will be re-timed. Connect a "
        "network, or set the time on the web page. The DS3231's coin cell may be flat."
    )
    mended = Text("The time is confirmed.")
    station.set_fault("time", None if trusted else doubt, mended=mended, code="clock_untrusted")
    if trusted:
        retime_all(station, test.boot_time)
        refresh_days_briefly(station.db, station.settings, station.clock.now())


def _by_present_clock(clock: Clock, time: datetime, uptime_s: float) -> datetime:
    """NTP may set the clock in the middle of a test, above all in the first one of a boot."""
    step_s = boot_time(clock) + uptime_s - time.timestamp()
    return time + timedelta(seconds=step_s) if abs(step_s) > 1 else time


def _reading(
    station: Station, settings: Settings, measured: Measured, time: datetime, trusted: bool
) -> Reading:
    raised = {
        Flag.UNSTEADY_LIGHT: measured.light_change * 100 > settings.gates.max_light_change_pct,
        Flag.CLIPPED: measured.clipped,
        Flag.SENSOR_FAULT: bool(measured.faults),
        Flag.CLOCK_UNTRUSTED: not trusted,
    }
    return Reading(
        time=time.replace(microsecond=0),
        isc_ref=_rounded(measured.isc.get("ref"), 5),
        isc_test=_rounded(measured.isc.get("test"), 5),
        temp_ref=_rounded(measured.temp.get("ref"), 2),
        temp_test=_rounded(measured.temp.get("test"), 2),
        flags=tuple(flag for flag, is_raised in raised.items() if is_raised),
        k_ref=k_ref_at(station.db, time if trusted else datetime.max.replace(tzinfo=time.tzinfo)),
        case_temp=measured.rtc.case_temp if measured.rtc else None,
        supply_v=_rounded(measured.supply_v, 2),
        source=station.source,
    )


def _note_faults(station: Station, test: SoilingTest) -> None:
    measured, known = test.measured, station.faults()
    if measured.power_cycled:
        message = Text("A sensor was stuck. Cutting its supply for a moment freed it.")
        station.note("warning", "sensor_reset", message)
    for part, name in PARTS.items():
        if part in measured.faults or (part in known and _was_tried(test, part)):
            mended = Text("{part}: working again.", part=name)
            station.set_fault(part, measured.faults.get(part), mended=mended, code="sensor_fault")


def _was_tried(test: SoilingTest, part: str) -> bool:
    """A broken module cable or a welded switch cannot show at night, so night mends neither."""
    if part.startswith("isc_"):
        return test.reading.g_ref is not None and Flag.LOW_LIGHT not in test.reading.flags
    return "buses" not in test.measured.faults


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


MEASURE_JOB = Job(
    "measure",
    measure_unattended,
    lambda settings: settings.schedule.interval_s,
    "measure",
    at_start=True,
)
