"""Settings of the uploads and their destinations.

A destination may be switched on before it is filled in, one key at a time. What it still lacks
is told by `station upload` and `station doctor`.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from station.errors import InputError
from station.settings.option import Section, option
from station.text import Text


def host_name(name: str) -> str:
    """A host name or an IP address, in the ASCII that a modem and a certificate need."""
    name = name.strip()
    try:
        plain = name.encode("idna").decode()
    except UnicodeError:
        plain = "?"
    if not re.fullmatch(r"[A-Za-z0-9._-]{0,253}|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*", plain):
        raise InputError(Text("Give only the server's name, such as broker.example.com."))
    return plain


def web_address(url: str) -> str:
    """An http or https URL, or nothing. It may hold a secret, so no message repeats it."""
    url = url.strip()
    if not url:
        return url
    try:
        parts = urlsplit(url)
        good = parts.scheme in ("http", "https") and parts.port != 0 and " " not in url
        good = good and bool(host_name(parts.hostname or ""))
    except (ValueError, InputError):
        good = False
    if not good:
        raise InputError(Text("Write a whole address, such as https://example.com/path."))
    if "@" in parts.netloc:
        raise InputError(Text("Leave the user name and password out of the address."))
    return url


def _base_address(url: str) -> str:
    # People paste the address that ThingSpeak's own pages show for a write.
    base = web_address(url).partition("?")[0]
    return re.sub(r"(/update(\.json)?|/channels/\d+/bulk_update\.json)?/*$", "", base, count=1)


def _key(key: str) -> str:
    if not key.isascii():
        raise InputError(Text("A key has no accents or special signs. Copy it again."))
    return key.strip()


def _full_path(name: str) -> str:
    if "PRIVATE KEY" in name or "-----" in name:  # it would be kept and shown as no secret
        raise InputError(Text("Give the file's path, and not what it holds."))
    # The daemon's working folder is not the user's.
    return str(Path(name.strip()).absolute()) if name.strip() else ""


def _topic_prefix(prefix: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*", prefix):
        raise InputError(Text("Use letters, digits, hyphens, underscores and slashes."))
    return prefix


@dataclass(frozen=True)
class Upload(Section):
    """Uploads."""

    link: str = option(
        "auto",
        "Link",
        "auto: WiFi or Ethernet while the destination answers, else the modem. "
        "network or modem: that one alone.",
        choices=("auto", "network", "modem"),
    )
    imported: bool = option(
        True,
        "Send imported history",
        "Readings from `station import` go by WiFi or Ethernet only, never by modem.",
        advanced=True,
    )
    ca_file: str = option(
        "",
        "Private certificate authority",
        "A PEM file to trust besides the system's, for a server with a certificate of your own.",
        advanced=True,
        tidy=_full_path,
    )
    health_s: int = option(
        600,
        "Time between health reports",
        "By modem, one goes with each batch.",
        unit="s",
        low=10,
        high=86400,
        advanced=True,
    )
    timeout_s: float = option(
        20.0,
        "Wait for a server",
        "By modem, the station waits six times as long.",
        unit="s",
        low=0.1,
        high=300,
        advanced=True,
    )


@dataclass(frozen=True)
class ThingSpeak(Section):
    """ThingSpeak."""

    enabled: bool = option(False, "Send to ThingSpeak")
    channel: int | None = option(None, "Channel ID", "The number on the channel's page.", low=1)
    write_key: str = option(
        "", "Write API key", "On the channel's API Keys tab.", secret=True, tidy=_key
    )
    field8: str = option(
        "none",
        "Field 8",
        "Fields 1 to 7 are fixed. The last can carry one more value of each reading.",
        choices=("none", "supply_v", "case_temp", "rain_mm"),
        advanced=True,
    )
    url: str = option(
        "https://api.thingspeak.com",
        "ThingSpeak server",
        "Change it only for a server of your own.",
        advanced=True,
        tidy=_base_address,
    )
    bulk: bool = option(
        True,
        "Bulk writes",
        "The open-source ThingSpeak server lacks them: switch them off for it.",
        advanced=True,
    )


@dataclass(frozen=True)
class Webhook(Section):
    """Webhook."""

    enabled: bool = option(False, "Send to a webhook")
    url: str = option("", "Webhook address", "Each batch is posted here as JSON.", tidy=web_address)
    token: str = option(
        "", "Webhook token", "Sent as `Authorization: Bearer`.", secret=True, tidy=_key
    )
    compress: bool = option(
        False,
        "Compress by modem",
        "Sends gzip, which the receiver must unpack.",
        advanced=True,
    )


@dataclass(frozen=True)
class Mqtt(Section):
    """MQTT."""

    enabled: bool = option(False, "Send by MQTT")
    host: str = option("", "Broker", "Its name or IP address.", tidy=host_name)
    port: int = option(1883, "Broker's port", "Usually 1883, or 8883 with TLS.", low=1, high=65535)
    tls: bool = option(False, "Use TLS", "Port 8883 always uses it.")
    username: str = option("", "Broker's user name", "In a fleet, the station ID.")
    password: str = option("", "Broker's password", secret=True)
    home_assistant: bool = option(
        True, "Announce to Home Assistant", "Its sensors then appear there by themselves."
    )
    discovery_prefix: str = option(
        "homeassistant", "Home Assistant's discovery prefix", advanced=True, tidy=_topic_prefix
    )
    compress: bool = option(
        False,
        "Compress by modem",
        "Sends gzip, which `station collect` unpacks.",
        advanced=True,
    )
    cert_file: str = option(
        "",
        "Client certificate",
        "A PEM file, for a broker that asks for one, such as AWS IoT Core. It switches TLS on.",
        advanced=True,
        tidy=_full_path,
    )
    key_file: str = option(
        "",
        "Client certificate's key",
        "A PEM file that only the station's user can read. Empty if the certificate's file has it.",
        advanced=True,
        tidy=_full_path,
    )
    key_password: str = option(
        "", "Key's password", "Only for an encrypted key.", secret=True, advanced=True
    )
