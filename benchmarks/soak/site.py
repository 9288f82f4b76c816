"""A station left alone: the real daemon on an emulated Pi, started anew at each boot."""

import gc
import math
import os
import shutil
import socket
import uuid
from collections import Counter
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from importlib import import_module
from unittest.mock import patch

from benchmarks.soak.hurry import Hurry
from benchmarks.soak.outside import SPAWN, Outside
from station.bench.field.dirt import Upkeep
from station.bench.field.world import SeededWorld
from station.bench.pi.host import BenchHost
from station.cli.operate.run import services_of
from station.cli.prepare.init import BENCH_SITE
from station.clock import VirtualClock, boot_time
from station.folder import DataFolder
from station.scheduler.care.recovery import open_mended
from station.scheduler.context import Station
from station.scheduler.daemon import run_daemon
from station.scheduler.jobs import JOBS
from station.scheduler.reporting.upload import UPLOAD_JOB
from station.settings.file import LiveSettings, save_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.webconfig.security.access import Access
from tests.pi.board import PiRig

START = datetime(2026, 1, 1, 4, 30, tzinfo=UTC)
# The keepers and the main loop turn this often, and after each start and each jump of the clock.
TICK_S, _TICK_AT_S = 600, 10
_BOOT_S, _LOOK_AT_ALARM_S = 30, 60
_FITTED = {
    "modem.enabled": True,
    "modem.apn": "m2m",
    "modem.patience": 0.03,
    "power.switch_fitted": True,
    "power.low_battery_v": 7.0,
}


def _work(task, path, settings, now):
    module, function = task.split(":")
    with Database(path) as db:
        getattr(import_module(module), function)(db, settings, now)


@dataclass
class _Station(Station):
    """One worker process serves the whole run. Starting thousands would take hours."""

    worker: ProcessPoolExecutor | None = None

    def work(self, task):
        self.worker.submit(_work, task, self.db.path, self.settings, self.clock.now()).result()


class _SharedClock(VirtualClock):
    def __init__(self, true_time):
        super().__init__(START)
        self._true_time = true_time
        self.sleep(0)

    def sleep(self, seconds):
        super().sleep(seconds)
        self._true_time.value = START.timestamp() + self.monotonic()


class _SinceBoot:
    """Its uptime begins now. It is no `VirtualClock`, so chips that are given it keep their own."""

    def __init__(self, clock):
        self.now, self.sleep = clock.now, clock.sleep
        self._clock, self._began = clock, clock.monotonic()

    def monotonic(self):
        return self._clock.monotonic() - self._began


