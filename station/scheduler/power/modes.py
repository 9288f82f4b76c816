"""When the station switches itself off, and how it makes sure that it wakes again."""

import math
from collections.abc import Sequence
from contextlib import suppress

from station.errors import HardwareError, StationError, StorageError
from station.records import Check
from station.scheduler.care.host import in_setup_mode, radio_turn
from station.scheduler.care.radio import Radio
from station.scheduler.care.upkeep import UPKEEP_JOB
from station.scheduler.clock.timekeeping import check_rtc, clock_is_trusted
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.jobs import JobRunner, next_mark
from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.power.battery import Battery
from station.scheduler.power.daylight import next_daylight
from station.scheduler.reporting.modem_rest import rest_modem
from station.sensors.chips.rtc import clear_alarm, set_alarm
from station.storage.tables.state import get_state, set_state
from station.text import Text

# The boot that switched itself off, and the time at which it began its last round of jobs.
_OFF = "power.off"
# After a start by hand or a change of the settings, somebody is probably still at work.
_GRACE_S = 300.0
# A shorter rest saves less than the start costs.
SHORTEST_OFF_S = 120.0
# The alarm knows the time of day, and no date.
_LONGEST_OFF_S = 86390.0
_BATTERY_LOOK_S = 7200
# Time to hold the button, at a start that may as well be a flat battery's coming back.
_BUTTON_WAIT_S = 60.0


def was_switched_off(station: Station) -> bool:
    """Whether this start follows the station's own power-off. Ask before a `Power` is made."""
    return get_state(station.db, _OFF) is not None and not is_going_down(station)


def is_going_down(station: Station) -> bool:
    return bool((get_state(station.db, _OFF) or [None])[0] == station.boot_id)


