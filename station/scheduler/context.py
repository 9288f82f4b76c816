"""What a job has to work with."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module

from station.clock import Clock
from station.errors import CardFullError, StorageError
from station.folder import DataFolder
from station.records import Event, Level, Source
from station.scheduler.worker import run_in_worker
from station.sensors.rig import Rig
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.events import add_event
from station.storage.tables.state import get_state, set_state

log = logging.getLogger("station")


@dataclass
class Station:
    """One station's folder, database, clock and hardware. `settings` is always current."""

    folder: DataFolder
    db: Database
    clock: Clock
    rig: Rig
    read_settings: Callable[[], Settings]
    source: Source = "station"
    # Simulations do the worker's tasks in their own process, which is much faster.
    inline_worker: bool = False
    # Tells one start of the machine from the next: uptimes compare only within one.
    boot_id: str = ""
    # Open only in the daemon, which keeps it up.
    second_copy: Database | None = None
    # What the card refused, oldest first: each call stores one thing, and is tried again.
    unstored: deque[Callable[[], object]] = field(default_factory=lambda: deque(maxlen=5000))

    @property
    def settings(self) -> Settings:
        return self.read_settings()

    def note(self, level: Level, code: str, message: str) -> None:
        """Log an event and store it. It never fails: the card may be what the event is about."""
        log.log(logging.getLevelNamesMapping()[level.upper()], "%s", message)
        store = partial(add_event, self.db, Event(self.clock.now(), level, code, message))
        try:
            store()
        except CardFullError:
            self.unstored.append(store)
        except StorageError as error:
            log.error("The event was not stored. %s", error.message)

    def faults(self) -> dict[str, str]:
        """What is wrong now, by the part that it is wrong with."""
        return dict(get_state(self.db, "faults", {}))

    def set_fault(self, part: str, message: str | None, *, mended: str, code: str) -> None:
        """Keep a part's fault, or `None`, and note only its start and its end (as `mended`)."""
        if (part in self.faults()) == (message is not None):
            return
        with self.db.transaction():
            faults = self.faults()
            if message is None:
                faults.pop(part, None)
                self.note("info", f"{code}_ended", mended)
            else:
                if message not in faults.values():  # one cause can break two parts
                    self.note("error", code, message)
                faults[part] = message
            set_state(self.db, "faults", faults)

    def work(self, task: str) -> None:
        """Run `module:function` with (database, settings, now) where NumPy and pandas may load.

        That is a short-lived process, so the daemon never holds their memory.
        """
        if self.inline_worker:
            module, function = task.split(":")
            getattr(import_module(module), function)(self.db, self.settings, self.clock.now())
        else:
            run_in_worker(task, self.folder, self.settings, self.clock.now())
