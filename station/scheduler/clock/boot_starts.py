"""When past boots began, from their order and from what counted through them. No I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from station.storage.tables.untimed import Bounds

# What stamps in whole seconds, drift and a time set by hand may leave between true facts.
_SLACK_S = 120.0


@dataclass(frozen=True)
class Boot:
    """In seconds. Its untimed readings lie between the uptimes `first_s` and `last_s`.

    They came `after` and `before` two true times. `start` is its true start, if that is known.
    Boots of one `run` share a counter, which stood at `rtc_start` as each began.
    """

    name: str
    first_s: float | None = None
    last_s: float = 0.0
    after: float = -math.inf
    before: float = math.inf
    start: float | None = None
    run: str | None = None
    rtc_start: float = 0.0


def find_starts(boots: Sequence[Boot]) -> dict[str, Bounds]:
    """The bounds of each start. Boots that have readings must come in the order of those."""
    found = _narrow(boots)
    if any(early > late + _SLACK_S for early, late in found.values()):
        # The counter goes against the order of the readings, so it was set or swapped.
        found = _narrow([replace(boot, run=None) for boot in boots])
    return {name: _bounds(*sides) for name, sides in found.items()}


def _narrow(boots: Sequence[Boot]) -> dict[str, tuple[float, float]]:
    def counter(boot: Boot) -> tuple[str, float]:
        return (boot.run, boot.rtc_start) if boot.run else (boot.name, 0.0)

    # Of each counter, the true time at which it stood at zero: known, or else bounded.
    zeros = {counter(b)[0]: b.start - counter(b)[1] for b in boots if b.start is not None}
    earliest = {counter(boot)[0]: -math.inf for boot in boots}
    latest = dict.fromkeys(earliest, math.inf)
    ordered = [(b, *counter(b), b.first_s) for b in boots if b.first_s is not None]
    reached = -math.inf
    for boot, key, count, first_s in ordered:
        earliest[key] = max(earliest[key], max(reached, boot.after) - count - first_s)
        reached = zeros.get(key, earliest[key]) + count + boot.last_s
    reached = math.inf
    for boot, key, count, first_s in reversed(ordered):
        latest[key] = min(latest[key], min(reached, boot.before) - count - boot.last_s)
        reached = zeros.get(key, latest[key]) + count + first_s

    found = {}
    for boot in boots:
        key, count = counter(boot)
        early, late = earliest[key], min(latest[key], boot.before - count - boot.last_s)
        if boot.start is not None:
            found[boot.name] = (boot.start, boot.start)
        elif key not in zeros:
            # Stamps drop their fraction, so a reading's own may be a second early.
            found[boot.name] = (early + count, late + count + 1)
        elif early - _SLACK_S <= zeros[key] <= late + _SLACK_S:
            found[boot.name] = (zeros[key] + count, zeros[key] + count)
        else:
            found[boot.name] = (math.inf, -math.inf)
    return found


def _bounds(early: float, late: float) -> Bounds:
    if early > late:  # a time that was trusted must have been wrong
        return Bounds(None, None)
    return Bounds(early if math.isfinite(early) else None, late if math.isfinite(late) else None)
