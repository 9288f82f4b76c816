from hypothesis import given
from hypothesis import strategies as st

from station.scheduler.power.daylight import next_daylight
from station.settings.model import Settings


@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(1_700_000_000, 2_000_000_000))
def test_anywhere_the_night_ends_within_a_day_and_the_station_then_stays_up(
    latitude, longitude, time
):
    settings = Settings().changed({"site.latitude": latitude, "site.longitude": longitude})
    morning = next_daylight(settings, time)
    assert time <= morning < time + 86400
    if morning > time:
        assert next_daylight(settings, morning + 60) == morning + 60


def test_with_no_position_it_is_never_night():
    assert [next_daylight(Settings(), hour * 3600) for hour in range(24)] == [
        *range(0, 86400, 3600)
    ]
