"""Settings that turn a ratio into advice."""

from dataclasses import dataclass
from typing import Any

from station.errors import InputError
from station.settings.option import Section, option, pin
from station.text import Text


def _currency(name: str) -> str:
    if not 1 <= len(name.strip()) <= 8:
        raise InputError(Text("Use a short code or sign, such as USD, CLP or €."))
    return name.strip()


@dataclass(frozen=True)
class Prices(Section):
    """Plant and prices.

    Without them the station gives the loss in percent, and no money or cleaning date.
    """

    plant_kwp: float | None = option(
        None,
        "Plant size",
        "The part that this station stands for.",
        unit="kWp",
        low=0.01,
        high=1e8,
        thousands=True,
    )
    yield_kwh_per_kwp: float | None = option(
        None,
        "Yearly yield",
        "Of the clean plant. Sunny sites give 1500 to 2400.",
        unit="kWh/kWp",
        low=100,
        high=4000,
        thousands=True,
    )
    tariff: float | None = option(
        None, "Tariff", "What one kWh earns, in your currency.", low=0.0001, high=1e6
    )
    cleaning_cost: float | None = option(
        None,
        "Cost of a cleaning",
        "For the whole plant, in your currency.",
        low=0,
        high=1e13,
        thousands=True,
    )
    currency: str = option("USD", "Currency", tidy=_currency)


@dataclass(frozen=True)
class Reference(Section):
    """Reference module."""

    clean_every_days: int | None = option(
        7,
        "Days between its cleanings",
        "After this many, the station reminds you and widens the uncertainty. "
        "Leave it empty if the module is kept clean without being logged.",
        low=1,
        high=365,
    )
    kept_clean: bool = option(
        False,
        "Always clean",
        "No dirt on it is allowed for or inferred, and the station sends no reminder.",
    )


@dataclass(frozen=True)
class Washer(Section):
    """Washer.

    An output for a pump or valve that washes the reference module before dawn.
    """

    enabled: bool = option(False, "Wash the reference module")
    every_days: int = option(1, "Days between washes", low=1, high=60)
    run_s: float = option(20.0, "Length of a wash", unit="s", low=1, high=120)
    min_temp: float = option(
        4.0,
        "Least temperature",
        "No wash while the modules are colder, or while their temperature is unknown.",
        unit="°C",
        low=2,
        high=30,
    )
    pin: int = pin(16, "Washer switch")

    def pins(self) -> dict[str, Any]:
        return {"pin": self.pin} if self.enabled else {}
