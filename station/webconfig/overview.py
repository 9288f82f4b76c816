"""The answer at a glance: the loss, its cost, when to clean, and whether the station is well."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from station.records import Day, Health
from station.scheduler.checks.health import read_health
from station.scheduler.context import Station
from station.soiling.losses import clean_energy_kwh
from station.storage.tables.days import latest_day
from station.text import Text
from station.uplink.status import UplinkStatus, uplink_status
from station.webconfig.filling import demo_progress
from station.webconfig.language import ago, local, moment, number

_HOT_CASE = 70.0
_TOO_EARLY = Text("A cleaning date needs a few more days of readings.")
_LINKS = {"network": Text("WiFi or cable"), "modem": Text("Mobile network")}


@dataclass(frozen=True)
class Answer:
    """The loss as on `date`, ± at 95 %. `advice` is that of the analysis.

    It is of the whole day's energy, or only `at_noon` until the analysis has given that.
    """

    today: date
    date: "date | None" = None
    loss_pct: float | None = None
    uncertainty_pct: float | None = None
    cost_per_day: float | None = None
    flags: tuple[str, ...] = ()
    advice: dict[str, Any] | None = None
    at_noon: bool = False

    @property
    def is_judged(self) -> bool:
        """Whether no cleaning date means that none pays, rather than that it is too early."""
        return self.advice is not None and _TOO_EARLY not in self.advice["message"]

    @property
    def days_to_cleaning(self) -> int | None:
        clean_from = self.advice and self.advice["clean_from"]
        return (date.fromisoformat(clean_from) - self.today).days if clean_from else None


class Fact(NamedTuple):
    """One thing about the station. `problem` says what is wrong with it, if anything is."""

    label: str
    value: str
    problem: str | None = None


def find_answer(station: Station, advice: dict[str, Any] | None) -> Answer:
    today, prices = local(station.clock.now()).date(), station.settings.prices
    day: Day | None = latest_day(station.db)
    if day is None or day.soiling_ratio is None:
        return Answer(today)
    when, loss = day.date, max(100 * (1 - day.soiling_ratio), 0.0)
    uncertainty = None if day.uncertainty is None else 100 * day.uncertainty
    # The analysis's figure is the one in reports and alerts. Until the afternoon it is yesterday's.
    whole = advice and advice.get("energy_loss_pct") is not None
    if advice and whole and (whole := advice["date"] >= str(when - timedelta(days=1))):
        when, loss = date.fromisoformat(advice["date"]), advice["energy_loss_pct"]
        uncertainty = advice["energy_loss_uncertainty"]
    energy = clean_energy_kwh(prices)
    cost = energy * prices.tariff * loss / 100 if energy and prices.tariff else None
    # The loss is shown to a tenth, and cannot be more exact than that.
    uncertainty = None if uncertainty is None else max(uncertainty, 0.1)
    return Answer(today, when, loss, uncertainty, cost, day.flags, advice, at_noon=not whole)


def station_facts(station: Station) -> tuple[list[Fact], list[str]]:
    """The facts, and all that is wrong now."""
    health, settings = read_health(station), station.settings
    uplink = uplink_status(station.db, settings, health.time)
    facts = [
        _clock(health),
        _last_reading(station, health),
        _last_upload(uplink),
        _link(uplink),
        _case(health),
        Fact(Text("Supply"), number(health.supply_v, 1, "V")),
        _card(health, settings.alerts.card_free_pct),
    ]
    problems = [*health.faults, *(fact.problem for fact in facts if fact.problem)]
    return facts, list(dict.fromkeys(problems))


def _clock(health: Health) -> Fact:
    doubt = Text("Nothing confirms the clock. Set it under Settings, Date and time.")
    return Fact(Text("Date and time"), moment(health.time), None if health.clock_trusted else doubt)


def _last_reading(station: Station, health: Health) -> Fact:
    last, interval_s = health.last_reading, station.settings.schedule.interval_s
    late = last and health.time - last > timedelta(seconds=3 * interval_s + 60)
    late = late and demo_progress(station) is None
    problem = Text("Readings have stopped. Check the station under Actions.") if late else None
    return Fact(Text("Last reading"), ago(last), problem)


def _last_upload(uplink: UplinkStatus) -> Fact:
    label = Text("Last upload")
    if not uplink.destinations:
        return Fact(label, Text("Switched off"))
    times = [d.last_success for d in uplink.destinations if d.last_success]
    failures = (
        Text("{destination}: {reason}", destination=d.label, reason=d.error)
        for d in uplink.destinations
        if d.error
    )
    return Fact(label, ago(max(times, default=None)), next(failures, None))


def _link(uplink: UplinkStatus) -> Fact:
    link = _LINKS.get(uplink.link or "", Text("Not used yet"))
    if uplink.link == "modem" and uplink.signal_dbm is not None:
        link = Text("{link}, {signal} dBm", link=link, signal=uplink.signal_dbm)
    return Fact(Text("Link"), link, uplink.modem_error)


def _case(health: Health) -> Fact:
    hot = (health.case_temp or 0) > _HOT_CASE
    problem = Text("The case is very hot. Give it shade.") if hot else None
    return Fact(Text("Case temperature"), number(health.case_temp, 0, "°C"), problem)


def _card(health: Health, least_pct: float) -> Fact:
    full = 100 * health.card_free_bytes < least_pct * health.card_total_bytes
    problem = Text("The card is nearly full. Download a backup and free some space.")
    free = Text("{free:.1f} GB free", free=health.card_free_bytes / 1e9)
    return Fact(Text("Card"), free, problem if full else None)