class Site:
    """The station with what surrounds it: the weather, the supply, two links and systemd.

    `station` is `None` while the power is off. `when_idle` follows each turn of the keepers.
    """

    def __init__(self, folder: DataFolder, seed: int, reference_every: int, stack: ExitStack):
        self.folder, self.outside = folder, Outside(stack)
        self.clock = _SharedClock(self.outside.time)
        uploads, wifi_port, server_port, password = self.outside.call("describe").result()
        settings = Settings().changed(BENCH_SITE | uploads | _FITTED)
        save_settings(folder, settings)
        Access(folder).set_password(password)
        upkeep = Upkeep(test_every_days=60, reference_every_days=reference_every)
        self.world = SeededWorld(settings, seed, START, upkeep)
        self.rig = PiRig(
            folder, lambda: settings, _SinceBoot(self.clock), seed, lambda _: self.world
        )
        self.board, self.modem = self.rig.board, self.rig.modem.modem
        self.board.host, self.board.ntp = BenchHost(self.clock), True
        self.modem.network.routes["127.0.0.1", wifi_port] = server_port
        self.board.serial_path(settings.modem.port)  # the emulator's files are there from the start
        # The uploader looks for work every five minutes instead of every one, which halves the run.
        self.jobs = [replace(j, every_s=lambda _: 300) if j is UPLOAD_JOB else j for j in JOBS]
        self.rtc_battery_flat = False
        self.card_pages: int | None = None
        self.when_idle = lambda: None
        self.counts: Counter[str] = Counter()
        self.failed_visits: list[str] = []
        self.station: Station | None = None
        self._visit: Future | None = None
        self._worker = stack.enter_context(ProcessPoolExecutor(1, SPAWN))
        self._systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._systemd.bind(str(folder.path.with_name("systemd")))
        self._systemd.setblocking(False)
        stack.enter_context(patch.dict(os.environ, NOTIFY_SOCKET=self._systemd.getsockname()))
        self._hurry = Hurry(self.clock, stack)
        stack.callback(self._shut_down)

    def true_now(self) -> datetime:
        return START + timedelta(seconds=self.clock.monotonic())

    def boot(self) -> None:
        clock = _SinceBoot(self.clock)
        self.board.host.halted = False
        self._follow_ntp()
        db, live = open_mended(self.folder, clock.now()), LiveSettings(self.folder, lasting=True)
        self.station = _Station(
            self.folder, db, clock, self.rig, live, "bench", boot_id=uuid.uuid4().hex
        )
        self.station.worker = self._worker
        self.limit_card(self.card_pages)
        self._services, self._stop = services_of(self.station, 0), self._hurry.ticking_event()
        daemon = partial(run_daemon, self.station, self.jobs, self._services, self._stop)
        self._hurry.thread(daemon, name="daemon", daemon=True).start()
        self._hurry.settle()
        self.counts["starts"] += 1
        self._tick_at, self._boot_time = self.clock.monotonic() + 1, boot_time(self.clock)

    def run(self, seconds: float) -> None:
        end = self.clock.monotonic() + seconds
        while self.clock.monotonic() < end:
            self._step(end)

    def until_on(self) -> None:
        give_up = self.clock.monotonic() + 2 * 86400
        while not self.station:
            if self.clock.monotonic() > give_up:
                raise TimeoutError(f"The station has not woken by {self.true_now()}.")
            self._step(math.inf)

    def send_visitor(self) -> None:
        """The visit goes on beside the next jobs."""
        self.see_visitor_off()
        self._visit = self.outside.call("visit", self._services[0].port)

    def cut_power(self, seconds: float, meanwhile=lambda: None) -> None:
        """The files stay as they were at that instant, with no clean close."""
        self.see_visitor_off()
        kept = self.folder.path / "instant"
        kept.mkdir()
        for pattern in ("*.db", "*.db-wal"):
            for path in self.folder.path.glob(pattern):
                shutil.copy(path, kept)
        self._shut_down()
        for path in kept.iterdir():
            path.replace(self.folder.path / path.name)
        kept.rmdir()
        self._stay_off(seconds)
        if self.rtc_battery_flat:
            self.board.rtc.lose_power()
        meanwhile()
        self.boot()

    def limit_card(self, pages: int | None) -> None:
        self.card_pages = pages
        if self.station:
            self.station.db.rows(f"PRAGMA max_page_count = {pages or 2**30}")

    def set_wifi(self, up: bool) -> None:
        self.outside.call("set_wifi", up).result()
        self.board.ntp = up

    def _step(self, end: float) -> None:
        """Up to the next thing that happens, but not beyond `end`."""
        clock = self.clock
        if not self.station:
            self._stay_off(_LOOK_AT_ALARM_S)
            if self.board.rtc.alarm_pin_low():
                self._stay_off(_BOOT_S)
                self.boot()
            return
        self._follow_ntp()
        if abs(boot_time(clock) - self._boot_time) > 0.1:
            self._tick_at = min(self._tick_at, clock.monotonic() + 1)
            self._boot_time = boot_time(clock)
        due = self._hurry.next_due()
        clock.sleep(min(due, self._tick_at, end + 1e-6) - clock.monotonic())
        if due <= min(self._tick_at, end):
            self._hurry.run_due()
        elif self._tick_at <= end:
            self._tick()

    def _tick(self) -> None:
        self._was_fed()
        self._hurry.tick()
        self.counts["ticks"] += 1
        self.counts["ticks unfed"] += not self._was_fed()
        into_s = (self.clock.now().timestamp() - _TICK_AT_S + 0.5) % TICK_S
        self._tick_at = self.clock.monotonic() + TICK_S - into_s + 0.5
        self.when_idle()
        if self.board.host.halted:
            self.counts[f"halts in {self.station.settings.power.mode}"] += 1
            self._shut_down()

    def _was_fed(self) -> bool:
        heard = []
        with suppress(BlockingIOError):
            while True:
                heard += self._systemd.recv(4096).split()
        return b"WATCHDOG=1" in heard

    def _stay_off(self, seconds: float) -> None:
        self.clock.sleep(seconds)
        # A Pi has no clock of its own: it starts again from the time at which it stopped.
        self.clock.jump(-seconds)

    def _follow_ntp(self) -> None:
        error = (self.true_now() - self.clock.now()).total_seconds()
        if self.board.ntp and abs(error) > 0.5:
            self.clock.jump(error)

    def see_visitor_off(self) -> None:
        if self._visit:
            self.counts["visits"] += 1
            self.failed_visits += filter(None, [self._visit.result()])
            self._visit = None

    def _shut_down(self) -> None:
        if not self.station:
            return
        self.see_visitor_off()
        self._stop.set()
        self._hurry.settle()
        for db in filter(None, (self.station.db, self.station.second_copy)):
            db.close()
        self.station = self._services = None
        self.board.gpio.cleanup()
        self.board.restart()
        # The process lives on, and the dead daemon must not stay in it. What leaked does.
        gc.collect()
