"""When a station that sleeps at night should be awake. Times are Unix seconds."""

from datetime import timedelta

from station.settings.model import Settings
from station.soiling.daily.solar import solar_date, solar_noon, sunrise

# In the middle of the time in which the washer may run.
_WASH_BEFORE_DAWN_S = 3600.0


def next_daylight(settings: Settings, time: float) -> float:
    """`time` itself by day, or with no position set; otherwise the end of that night."""
    latitude, longitude = settings.site.latitude, settings.site.longitude
    if latitude is None or longitude is None:
        return time
    today = solar_date(time, longitude)
    for day in (today, today + timedelta(days=1)):
        noon, rises = solar_noon(day, longitude), sunrise(day, latitude, longitude)
        if rises is None and (latitude > 0) == (4 <= day.month <= 9):  # the midnight sun
            return time
        # Even in the polar night, the station shows that it is alive for an hour.
        dawn = min(noon if rises is None else rises, noon - 1800)
        if time < 2 * noon - dawn:
            break
    return max(time, dawn - (_WASH_BEFORE_DAWN_S if settings.washer.enabled else 0))
