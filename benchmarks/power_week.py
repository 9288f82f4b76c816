"""A cloudy week on a small battery, in each power mode: does the station stop and return safely?

Every job of the daemon runs on a virtual clock. The power goes only when the emulated host
halts, and returns only when the emulated DS3231 pulls its alarm pin low.
"""

import argparse
import logging
import sys
import tempfile
import time
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from station.bench.electrics.battery import BenchBattery
from station.bench.field.world import SeededWorld
from station.bench.running.wiring import virtual_station
from station.cli.prepare.init import BENCH_SITE
from station.folder import DataFolder
from station.records import Flag
from station.scheduler.care.keepers import Keepers
from station.scheduler.care.recovery import is_sound, open_mended
from station.scheduler.daemon import note_start
from station.scheduler.job import Job
from station.scheduler.jobs import JOBS, JobRunner
from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.virtual import run_for
from station.settings.file import save_settings
from station.settings.model import Settings
from station.settings.power import MODES
from station.storage.database import Database
from station.storage.tables.curves import sweeps_between
from station.storage.tables.events import recent_events
from station.storage.tables.readings import count_readings, latest_reading, readings_between
from tests.servers.thingspeak import ThingSpeak

# Midwinter, at about nine in the morning at the bench's site.
START = datetime(2026, 6, 15, 13, 0, tzinfo=UTC)
DAY_S = 86400
ON_BATTERY = {"power.switch_fitted": True, "power.low_battery_v": 7.0}
# Estimates, at the battery. The jobs' own computing time is counted into the start.
IDLE_W, BUSY_W, OFF_W = 0.8, 1.3, 0.01
START_S, HALT_S = 60, 10


class CloudyWorld(SeededWorld):
    """From the first midnight, for `dull_days`, only `share` of the light gets through."""

    share, dull_days = 0.1, 7.0

    def irradiance(self, time):
        return super().irradiance(time) * self._through(time)

    def light_on(self, twin, time):
        return super().light_on(twin, time) * self._through(time)

    def _through(self, time):
        since_s = time - START.timestamp() - 15 * 3600
        return self.share if 0 <= since_s < self.dull_days * DAY_S else 1.0


class _PowerGoneError(Exception):
    pass


@dataclass
class Tally:
    starts: int = 0
    # Times that the protection board had to cut the power under a running Pi.
    brownouts: int = 0
    lowest_charge: float = 1.0
    # Each reading as it was first stored, and the true time of that.
    taken: list = field(default_factory=list)


class PoweredSite:
    """A station on the bench, behind the board's power switch."""

    def __init__(self, folder, changes, battery=None, start=START):
        self.folder, self.battery, self.tally = folder, battery or BenchBattery(), Tally()
        settings = Settings().changed(BENCH_SITE | changes)
        save_settings(folder, settings)
        self.world = CloudyWorld(settings, 1, start)
        db = Database(folder.database, durable=False)
        self.station = virtual_station(folder, db, settings, self.world, start, 1)
        self.clock, self.board = self.station.clock, self.station.rig.board
        self.on = False
        self._counted_to = 0.0
        self.switch_on()

    def run(self, seconds):
        end = self.clock.monotonic() + seconds
        while (left := end - self.clock.monotonic()) > 0.01:
            if self.on:
                keep = Job("keep", lambda _: None, lambda _: 60, "measure", offset_s=5)
                with suppress(_PowerGoneError):
                    run_for(self.station, (*JOBS, keep), left, self._run)
            else:
                was_connected = self.battery.connected
                self._pass(min(left, 15), OFF_W)
                rings = self.board.rtc.alarm_pin_low()
                if self.battery.connected and (rings or not was_connected):
                    self.switch_on()

    def switch_on(self):
        """As the alarm, the button or a reconnected battery does."""
        self._pass(START_S if self.tally.starts else 0, BUSY_W)
        if self.tally.starts:
            # A Pi starts again from the time at which it stopped.
            self.clock.jump((self._stopped - self.clock.now()).total_seconds())
            db = open_mended(self.folder, self.clock.now())
            self.station = replace(self.station, db=db, boot_id=uuid.uuid4().hex, second_copy=None)
        self.on, self.board.host.halted = True, False
        self.tally.starts += 1
        note_start(self.station)
        self.runner = JobRunner(self.station)
        self.keepers = Keepers(self.station, self.runner, JOBS)
        with suppress(_PowerGoneError):
            for job in JOBS:
                if job.at_start and job.every_s(self.station.settings):
                    self._run(job)

    def close(self):
        for db in filter(None, (self.station.db, self.station.second_copy)):
            db.close()

    def _run(self, job):
        self._pass(0, IDLE_W)
        if self.battery.connected:
            self.runner.run(job)
            if job is MEASURE_JOB:
                self.tally.taken.append((latest_reading(self.station.db), self.board.true_time()))
            self.keepers.tend()
        if self.board.host.halted or not self.battery.connected:
            self._pass(HALT_S, BUSY_W)
            self.close() if self.battery.connected else self._brown_out()
            self.board.gpio.cleanup()
            self.on, self._stopped = False, self.clock.now()
            raise _PowerGoneError

    def _brown_out(self):
        """The files stay as they are at this instant, with no clean close."""
        self.tally.brownouts += 1
        paths = [*self.folder.path.glob("*.db"), *self.folder.path.glob("*.db-wal")]
        instant = {path: path.read_bytes() for path in paths}
        self.close()
        for path, content in instant.items():
            path.write_bytes(content)

    def _pass(self, seconds, watts):
        """Let time pass, and charge to the battery all that has passed since the last call."""
        self.clock.sleep(seconds)
        passed, self._counted_to = self.clock.monotonic() - self._counted_to, self.clock.monotonic()
        self.battery.run(passed, watts, self.world.irradiance(self.board.true_time()))
        self.board.circuit.battery_v = self.battery.volts
        self.tally.lowest_charge = min(self.tally.lowest_charge, self.battery.charge)


