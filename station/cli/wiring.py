"""Puts a `Station` together, on the Pi's hardware or on the bench. Nothing else knows which."""

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from station.cli.options import data_folder
from station.clock import SystemClock
from station.records import Source
from station.scheduler.care.recovery import open_mended
from station.scheduler.context import Station
from station.sensors.pi import PiBoard
from station.sensors.rig import Rig
from station.settings.file import LiveSettings
from station.storage.database import Database
from station.storage.sources import refuse_mixing


@contextmanager
def open_station(
    args: argparse.Namespace, *, hardware: bool = True, unattended: bool = False
) -> Iterator[Station]:
    """The station in --data, in real time.

    With `hardware`, for commands that measure, it fails at once where there are no pins.
    `unattended`, for the daemon, it mends a damaged database and outlasts broken settings.
    """
    folder, clock = data_folder(args), SystemClock()
    settings = LiveSettings(folder, lasting=unattended)
    bench = getattr(args, "bench", False)
    db = open_mended(folder, clock.now()) if unattended else Database(folder.database)
    with db, _signals_interrupt():
        if bench:
            from station.bench.running.wiring import live_rig

            if hardware:
                refuse_mixing(db, "bench")
            rig: Rig = live_rig(folder, db, settings, clock)
        else:
            rig = Rig(PiBoard(), clock, folder)
            if hardware:
                _ = rig.board.gpio
                refuse_mixing(db, "station")
        source: Source = "bench" if bench else "station"
        yield Station(folder, db, clock, rig, settings, source, boot_id=_boot_id())


def _boot_id() -> str:
    path = Path("/proc/sys/kernel/random/boot_id")
    return path.read_text().strip() if path.exists() else ""


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that the switches get opened."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGTERM, signal.SIGHUP) if on_main_thread else ()
    # An ignored signal stays ignored: that is how `nohup` works.
    handled = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    before = [signal.signal(number, signal.default_int_handler) for number in handled]
    try:
        yield
    finally:
        for number, handler in zip(handled, before, strict=True):
            signal.signal(number, handler)
