"""Puts a station on the bench: in real time for `--bench`, or on a virtual clock."""

import uuid
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import TypeVar

from station.bench.field.dirt import Upkeep
from station.bench.field.world import NoonWorld, SeededWorld, World
from station.bench.modems.attach import attach_modem
from station.bench.pi.host import BenchHost, HostedBoard
from station.clock import Clock, VirtualClock
from station.folder import DataFolder
from station.scheduler.context import Station
from station.sensors.hardware import Hardware
from station.sensors.rig import Rig
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.state import get_state, set_state

Result = TypeVar("Result")

# A bench with no history has gathered a fortnight's dirt, so that there is something to see.
_HEAD_START = timedelta(days=19)


class BenchRig(Rig):
    """A rig on the bench. Change the wiring or the modules in the settings, and it is rebuilt."""

    board: HostedBoard
    board_kind = HostedBoard

    def __init__(
        self,
        folder: DataFolder,
        settings: Callable[[], Settings],
        clock: Clock,
        seed: int,
        make_world: Callable[[Settings], World],
    ) -> None:
        self._settings, self._outer_clock = settings, clock
        self._seed, self._make_world = seed, make_world
        self._host = BenchHost(clock)
        board = self._build(settings())
        super().__init__(board, board.clock, folder)

    def use(
        self, settings: Settings, work: Callable[[Hardware], Result], limit_s: float = 15.0
    ) -> Result:
        if settings is not self.board.settings and _wired(settings) != _wired(self.board.settings):
            self.board = self._build(settings)
            self.clock = self.board.clock
        self.board.catch_up()
        return super().use(settings, work, limit_s)

    def _build(self, settings: Settings) -> HostedBoard:
        board = self.board_kind(settings, self._make_world(settings), self._outer_clock, self._seed)
        board.host = self._host
        self.modem = attach_modem(board, self._settings)
        return board


def _wired(settings: Settings) -> tuple[object, ...]:
    place = (settings.site.latitude, settings.site.longitude)
    return (place, settings.module, settings.sensors, settings.pins, settings.load, settings.bench)


def remember_world(db: Database, seed: int, start: datetime, upkeep: Upkeep) -> None:
    """Store what fixes the weather and the dirt, so that `--bench` carries the history on."""
    set_state(db, "bench", {"seed": seed, "start": start.isoformat(), "upkeep": asdict(upkeep)})


def live_rig(
    folder: DataFolder, db: Database, settings: Callable[[], Settings], clock: Clock
) -> BenchRig:
    if get_state(db, "bench") is None:
        remember_world(db, settings().bench.seed, clock.now() - _HEAD_START, Upkeep())
    known = get_state(db, "bench")

    def make_world(current: Settings) -> World:
        kind = NoonWorld if current.bench.light == "noon" else SeededWorld
        start = datetime.fromisoformat(known["start"])
        return kind(current, known["seed"], start, Upkeep(**known["upkeep"]))

    return BenchRig(folder, settings, clock, known["seed"], make_world)


def virtual_station(
    folder: DataFolder,
    db: Database,
    settings: Settings,
    world: World,
    start: datetime,
    seed: int,
    rig_kind: type[BenchRig] = BenchRig,
) -> Station:
    """A station whose time begins at `start` and passes only as fast as its jobs are run."""
    clock = VirtualClock(start)
    rig = rig_kind(folder, lambda: settings, clock, seed, lambda _: world)
    return Station(
        folder,
        db,
        clock,
        rig,
        lambda: settings,
        "bench",
        inline_worker=True,
        boot_id=uuid.uuid4().hex,
    )
