from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.records import Reading
from station.settings.module import Module
from station.settings.site import Gates
from station.soiling.daily.ratio import assess, effective_irradiance

NOW = datetime(2026, 1, 1, tzinfo=UTC)


def assessed(**values):
    return assess(Reading(NOW, **values), Module(), Gates())


def test_isc_at_stc_is_a_thousand_watts():
    assert effective_irradiance(3.0, 25.0, Module()) == 1000
    assert effective_irradiance(3.0, 45.0, Module()) == pytest.approx(990)


def test_the_published_worked_example_with_like_modules():
    reading = assessed(
        isc_ref=2.022, temp_ref=32.372, k_ref=0.9772, isc_test=1.974, temp_test=31.965
    )
    assert reading.soiling_ratio == pytest.approx(0.9992, abs=0.00005)


@given(st.floats(0.7, 4), st.floats(0.5, 1), st.floats(-10, 80))
def test_the_ratio_depends_on_neither_the_light_nor_a_shared_temperature(isc, share, temp):
    reading = assessed(isc_ref=isc, isc_test=isc * share, temp_ref=temp, temp_test=temp)
    assert reading.soiling_ratio == pytest.approx(share, abs=1e-6)


def test_one_missing_temperature_does_not_shift_the_ratio():
    assert assessed(isc_ref=3.0, isc_test=3.0, temp_ref=60.0).soiling_ratio == 1


def test_a_gated_reading_keeps_its_currents_and_has_no_ratio():
    reading = assessed(isc_ref=0.3, isc_test=0.29)
    assert (reading.isc_test, reading.soiling_ratio, reading.flags) == (0.29, None, ("low_light",))
