"""The optional washer of the reference module: before dawn, and never in frost."""

from datetime import datetime, timedelta

from station.records import Check, Flag
from station.scheduler.analysing.days import site_longitude
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.sensors.hardware import Hardware
from station.sensors.twins import measure_twins
from station.settings.model import Settings
from station.soiling.daily.solar import day_start, solar_date, sunrise
from station.storage.tables.cleanings import LoggedCleaning, add_cleaning, last_cleaned
from station.storage.tables.readings import latest_reading
from station.storage.tables.state import get_state, set_state
from station.text import Text

_HOUR_S = 3600
# Late enough for the night's lowest temperature to be known; early enough to run off by sunrise.
_EARLIEST_S, _LATEST_S = 1.5 * _HOUR_S, 0.25 * _HOUR_S
# Used with no latitude. Up to 50° north or south, the sun never rises before this solar hour.
_EARLIEST_SUNRISE_H = 4
_DARK = 50.0  # W/m²
_TRIED = "washer.tried"


def wash_if_due(station: Station) -> None:
    """Wash once in the hour before dawn, on the days that the settings say."""
    settings, now, db = station.settings, station.clock.now(), station.db
    longitude = site_longitude(db, settings, now)
    today = solar_date(now.timestamp() + _EARLIEST_S, longitude).isoformat()
    if not settings.washer.enabled or get_state(db, _TRIED) == today:
        return
    if not (_is_before_dawn(settings, now, longitude) and _is_dark(station) and _is_due(station)):
        return
    # Noted first: a station that restarts in the middle of a wash must not empty the tank.
    set_state(db, _TRIED, today)
    refusal = station.rig.use(settings, _wash, settings.washer.run_s + 30)
    if refusal:
        station.note("warning", "wash_skipped", refusal)
    else:
        add_cleaning(db, LoggedCleaning(station.clock.now(), "ref", "washer"))


WASHER_JOB = Job(
    "washer",
    wash_if_due,
    lambda settings: 600 if settings.washer.enabled else None,
    "hardware",
    200,
)


def check_washer(station: Station) -> list[Check]:
    settings, part = station.settings, Text("Washer")
    if not settings.washer.enabled:
        return []
    if not settings.sensors.temperatures:
        return [Check(part, "error", _no_temperature())]
    if settings.site.longitude is None or settings.site.latitude is None:
        advice = Text("Set the site's latitude and longitude, so that the washer knows its dawn.")
        return [Check(part, "warning", advice)]
    return [Check(part, "ok", Text("It runs before dawn, on GPIO {pin}.", pin=settings.washer.pin))]


def _wash(hardware: Hardware) -> Text | None:
    """Run the washer, or say why not."""
    washer = hardware.settings.washer
    pump = hardware.switch(washer.pin)
    temperatures = [temp for temp in measure_twins(hardware).temp.values() if temp is not None]
    if not temperatures:
        return _no_temperature()
    if min(temperatures) < washer.min_temp:
        return Text(
            "The washer did not run: at {temp:.1f} °C the water might freeze.",
            temp=min(temperatures),
        )
    pump.on()
    hardware.clock.sleep(washer.run_s)
    pump.off()
    return None


def _no_temperature() -> Text:
    return Text("The washer stays off without a module temperature: it cannot rule out frost.")


def _is_before_dawn(settings: Settings, now: datetime, longitude: float) -> bool:
    day, latitude = solar_date(now.timestamp() + _EARLIEST_S, longitude), settings.site.latitude
    dawn = None if latitude is None else sunrise(day, latitude, longitude)
    if dawn is None:
        dawn = day_start(day, longitude) + _EARLIEST_SUNRISE_H * _HOUR_S
    return _LATEST_S <= dawn - now.timestamp() <= _EARLIEST_S


def _is_dark(station: Station) -> bool:
    """Cold water can crack hot glass, so the clock alone is not believed."""
    latest = latest_reading(station.db)
    if latest is None or Flag.CLOCK_UNTRUSTED in latest.flags:
        return False
    recent = abs(station.clock.now() - latest.time) <= timedelta(hours=2)
    return not recent or (latest.g_ref or 0.0) < _DARK


def _is_due(station: Station) -> bool:
    last = last_cleaned(station.db, "ref")
    wait = timedelta(days=station.settings.washer.every_days, hours=-12)
    return last is None or not timedelta() <= station.clock.now() - last < wait
