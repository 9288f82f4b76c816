import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.files.logs.reader import Log
from station.files.logs.readings import reading_batches
from station.records import Reading
from station.settings.module import Module
from station.settings.site import Gates
from station.soiling.daily.ratio import assess

currents = st.none() | st.integers(-10, 4000).map(lambda milliamperes: milliamperes / 1000)
temperatures = st.none() | st.integers(-20, 80)


@given(st.lists(st.tuples(currents, currents, temperatures, temperatures), min_size=1))
def test_a_logs_rows_are_gated_as_the_stations_own_readings_are(rows):
    ref, test, ref_temp, test_temp = np.array(rows, float).T
    log = Log(np.arange(len(rows)), ref, test, "A", 1.0, ref_temp, test_temp)
    found = [
        dict(zip(batch, values, strict=True))
        for batch in reading_batches(log, Module(), Gates(), 0.98, size=3)
        for values in zip(*batch.values(), strict=True)
    ]
    for row, stored in zip(rows, found, strict=True):
        faults = ("sensor_fault",) if None in row[:2] else ()
        measured = Reading(datetime.now(UTC), *row, flags=faults, k_ref=0.98)
        own = assess(measured, Module(), Gates()).as_dict()
        assert stored.pop("flags").split() == own["flags"]
        for name in stored.keys() - {"time"}:
            expected = math.nan if own[name] is None else own[name]
            # NumPy and Python may round an exact half in the last digit differently.
            digit = 1e-3 if name.startswith("g_") else 1e-6
            assert stored[name] == pytest.approx(expected, abs=1.01 * digit, nan_ok=True)
