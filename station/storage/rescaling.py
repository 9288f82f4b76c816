"""Bringing stored readings to a new K, a few at a time. Any process can finish what one began."""

from collections.abc import Iterable

from station.storage.database import Database
from station.storage.slices import ROWS_TO_WRITE, one_of_many, slice_end
from station.storage.stale_days import mark_stale
from station.storage.tables.state import get_state, set_state
from station.storage.times import span

_KEYS = {False: "rescaling.own", True: "rescaling.imported"}
_BEGINNING, _END = span(None, None)
_K_IN_FORCE = (
    "coalesce((SELECT made.k_ref FROM calibrations made WHERE imported = (source = 'import') "
    "AND made.id >= :first AND (applies_from IS NULL OR applies_from <= readings.time) "
    "ORDER BY made.id DESC LIMIT 1), {})"
)
_RESCALE = (
    "UPDATE readings SET g_ref = round(g_ref * {k} / k_ref, 3), k_ref = {k}, "
    "soiling_ratio = round(soiling_ratio * k_ref / {k}, 6) WHERE {rows} AND k_ref <> {k}"
)
_SLICE = _RESCALE.format(
    k=_K_IN_FORCE.format("readings.k_ref"),
    rows="time >= :next AND time < :end AND +id <= :newest AND (source = 'import') = :imported",
)
_ONE = _RESCALE.format(k=_K_IN_FORCE.format("1.0"), rows="id = :id")


def begin_rescaling(db: Database, first: int, since: int, *, imported: bool) -> None:
    """Note that the readings from the time `since` owe the calibrations from id `first` on."""
    with db.transaction():
        owed = get_state(db, _KEYS[imported]) or {"first": first, "since": since}
        since = min(since, owed["since"])
        # An import that comes later brings a K of its own.
        newest = db.value("SELECT max(id) FROM readings") or 0
        owed = {"first": min(first, owed["first"]), "since": since, "next": since, "newest": newest}
        set_state(db, _KEYS[imported], owed)


def restart_rescaling(db: Database) -> None:
    """For readings that were put together from two moments."""
    begin_rescaling(db, 0, _BEGINNING, imported=False)
    if owed := get_state(db, _KEYS[True]):
        set_state(db, _KEYS[True], owed | {"next": owed["since"]})


def is_rescaling(db: Database) -> bool:
    return any(get_state(db, key) for key in _KEYS.values())


def finish_rescaling(db: Database) -> None:
    """Do what is owed, and leave the days of those readings marked as stale."""
    for imported, key in _KEYS.items():
        while get_state(db, key):
            with one_of_many(db) as connection:
                # Read again under the lock: another process may be at the same work.
                if owed := get_state(db, key):
                    end = slice_end(db, owed["next"], ROWS_TO_WRITE)
                    limits = {"end": _END if end is None else end, "imported": imported}
                    connection.execute(_SLICE, owed | limits)
                    set_state(db, key, None if end is None else owed | {"next": end})
                    if end is None:
                        mark_stale(db, owed["since"])


def give_k_in_force(db: Database, ids: Iterable[int]) -> None:
    """Bring a few of the station's own readings to the K that holds at their times."""
    with db.transaction() as connection:
        connection.executemany(_ONE, ({"id": number, "first": 0} for number in ids))
