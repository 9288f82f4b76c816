"""Whether the system clock can be believed, and setting it: NTP, else the RTC, else the modem."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from station.clock import boot_time
from station.errors import CardFullError, HardwareError, StationError, StorageError
from station.scheduler.context import Station, log
from station.scheduler.job import Job
from station.scheduler.reporting.links import network_time
from station.sensors.chips.rtc import RtcReading, read_rtc, set_rtc
from station.sensors.hardware import Hardware
from station.storage.tables.boots import (
    end_rtc_run,
    knows_rtc_start,
    note_rtc_start,
    note_true_start,
)
from station.storage.tables.state import get_state, set_state
from station.storage.tables.untimed import anything_waits
from station.text import Text

# A minute's error does not matter to a ratio, and the DS3231 takes a year to drift that far.
AGREEMENT_S = 60.0
# A clock that says another year has never been set: chips start at 2000, modems at 1980 or 2004.
YEARS = range(2020, 2070)
_RTC_RESET_S = 3.0
_COUNT_FROM = datetime(2000, 1, 1, tzinfo=UTC)
_MODEM_ASKED, _ASK_MODEM_EVERY_S = "clock.modem_asked", 3500.0


def clock_is_trusted(station: Station, rtc: RtcReading | None, rtc_lead_s: float | None) -> bool:
    """True if NTP sets the clock, the RTC agrees with it, or it has not jumped since either did.

    `rtc_lead_s` is the RTC's time less the system's. An RTC that is wrong is set.
    """
    synchronised = station.rig.board.clock_is_synchronised()
    stopped = rtc is not None and rtc.time is None
    if synchronised or (rtc_lead_s is not None and abs(rtc_lead_s) <= AGREEMENT_S):
        with suppress(CardFullError):
            vouch_for_clock(station)
    elif not _unchanged_since_vouched(station):
        if rtc:
            _tie_boot_to_rtc(station, restart=stopped)
        return False
    if rtc and anything_waits(station.db):
        _tie_boot_to_rtc(station)
    if stopped or abs(rtc_lead_s or 0.0) > (_RTC_RESET_S if synchronised else AGREEMENT_S):
        _set_rtc(station)
    return True


def vouch_for_clock(station: Station) -> None:
    """Trust the system clock from now until it jumps or the machine restarts."""
    if _unchanged_since_vouched(station):
        return
    with station.db.transaction():
        # A boot may have learnt the time and ended before its next reading.
        if (earlier := get_state(station.db, "trusted_clock")) and anything_waits(station.db):
            note_true_start(station.db, *earlier)
        set_state(station.db, "trusted_clock", [station.boot_id, boot_time(station.clock)])


def start_clock(station: Station) -> None:
    """A Pi starts from the time at which it stopped. That is no news, so it makes no event."""
    with suppress(StorageError):
        if not clock_is_trusted(station, None, None):
            _follow_rtc(station)


def set_clock(station: Station, when: datetime, source: str) -> None:
    """Set the system clock and the RTC, and trust them. `source` says where the time is from."""
    step_s = (when - station.clock.now()).total_seconds()
    station.rig.board.host.set_clock(when)
    if station.settings.sensors.rtc and anything_waits(station.db):
        _tie_boot_to_rtc(station)
    _set_rtc(station)
    vouch_for_clock(station)
    _note_set(station, source, step_s)


def keep_time(station: Station) -> None:
    """With no NTP, follow the RTC: after a jump, and once a day for the Pi's own drift."""
    if not clock_is_trusted(station, None, None):
        if step_s := _follow_rtc(station):
            _note_set(station, Text("the DS3231"), step_s)
    elif not station.rig.board.clock_is_synchronised() and (
        station.clock.now().timestamp() % 86400 < station.settings.schedule.interval_s
    ):
        _follow_rtc(station, up_to_s=AGREEMENT_S)


def check_rtc(station: Station) -> None:
    """Correct the RTC by NTP, which comes too late for the one soiling test of a short wake."""
    if station.rig.board.clock_is_synchronised():
        rtc = station.rig.use(station.settings, read_rtc)
        lead_s = (rtc.time - station.clock.now()).total_seconds() if rtc.time else None
        clock_is_trusted(station, rtc, lead_s)


