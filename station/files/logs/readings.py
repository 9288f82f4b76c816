"""A log's rows as the station's readings, gated as its own are."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from station.files.logs.reader import Log
from station.files.logs.rows import FLAG_BITS
from station.records import Flag
from station.settings.module import Module
from station.settings.site import Gates

_BITS = FLAG_BITS | {Flag.LOW_LIGHT: 16}
_FLAG_TEXTS = np.array(
    [" ".join(flag.value for flag in Flag if bits & _BITS[flag]) for bits in range(32)], object
)


def reading_batches(
    log: Log, module: Module, gates: Gates, k_ref: float, size: int
) -> Iterator[dict[str, Sequence[Any]]]:
    """Up to `size` rows at a time, under the names of `Reading`'s fields. NaN is missing.

    This is `soiling.ratio.assess` for whole columns, and a test holds the two together.
    """
    for start in range(0, len(log), size):
        part = log.rows(start, start + size)
        g_ref, g_test = part.irradiances(module, k_ref)
        dim = g_ref < gates.min_irradiance
        ratio = np.divide(g_test, g_ref, out=np.full(len(part), np.nan), where=~dim)
        bits = dim * _BITS[Flag.LOW_LIGHT]
        if part.flags is None:
            bits |= (np.isnan(g_ref) | np.isnan(g_test)) * _BITS[Flag.SENSOR_FAULT]
        else:
            bits |= part.flags
        stated = np.ones(len(part)) if part.k_ref is None else part.k_ref
        amperes = part.unit == "A"
        numbers = {
            "isc_ref": (part.ref if amperes else None, 6),
            "isc_test": (part.test if amperes else None, 6),
            "temp_ref": (part.ref_temp, 3),
            "temp_test": (part.test_temp, 3),
            "g_ref": (g_ref, 3),
            "g_test": (g_test, 3),
            "soiling_ratio": (ratio, 6),
            "rain_mm": (part.rain, 6),
        }
        yield {
            "time": part.time.tolist(),
            "flags": _FLAG_TEXTS[bits].tolist(),
            "k_ref": (k_ref * np.where(stated > 0, stated, 1.0)).tolist(),
        } | {
            name: np.round(values.astype(np.float64), digits).tolist()
            for name, (values, digits) in numbers.items()
            if values is not None
        }
