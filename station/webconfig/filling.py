"""How the demo tells the pages that its history is still being made."""

from station.scheduler.context import Station
from station.storage.tables.state import get_state

FILLING = "demo.filling"


def demo_progress(station: Station) -> float | None:
    """The share that is done, or `None` if nothing is being filled in."""
    return get_state(station.db, FILLING) if station.source == "bench" else None
