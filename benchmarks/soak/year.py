"""The year's course: a calibration, then faults, power modes, cleanings and visits."""

import logging
import random
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.soak.faults import FAULTS, Fault
from benchmarks.soak.judge import SLOT_S, Row, Witness, footprint, judge
from benchmarks.soak.site import START, Site
from station.cli.output import progress
from station.cli.try_out.folder import CLEAN_DAYS
from station.errors import StationError, StorageError
from station.folder import DataFolder
from station.scheduler.measuring.calibration import calibrate_twins
from station.scheduler.measuring.cleaned import note_cleaning
from station.settings.file import change_settings

log = logging.getLogger(__name__)

# The faults keep clear of the calibration, and of the end so that the backlog can go out.
QUIET_START_H, QUIET_END_H = (CLEAN_DAYS + 1) * 24, 24
# Each mode, and the share of the run at which it begins. A wake costs as much as hours of running.
SEASONS = (("always_on", 0), ("off_at_night", 0.5), ("wake_to_measure", 0.87), ("always_on", 0.89))
_AFTER_FAULT_H = 6
_VISIT_EVERY_S = 4 * 3600
_DAYLIGHT = 5.0  # W/m²


def plan(days: int, dice: random.Random) -> list[tuple[float, Fault, float]]:
    """(The hour at which it is due, fault, its hours). A short run has each once, and briefly."""
    short = days < 200
    faults = [fault for fault in FAULTS for _ in range(1 if short else fault.times_a_year)]
    dice.shuffle(faults)
    hours = [min(fault.hours, fault.brief_hours) if short else fault.hours for fault in faults]
    spare = days * 24 - QUIET_START_H - QUIET_END_H - sum(hours) - _AFTER_FAULT_H * len(faults)
    if spare < 0:
        raise SystemExit(f"{days} days are too few for every fault.")
    shares = [dice.expovariate(1) for _ in faults]
    planned, due = [], QUIET_START_H
    for share, fault, length in zip(shares, faults, hours, strict=True):
        due += spare * share / sum(shares)
        planned.append((due, fault, length))
        due += length + _AFTER_FAULT_H
    return planned


class Year:
    def __init__(self, site: Site, witness: Witness, days: int, day_done):
        self.site, self.witness, self._days, self._day_done = site, witness, days, day_done
        self._blind = False
        self._logged_until = self._visit_at = START.timestamp()
        site.when_idle = self._when_idle

    @property
    def hour(self) -> float:
        return (self.site.true_now() - START) / timedelta(hours=1)

    def let_pass(self, hours: float) -> None:
        """Each whole ten minutes of it are owed a reading: by day, or if it is always on."""
        site = self.site
        end = site.true_now().timestamp() + hours * 3600
        while (now := site.true_now().timestamp()) < end - 0.001:
            slot = (now + 1) // SLOT_S * SLOT_S + SLOT_S
            site.run(min(slot, end) - now)
            stays_on = site.station and site.station.settings.power.mode == "always_on"
            lit = site.world.irradiance(slot) > _DAYLIGHT
            if slot + SLOT_S <= end and not self._blind and (stays_on or lit):
                self.witness.expect_reading(slot)

    def suffer(self, fault: Fault, hours: float, dice: random.Random) -> None:
        before = self._count_events(fault.event)
        log.info("Day %.1f: %s", self.hour / 24, fault.name)
        self._blind = fault.blinds
        for wait in fault.strike(self.site, dice, hours):
            self.let_pass(wait)
        self._blind = False
        self.let_pass(1)
        if not self.site.station:  # it switched itself off, and has its say once it is back
            self.site.until_on()
            self.let_pass(1)
        self.witness.faults += 1
        if self._count_events(fault.event) <= before:
            self.witness.unexplained.append(fault.name)

    def _count_events(self, code: str) -> int:
        self.site.until_on()
        return self.site.station.db.value("SELECT count(*) FROM events WHERE code = ?", (code,))

    def _when_idle(self) -> None:
        site, daily = self.site, self.witness.daily
        now = site.true_now().timestamp()
        while self.hour // 24 > len(daily):
            site.see_visitor_off()
            daily.append(footprint())
            log.info("Day %d: %.1f MiB, %d files, %d threads", len(daily), *daily[-1])
            self._day_done()
        self._follow_season()
        if now >= self._visit_at:
            self._visit_at = now + _VISIT_EVERY_S
            self._log_cleanings(now)
            site.send_visitor()

    def _follow_season(self) -> None:
        mode = [mode for mode, since in SEASONS if self.hour >= since * self._days * 24][-1]
        if self.site.station.settings.power.mode != mode:
            with suppress(StationError):  # the file is broken for now
                change_settings(self.site.folder, {"power.mode": mode})

    def _log_cleanings(self, now: float) -> None:
        """The operator notes each cleaning, as soon as the station will take the note."""
        with suppress(StorageError):
            for change in self.site.world.dirt.changes(now):
                if change.kind == "manual" and change.time > self._logged_until:
                    at = datetime.fromtimestamp(change.time, UTC)
                    note_cleaning(self.site.station.db, change.twins[0], self.site.true_now(), at)
                    self._logged_until = change.time


def soak(days: int, seed: int, scratch: Path, reference_every: int = 1) -> list[Row]:
    dice = random.Random(seed)
    faults = plan(days, dice)
    with ExitStack() as stack:
        site = Site(DataFolder(scratch / "station"), seed, reference_every, stack)
        witness = Witness(site, scratch / "witness.db")
        stack.enter_context(closing(witness.book))
        year = Year(
            site, witness, days, stack.enter_context(progress("Soaking", days, "day")).update
        )
        site.boot()
        for _ in range(CLEAN_DAYS):
            year.let_pass(7)
            note_cleaning(site.station.db, "both", site.clock.now())
            year.let_pass(17)
        now = site.clock.now()
        calibrate_twins(site.station.db, site.station.settings, now, start=START, end=now)
        for due, fault, hours in faults:
            year.let_pass(due - year.hour)
            year.suffer(fault, hours, dice)
        # To a whole day, and five minutes more, in which the last reading goes out.
        last_day = max(days, (year.hour + QUIET_END_H - 1) // 24 + 1)
        year.let_pass(last_day * 24 + 0.1 - year.hour)
        witness.book.commit()
        return judge(site, witness)
