"""A whole station on the bench, for tests. It runs the real `PiBoard`, Blinka and PureIO."""

from datetime import UTC, datetime

from station.bench.field.world import NoonWorld
from station.bench.running.wiring import virtual_station
from station.cli.prepare.init import BENCH_SITE
from station.settings.model import Settings
from tests.pi.board import PiRig

# Near solar noon at the bench's site.
NOON = datetime(2026, 3, 14, 16, 30, tzinfo=UTC)


def bench_station(folder, db, changes=None, *, world=NoonWorld, start=NOON, seed=1):
    """A station on a virtual clock. Its `rig.board` has the `faults`, `gpio` and `world`."""
    settings = Settings().changed(BENCH_SITE | (changes or {}))
    return virtual_station(folder, db, settings, world(settings, seed, start), start, seed, PiRig)