def cloudy_spell(folder, mode, share, battery=None, dull_days=7, changes=None):
    """A fine day, the dull ones, and fine ones until noon of the second."""
    with ThingSpeak(lambda: datetime.fromtimestamp(site.board.true_time(), UTC)) as server:
        settings = ON_BATTERY | {"power.mode": mode} | (changes or {})
        site = PoweredSite(folder, settings, battery)
        # The server's rate limit needs the site's clock, so the uploads are switched on after.
        uploading = site.station.settings.changed(server.settings())
        site.station.read_settings = lambda: uploading
        site.world.share, site.world.dull_days = share, dull_days
        site.run((dull_days + 2) * DAY_S + 3 * 3600 + 300)
        site.close()
    with Database(folder.database) as db, Database(folder.second_copy) as copy:
        stored = list(readings_between(db))
        codes = Counter(event.code for _, event in recent_events(db, 100_000))
        kept = {(reading.time, reading.isc_ref, reading.isc_test) for reading in stored}
        return {
            "Wh a day": round(site.battery.drawn_wh * DAY_S / site.clock.monotonic(), 1),
            "lowest charge %": round(100 * site.tally.lowest_charge),
            "starts": site.tally.starts,
            "readings": len(stored),
            "curves": len(list(sweeps_between(db))),
            "shutdowns": codes["battery_shutdown"],
            "returns": codes["battery_recovered"],
            "brownouts": site.tally.brownouts,
            "faults": {
                "lost": sum(
                    (r.time, r.isc_ref, r.isc_test) not in kept for r, _ in site.tally.taken
                ),
                "mistimed": sum(
                    abs(r.time.timestamp() - true) > 10 or Flag.CLOCK_UNTRUSTED in r.flags
                    for r, true in site.tally.taken
                ),
                "not in the second copy": len(stored) - count_readings(copy),
                "not uploaded": len(stored) - len(server.entries),
                "damaged": int(not is_sound(db)),
                "failed jobs": codes["job_failed"] + codes["power_fault"],
                "never came back": codes["battery_shutdown"] - codes["battery_recovered"],
            },
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mode", choices=MODES)
    args, failed = parser.parse_args(), False
    logging.getLogger("station").setLevel(logging.ERROR)
    print("10 Wp in midwinter. Targets: no fault; no brownout in the first week, and a shutdown")
    print("and a return in the second.")
    # The second is made to run every mode down: under snow, say, and with worn cells.
    for share, capacity_wh in ((0.2, 19), (0.02, 12)):
        print(f"A week with {100 * share:g} % of the light, on {capacity_wh} Wh")
        for mode in [args.mode] if args.mode else MODES:
            began = time.process_time()
            with tempfile.TemporaryDirectory() as path:
                result = cloudy_spell(
                    DataFolder(Path(path)), mode, share, BenchBattery(capacity_wh)
                )
            faults = {name: count for name, count in result.pop("faults").items() if count}
            failed |= bool(faults) or (
                not result["shutdowns"] if share < 0.1 else result["brownouts"] > 0
            )
            figures = ", ".join(f"{name} {value}" for name, value in result.items())
            spent = time.process_time() - began
            print(f"  {mode}: {figures}; faults: {faults or 'none'} ({spent:.0f} s of CPU)")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
