"""Switches an idle modem off. Whatever needs it next switches it on again."""

from contextlib import suppress

from station.errors import StationError
from station.scheduler.context import Station
from station.scheduler.job import Job
from station.scheduler.reporting.links import switch_modem_off
from station.settings.model import Settings


def rest_modem(station: Station) -> None:
    with suppress(StationError):  # a modem that does not answer is the uploads' to report
        switch_modem_off(station)


def _every_s(settings: Settings) -> int | None:
    return 300 if settings.modem.enabled and settings.power.modem_off_when_idle else None


# In the network lane, so it waits for an upload or an alert that is under way.
MODEM_REST_JOB = Job("modem_rest", rest_modem, _every_s, "network", offset_s=55)
