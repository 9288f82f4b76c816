"""Times by a local clock, which may skip an hour in spring and repeat one in autumn."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

_DAY_S = 86400


def to_utc(time: NDArray[np.int64], local: NDArray[np.bool_], zone: tzinfo) -> int:
    """Move the `local` rows from the zone's clock to UTC, in place. Rows are in file order.

    Returns how many of them have a time that the zone's clocks skipped.
    """
    day = (time // _DAY_S).astype(np.intc)
    first = int(day.min())
    day -= first
    # Many zones change at midnight, so look a little past both ends of each day.
    starts = range(first * _DAY_S, (first + int(day.max()) + 1) * _DAY_S, _DAY_S)
    before = np.array([_offsets(zone, s - 1)[0] for s in starts], np.intc)
    after = np.array([_offsets(zone, s + _DAY_S)[1] for s in starts], np.intc)
    changing = (before != after)[day] & local
    np.subtract(time, before[day], out=time, where=local & ~changing)

    rows = np.flatnonzero(changing)
    if len(rows) and time[rows[0]] > time[rows[-1]]:
        rows = rows[::-1]
    latest: dict[int, int] = {}
    skipped = 0
    for row in rows.tolist():
        stamp = int(time[row])
        offset, later_offset = _offsets(zone, stamp)
        skipped += offset < later_offset
        if offset > later_offset:
            # The hour that comes twice: its second pass begins where the clock steps back.
            if stamp <= latest.get(day[row], 0):
                offset, latest[day[row]] = later_offset, stamp + _DAY_S
            else:
                latest[day[row]] = stamp
        time[row] = stamp - offset
    return skipped


def _offsets(zone: tzinfo, local_s: int) -> tuple[int, int]:
    """The zone's offset at a time on its own clock: before a change there, and after it."""
    moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=local_s)).replace(tzinfo=zone)
    early, late = (moment.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return int(early.total_seconds()), int(late.total_seconds())
