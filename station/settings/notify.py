"""Settings of the Modbus server and the alerts."""

import ipaddress
import re
from dataclasses import dataclass

from station.errors import InputError
from station.settings.option import Section, option
from station.settings.uplink import host_name, web_address
from station.text import Text

ALERT_KINDS = (
    "cleaning_pays",
    "reference_overdue",
    "sensor_fault",
    "low_battery",
    "card_filling",
    "uploads_stalled",
)


def _ip_address(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text.strip()))
    except ValueError:
        raise InputError(
            Text("“{value}” is not an IP address such as 192.168.1.20.", value=text)
        ) from None


def phone_number(number: str) -> str:
    """Its digits, with any leading plus. Raises `InputError`."""
    digits = re.sub(r"[ ().-]", "", number)
    if not re.fullmatch(r"\+?[0-9]{3,20}", digits):
        raise InputError(
            Text("“{number}” is not a phone number such as +56912345678.", number=number)
        )
    return digits


def _phones(numbers: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(phone_number, numbers)))


def _mailbox(text: str) -> str:
    address = text.strip()
    atom, label = r"[\w#$%&'*+/^~-]+", r"[\w-]+"
    if text and not re.fullmatch(rf"{atom}(\.{atom})*@{label}(\.{label})*", address, re.ASCII):
        raise InputError(
            Text("“{value}” is not an e-mail address such as name@example.com.", value=text)
        )
    return address


def _mailboxes(addresses: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_mailbox(address) for address in addresses if address))


def _login(text: str) -> str:
    if not text.isascii():
        raise InputError(Text("A mail server's login can have no accents and no ñ."))
    return text


@dataclass(frozen=True)
class Modbus(Section):
    """Modbus server.

    Read-only Modbus TCP for a SCADA. Modbus has no passwords: keep it on the park's own network.
    """

    enabled: bool = option(False, "Serve Modbus TCP")
    port: int = option(502, "Modbus port", low=1, high=65535)
    word_order: str = option(
        "ABCD",
        "Word order",
        "Of 32-bit values. ABCD sends the high word first, CDAB the low word.",
        choices=("ABCD", "CDAB"),
    )
    missing: str = option(
        "NaN",
        "Missing value",
        "Stands for a value that is missing or stale. Choose -9999 if your SCADA cannot take NaN.",
        choices=("NaN", "-9999"),
        advanced=True,
    )
    day_valid_days: int = option(
        3,
        "Days until a daily ratio is stale",
        "Cloudy days give no ratio, so the last one stands for this long.",
        low=1,
        high=60,
        advanced=True,
    )
    address: str = option(
        "0.0.0.0",
        "Address to listen on",
        "0.0.0.0 is every network that the station is on.",
        advanced=True,
        tidy=_ip_address,
    )


@dataclass(frozen=True)
class Alerts(Section):
    """Alerts.

    One message when a problem starts, and one when it ends. Give a recipient to switch them on.
    """

    sms_to: tuple[str, ...] = option(
        (), "Phones for SMS", "With the country code. SMS needs the modem.", tidy=_phones
    )
    email_to: tuple[str, ...] = option((), "E-mail addresses", tidy=_mailboxes)
    smtp_host: str = option("", "Mail server", "Such as smtp.example.com.", tidy=host_name)
    smtp_port: int = option(587, "Mail server's port", "Usually 587 or 465.", low=1, high=65535)
    smtp_user: str = option("", "Mail user name", tidy=_login)
    smtp_password: str = option("", "Mail password", secret=True, tidy=_login)
    smtp_security: str = option(
        "auto",
        "Mail encryption",
        "auto: TLS on port 465, STARTTLS on any other. none is for a relay with no login.",
        choices=("auto", "starttls", "tls", "none"),
        advanced=True,
    )
    email_from: str = option(
        "",
        "Sender's address",
        "If empty, the mail user name, or else the recipient.",
        advanced=True,
        tidy=_mailbox,
    )
    webhook_url: str = option(
        "",
        "Webhook for alerts",
        "Each alert is posted here as JSON.",
        secret=True,
        tidy=web_address,
    )
    muted: tuple[str, ...] = option((), "Alerts not to send", choices=ALERT_KINDS, advanced=True)
    card_free_pct: float = option(
        10.0, "Least free space on the card", unit="%", low=1, high=90, advanced=True
    )
    stalled_after_h: float = option(
        6.0, "Time until uploads count as stalled", unit="h", low=0.25, high=720, advanced=True
    )

    def problems(self) -> dict[str, str]:
        if self.smtp_security == "none" and self.smtp_user:
            return {"smtp_security": Text("A mail login is only ever sent encrypted.")}
        return {}
