"""The daemon's main loop."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from station import __version__
from station.errors import StationError, StorageError
from station.scheduler.care.keepers import Keepers
from station.scheduler.care.watchdog import Watchdog, notify_systemd
from station.scheduler.clock.timekeeping import start_clock
from station.scheduler.context import Station
from station.scheduler.job import Job, Service
from station.scheduler.power.modes import is_going_down, was_switched_off
from station.scheduler.schedule import Schedule
from station.storage.tables.events import last_of
from station.text import Text

_TICK_S = 1.0


def note_start(station: Station) -> None:
    """Take the time from the RTC, and note the start and whether the last run was cut short."""
    start_clock(station)
    message = Text("Station {version} started.", version=__version__)
    with suppress(StorageError):
        if was_switched_off(station):
            return  # a hundred wakes a day are no news
        if last_of(station.db, ("started", "stopped")) == "started":
            message = Text(
                "Station {version} started after a power cut or a crash.", version=__version__
            )
    station.note("info", "started", message)


def run_daemon(
    station: Station, jobs: Sequence[Job], services: Sequence[Service], stop: threading.Event
) -> None:
    """Run the jobs and services, following the settings, until `stop` is set."""
    note_start(station)
    with ExitStack() as stack:
        stack.callback(_note_stop, station)
        for service in services:
            stack.callback(service.close)
        schedule = Schedule(station, jobs)
        stack.callback(schedule.stop)
        keepers = Keepers(station, schedule.runner, jobs)
        watchdog = Watchdog(station, schedule.runner)
        schedule.start()
        stack.enter_context(keepers.running(watchdog))
        notify_systemd("READY=1")
        stack.callback(notify_systemd, "STOPPING=1")
        applied = None
        while not stop.is_set():
            schedule.tend()
            if (settings := station.settings) is not applied:
                applied = settings
                for service in services:
                    try:
                        service.apply(settings)
                    except StationError as error:
                        station.note("error", "service_failed", error.message)
            stop.wait(_TICK_S)


def _note_stop(station: Station) -> None:
    with suppress(StorageError):
        if is_going_down(station):
            return
    station.note("info", "stopped", Text("The station stopped."))