class Power:
    """Make it before the schedule starts, then call `tend` every second or so."""

    def __init__(
        self, station: Station, runner: JobRunner, jobs: Sequence[Job], radio: Radio
    ) -> None:
        self._station, self._runner, self._jobs, self._radio = station, runner, jobs, radio
        self._battery, self._settings = Battery(station), station.settings
        self._last_round = 0.0
        self.woken_by = self._wake()
        uptime_s = station.clock.monotonic()
        self._paused_until = uptime_s + (_GRACE_S if self.woken_by == "button" else 0)
        self._awake_until = uptime_s + (_GRACE_S if self.woken_by == "power" else 0)
        self._going_down = False
        if self.woken_by == "button" and self._battery.resting:
            self.woken_by, self._paused_until = "power", uptime_s + _BUTTON_WAIT_S
        if self.woken_by == "alarm":
            self._set_fault(None)
            self._hold_jobs()  # until it is known whether this wake is a short one

    def tend(self) -> None:
        station, uptime_s = self._station, self._station.clock.monotonic()
        if (settings := station.settings) is not self._settings:
            self._settings, self._paused_until = settings, uptime_s + _GRACE_S
        if MEASURE_JOB.name not in self._runner.finished:
            return
        if self._going_down and uptime_s < self._paused_until:
            return
        try:
            if uptime_s >= self._paused_until and not in_setup_mode(station):
                self._decide()
        finally:
            if not self._going_down:
                self._runner.release("power")

    def _decide(self) -> None:
        station = self._station
        if self._going_down:  # minutes ago, and it is still here
            self._stay_up(Text("The shutdown did not take place."))
            return
        low = self._settings.power.switch_fitted and self._battery.is_low()
        if not low:
            self._battery.set_resting(False)
        if self._seconds_off(low) is None:
            if self._settings.power.mode == "always_on":
                self._set_fault(None)
            return
        try:
            if obstacle := why_no_power_off(station):
                raise HardwareError(obstacle)
            station.rig.use(self._settings, clear_alarm)  # it must answer before anything is said
            self._finish_round(low)
            self._power_off(low)
        except StationError as error:
            self._stay_up(error.message)

    def _seconds_off(self, low: bool) -> float | None:
        """For how long the station should be off from now; `None` if it should stay on."""
        station, settings = self._station, self._settings
        if not low and (
            settings.power.mode == "always_on"
            or station.clock.monotonic() < self._awake_until
            # Both would be lost: readings that the card refused, and the true time of marked ones.
            or station.unstored
            or not clock_is_trusted(station, None, None)
        ):
            return None
        wake = now = station.clock.now().timestamp()
        if self._since_run_s(MEASURE_JOB) > now % settings.schedule.interval_s:
            return None  # a reading is due, or under way
        if low and self._battery.is_nearly_flat():
            # Each look costs charge, and a start may be cut short. One a day, then, at noon.
            noon_s = round(43200 - 240 * (settings.site.longitude or 0))
            wake = next_mark(now + 2 * SHORTEST_OFF_S, 86400, noon_s)
        elif low:
            wake = next_mark(now + 2 * SHORTEST_OFF_S, _BATTERY_LOOK_S)
        elif settings.power.mode == "wake_to_measure":
            wake = next_mark(now, settings.schedule.interval_s)
        if clock_is_trusted(station, None, None):
            # No battery recovers in the dark, either.
            wake = next_daylight(settings, wake)
        return min(wake - now, _LONGEST_OFF_S) if wake - now >= SHORTEST_OFF_S else None

    def _finish_round(self, low: bool) -> None:
        """Do now what the schedule would have done in the minutes after a reading."""
        station, runner = self._station, self._runner
        self._hold_jobs()
        began = station.clock.now().timestamp()
        if not self._battery.resting:
            if low and self._since_run_s(MEASURE_JOB) > 60:
                runner.run_now(MEASURE_JOB)  # the alert goes by the latest reading
            self._battery.set_resting(low)
            due = [job for job in self._jobs if self._is_due(job)]
            if any(job.lane == "network" for job in due):
                with suppress(HardwareError):
                    self._radio.bring_up()
            for job in due:
                runner.run_now(job)
            rest_modem(station)
        runner.run_now(UPKEEP_JOB)
        self._last_round = began

    def _is_due(self, job: Job) -> bool:
        period = job.every_s(self._settings)
        if not period or job.lane == MEASURE_JOB.lane or job is UPKEEP_JOB:
            return False
        if job.at_start:  # these find out for themselves whether there is work
            return True
        now = self._station.clock.now().timestamp()
        return min(self._since_run_s(job), abs(now - self._last_round)) > now % period

    def _since_run_s(self, job: Job) -> float:
        return self._station.clock.monotonic() - self._runner.finished.get(job.name, -math.inf)

    def _power_off(self, low: bool) -> None:
        station = self._station
        check_rtc(station)
        # The round took time. Meanwhile somebody may have come, or the next reading drawn near.
        with radio_turn:
            off_s = self._seconds_off(low)
            if off_s is None or in_setup_mode(station) or station.settings is not self._settings:
                return
            station.rig.use(self._settings, lambda turn: set_alarm(turn, off_s))
            self._remember([station.boot_id, self._last_round])
            station.rig.board.host.power_off()
            self._going_down, self._paused_until = True, station.clock.monotonic() + _GRACE_S

    def _stay_up(self, reason: str) -> None:
        self._going_down, self._paused_until = False, self._station.clock.monotonic() + _GRACE_S
        self._remember(None)
        self._set_fault(_stays_on(reason))

    def _wake(self) -> str:
        station, planned, rang = self._station, False, False
        with suppress(StorageError):
            if planned := was_switched_off(station):
                self._last_round = get_state(station.db, _OFF)[1]
        self._remember(None)
        if self._settings.power.switch_fitted and self._settings.sensors.rtc:
            try:
                rang = station.rig.use(self._settings, clear_alarm)
            except StationError:
                return "power"
        return "alarm" if rang else "button" if planned else "power"

    def _hold_jobs(self) -> None:
        self._runner.hold("power", lambda job: job.lane != MEASURE_JOB.lane)

    def _remember(self, off: list[object] | None) -> None:
        with suppress(StorageError):  # a full card must not keep the station on a dying battery
            if get_state(self._station.db, _OFF) != off:
                set_state(self._station.db, _OFF, off)

    def _set_fault(self, message: str | None) -> None:
        with suppress(StorageError):
            mended = Text("Nothing keeps the station from following its power mode.")
            self._station.set_fault("power", message, mended=mended, code="power_fault")


def why_no_power_off(station: Station) -> Text | None:
    if not station.settings.sensors.rtc:
        return Text("Only the DS3231 can wake it, and sensors.rtc is off.")
    if not station.rig.board.host.can_cut_power():
        return Text("A halt would not cut its power. Run `deploy/install.sh --board`, and restart.")
    return None


def check_power(station: Station) -> list[Check]:
    """For `station doctor`. A station with no power switch has nothing to check."""
    settings, part = station.settings, Text("Power")
    if not settings.power.switch_fitted:
        return []
    if obstacle := why_no_power_off(station):
        return [Check(part, "error", _stays_on(obstacle))]
    advice = []
    if settings.power.low_battery_v is None:
        advice.append(Text("The battery is not watched. Set power.low_battery_v."))
    if settings.power.mode != "always_on" and None in (
        settings.site.latitude,
        settings.site.longitude,
    ):
        advice.append(Text("Set the site's position, so that the station knows when it is night."))
    if settings.power.mode == "wake_to_measure" and settings.schedule.interval_s < 300:
        advice.append(Text("Switching off between readings needs an interval of 300 s or more."))
    well = Check(part, "ok", Text("The power mode is {mode}.", mode=settings.power.mode))
    return [Check(part, "warning", text) for text in advice] or [well]


def _stays_on(reason: str) -> Text:
    return Text("The station cannot switch itself off. {reason}", reason=reason)
