"""Settings of the cellular modem."""

import re
from dataclasses import dataclass
from typing import Any

from station.errors import InputError
from station.settings.option import Section, option
from station.settings.option import pin as gpio_pin
from station.text import Text


def _apn(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{0,100}", name.strip()):
        raise InputError(Text("An APN has only letters, digits, dots and hyphens."))
    return name.strip()


def _quotable(word: str) -> str:
    # It goes between the quotes of an AT command, which has no way to escape these.
    if not word.isascii() or len(word) > 64 or set(word) & set('"\\;'):
        raise InputError(
            Text("Use at most 64 characters, with no accents, quotes, semicolons or backslashes.")
        )
    return word


def _sim_pin(digits: str) -> str:
    if not re.fullmatch(r"([0-9]{4,8})?", digits.strip()):
        raise InputError(Text("A PIN has 4 to 8 digits."))
    return digits.strip()


def _interface(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,15}", name.strip()):
        raise InputError(Text("Write auto, none, or an interface's name such as usb0."))
    return name.strip()


@dataclass(frozen=True)
class Modem(Section):
    """Modem."""

    enabled: bool = option(False, "Modem fitted")
    model: str = option(
        "sim7600",
        "Modem model",
        "a6 and sim800 need a 2G network; sim7600 and a7670 use 4G. interface: a USB stick, or "
        "any modem that Linux shows as a network interface.",
        choices=("a6", "sim800", "sim7600", "a7670", "interface"),
    )
    apn: str = option("", "APN", "The access point name from the SIM's operator.", tidy=_apn)
    username: str = option("", "APN user name", "Most operators need none.", tidy=_quotable)
    password: str = option("", "APN password", secret=True, tidy=_quotable)
    pin: str = option(
        "",
        "SIM PIN",
        "Empty if the SIM has none. A wrong one is tried only once.",
        secret=True,
        tidy=_sim_pin,
    )
    budget_mb: float = option(
        30.0,
        "Monthly data budget",
        "Once it is spent, data waits for WiFi or the next month. 0 is no limit.",
        unit="MB",
        low=0,
        high=1_000_000,
    )
    batch_s: int = option(
        3600,
        "Time between uploads by modem",
        "Each connection costs data and battery, so readings go in batches.",
        unit="s",
        low=10,
        high=86400,
    )
    port: str = option(
        "/dev/serial0", "Modem's serial port", "On USB, usually /dev/ttyUSB2.", advanced=True
    )
    baud: int = option(
        115200, "Modem's baud rate", choices=(9600, 19200, 38400, 57600, 115200), advanced=True
    )
    power_key: int | None = gpio_pin(18, "Modem power key", "Empty if it is not wired.")
    reset: int | None = gpio_pin(19, "Modem reset", "Empty if it is not wired.")
    active_high: bool = option(
        True,
        "Modem keys press on a high level",
        "True where a transistor drives them, as on most boards.",
        advanced=True,
    )
    patience: float = option(
        1.0,
        "Patience with the modem",
        "Multiplies each wait for its replies. Raise it on a very slow network.",
        low=0.01,
        high=10,
        advanced=True,
    )
    flight_pin: int | None = gpio_pin(
        None, "Modem flight mode", "It is held low. 4 on Waveshare's HAT with its jumper on."
    )
    context: int | None = option(
        None,
        "Modem's PDP context",
        "For a 4G modem. Empty: the station finds one that works.",
        low=1,
        high=15,
        advanced=True,
    )
    pdp_type: str = option(
        "auto",
        "Modem's PDP type",
        "For a 4G modem. auto: IP, else IPV4V6.",
        choices=("auto", "IP", "IPV4V6", "IPV6"),
        advanced=True,
    )
    interface: str = option(
        "auto",
        "Modem's network interface",
        "auto: told by its driver. none: no interface is a modem. Or its name, such as usb0.",
        tidy=_interface,
        advanced=True,
    )

    @property
    def has_port(self) -> bool:
        """Whether it takes AT commands from the station."""
        return self.enabled and self.model != "interface"

    def pins(self) -> dict[str, Any]:
        keys = {"power_key": self.power_key, "reset": self.reset, "flight_pin": self.flight_pin}
        return keys if self.has_port else {}
