"""Which of a log's rows stay, and in what order."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from station.errors import InputError
from station.files.logs.layout import Layout
from station.files.logs.options import LogOptions
from station.files.logs.rows import FLAG_BITS
from station.files.logs.units import Columns
from station.records import Flag
from station.text import Text


def apply_station_marks(columns: Columns, layout: Layout, options: LogOptions) -> bool:
    """Honour the gates and the K in a station's own file. Returns whether `ref` includes a K."""
    ratio, k_ref = columns.pop("ratio", None), columns.get("k_ref")
    if ratio is not None and not np.isnan(ratio).all():
        columns["test"][np.isnan(ratio)] = np.nan
    calibrated = layout.from_station and (k_ref is None or bool(np.any(k_ref[k_ref > 0] != 1)))
    if k_ref is not None and options.k_ref is not None:
        # The user's K takes the place of the station's.
        np.divide(columns["ref"], k_ref, out=columns["ref"], where=k_ref > 0)
        calibrated = False
        del columns["k_ref"]
    if (flags := columns.get("flags")) is not None:
        gated = FLAG_BITS[Flag.UNSTEADY_LIGHT] | FLAG_BITS[Flag.CLIPPED]
        columns["test"][(flags & gated) > 0] = np.nan
        _keep(columns, (flags & FLAG_BITS[Flag.CLOCK_UNTRUSTED]) == 0)
    return calibrated


def put_in_order(columns: Columns, file: str) -> list[Text]:
    """Sort the rows by time. Of rows with one time, the first that has both readings stays."""
    if not len(columns["time"]):
        raise InputError(Text("{file} has no rows with a trusted time.", file=file))
    if np.any(columns["time"][1:] < columns["time"][:-1]):
        _keep(columns, np.argsort(columns["time"], kind="stable").astype(np.int32))
    time, ref, test = columns["time"], columns["ref"], columns["test"]
    keep = np.append(True, time[1:] != time[:-1])
    if keep.all():
        return []
    whole = ~(np.isnan(ref) | np.isnan(test))
    repeats = np.flatnonzero(~keep & whole)
    firsts = np.searchsorted(time, time[repeats])
    differs = whole[firsts] & ((ref[firsts] != ref[repeats]) | (test[firsts] != test[repeats]))
    blanks, place = np.unique(firsts[~whole[firsts]], return_index=True)
    keep[blanks], keep[repeats[~whole[firsts]][place]] = False, True
    clashes = time[repeats[differs]]
    del time, ref, test
    _keep(columns, keep)
    if not len(clashes):
        return []
    return [
        Text(
            "Rows left out because an earlier one has the same time and other values: {count}. "
            "The first is at {time} UTC. If the logger follows summer time, name its zone "
            "with --tz.",
            count=len(clashes),
            time=f"{datetime.fromtimestamp(int(clashes[0]), UTC):%Y-%m-%d %H:%M}",
        )
    ]


def _keep(columns: Columns, rows: NDArray[np.bool_] | NDArray[np.int32]) -> None:
    # One column at a time, so that only one is ever held twice.
    for role in columns:
        columns[role] = columns[role][rows]