def ask_modem_for_time(station: Station) -> None:
    """The last resort, once an hour at most: many operators never send it, and it costs energy."""
    keep_time(station)
    if clock_is_trusted(station, None, None):
        return
    boot, asked = get_state(station.db, _MODEM_ASKED, [None, 0.0])
    uptime_s = station.clock.monotonic()
    if boot == station.boot_id and uptime_s - asked < _ASK_MODEM_EVERY_S:
        return
    set_state(station.db, _MODEM_ASKED, [station.boot_id, uptime_s])
    try:
        when = network_time(station)
    except StationError as error:
        log.info("The modem gave no time. %s", error.message)
        return
    if when and when.year in YEARS and not clock_is_trusted(station, None, None):
        set_clock(station, when, Text("the mobile network"))


def _follow_rtc(station: Station, up_to_s: float = float("inf")) -> float:
    """Bring the system clock to a sound RTC, and trust it. Returns the step that it took."""
    if not station.settings.sensors.rtc:
        return 0.0

    def follow(hardware: Hardware) -> float | None:
        if not (time := _sure_rtc_time(hardware)):
            return None
        step_s = (time - station.clock.now()).total_seconds()
        if abs(step_s) <= _RTC_RESET_S:
            return 0.0
        if time.year not in YEARS or abs(step_s) > up_to_s:
            return None
        # Inside the turn, so that two jobs cannot both take the step.
        hardware.board.host.set_clock(time)
        return step_s

    try:
        step_s = station.rig.use(station.settings, follow)
    except StationError as error:  # the soiling test reports a dead RTC and an untrusted clock
        log.debug("The clock was not set. %s", error.message)
        return 0.0
    if step_s is not None:
        with suppress(CardFullError):
            vouch_for_clock(station)
    return step_s or 0.0


def _sure_rtc_time(hardware: Hardware) -> datetime | None:
    # Read twice: one garbled transfer must not move the clock by years.
    first, time = read_rtc(hardware).time, read_rtc(hardware).time
    if not first or not time or abs((time - first).total_seconds()) > _RTC_RESET_S:
        return None
    return time + timedelta(seconds=0.5)  # the chip drops the fraction


def _tie_boot_to_rtc(station: Station, *, restart: bool = False) -> None:
    """Note when this boot began by the RTC: even from a wrong date, it counts between boots.

    A stopped one is given a date that nobody believes. Only that clears its flag, without which
    the next stop could not be told from this one.
    """

    def start_by_rtc(hardware: Hardware) -> float | None:
        if restart and not read_rtc(hardware).time:
            set_rtc(hardware, _COUNT_FROM)
        time = _sure_rtc_time(hardware)
        return time.timestamp() - station.clock.monotonic() if time else None

    with suppress(HardwareError, CardFullError):  # the next test tries again
        if restart:
            end_rtc_run(station.db)
        elif knows_rtc_start(station.db, station.boot_id):
            return
        if (start := station.rig.use(station.settings, start_by_rtc)) is not None:
            note_rtc_start(station.db, station.boot_id, start)


def _set_rtc(station: Station) -> None:
    if station.settings.sensors.rtc:
        with suppress(CardFullError):
            end_rtc_run(station.db)
        with suppress(HardwareError):  # the next test tries again
            station.rig.use(station.settings, lambda turn: set_rtc(turn, station.clock.now()))


def _note_set(station: Station, source: str, step_s: float) -> None:
    message = Text(
        "The clock was set from {source}, by {seconds:+.0f} s.", source=source, seconds=step_s
    )
    station.note("info", "clock_set", message)


def _unchanged_since_vouched(station: Station) -> bool:
    boot, began = get_state(station.db, "trusted_clock", [None, 0.0])
    return boot == station.boot_id and abs(boot_time(station.clock) - began) <= AGREEMENT_S


# In the soiling test's lane and at its marks, just ahead of it.
CLOCK_JOB = Job("clock", keep_time, lambda settings: settings.schedule.interval_s, "measure")
MODEM_TIME_JOB = Job(
    "modem_time",
    ask_modem_for_time,
    lambda settings: 600 if settings.modem.enabled else None,
    "network",
    offset_s=3,
    at_start=True,
)
