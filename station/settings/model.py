"""All the settings, and the one way to change them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cache
from typing import Any, get_type_hints

from station.errors import InputError, SettingsError
from station.settings.analysis import Prices, Reference, Washer
from station.settings.hardware import Bench, Pins, Sensors
from station.settings.modem import Modem
from station.settings.module import Module
from station.settings.notify import Alerts, Modbus
from station.settings.option import Section, Setting
from station.settings.power import Power, Wifi
from station.settings.site import Gates, Mount, Schedule, Site
from station.settings.sweep import Conditions, Load, Sweeps
from station.settings.uplink import Mqtt, ThingSpeak, Upload, Webhook
from station.settings.web import Web
from station.text import Text

# I2C and SPI0, with the chip selects that the kernel keeps for itself.
_BUS_PINS = (2, 3, 7, 8, 9, 10, 11)


@dataclass(frozen=True)
class Settings:
    site: Site = field(default_factory=Site)
    module: Module = field(default_factory=Module)
    schedule: Schedule = field(default_factory=Schedule)
    gates: Gates = field(default_factory=Gates)
    sensors: Sensors = field(default_factory=Sensors)
    pins: Pins = field(default_factory=Pins)
    sweep: Sweeps = field(default_factory=Sweeps)
    load: Load = field(default_factory=Load)
    conditions: Conditions = field(default_factory=Conditions)
    prices: Prices = field(default_factory=Prices)
    reference: Reference = field(default_factory=Reference)
    washer: Washer = field(default_factory=Washer)
    upload: Upload = field(default_factory=Upload)
    modem: Modem = field(default_factory=Modem)
    thingspeak: ThingSpeak = field(default_factory=ThingSpeak)
    webhook: Webhook = field(default_factory=Webhook)
    mqtt: Mqtt = field(default_factory=Mqtt)
    modbus: Modbus = field(default_factory=Modbus)
    alerts: Alerts = field(default_factory=Alerts)
    wifi: Wifi = field(default_factory=Wifi)
    power: Power = field(default_factory=Power)
    web: Web = field(default_factory=Web)
    bench: Bench = field(default_factory=Bench)
    mount: Mount = field(default_factory=Mount)

    def sections(self) -> dict[str, Section]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def get(self, key: str) -> Any:
        """The value of a key such as `site.latitude`."""
        section, name = find_setting(key).key.split(".")
        return getattr(getattr(self, section), name)

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """A copy with `changes`, typed or as text. Raises `SettingsError` naming each bad key."""
        problems: dict[str, str] = {}
        sections = self.sections()
        for key, raw in changes.items():
            try:
                value = find_setting(key).parse(raw)
            except SettingsError as error:
                problems |= error.problems
            except InputError as error:
                problems[key] = error.message
            else:
                section, name = key.split(".")
                sections[section] = replace(sections[section], **{name: value})
        problems = problems or _conflicts(sections)
        if problems:
            raise SettingsError(problems)
        return Settings(**sections)  # type: ignore[arg-type]


@cache
def all_settings() -> dict[str, Setting]:
    """Every setting by key, in the order of the file."""
    found = {}
    for name, section in Settings().sections().items():
        kinds = get_type_hints(type(section))
        for part in fields(section):
            key = f"{name}.{part.name}"
            found[key] = Setting(key, kinds[part.name], part.default, part.metadata["option"])
    return found


def find_setting(key: str) -> Setting:
    known = all_settings()
    if key in known:
        return known[key]
    if near := get_close_matches(key, known, n=1):
        raise SettingsError({key: Text("No such setting. Did you mean {key}?", key=near[0])})
    raise SettingsError({key: Text("No such setting. `station config list` shows them all.")})


def section_title(section: Section) -> str:
    return (section.__doc__ or "").splitlines()[0].rstrip(".")


def _conflicts(sections: dict[str, Section]) -> dict[str, str]:
    problems: dict[str, str] = {}
    owners = dict.fromkeys(_BUS_PINS, "I2C/SPI")
    for title, section in sections.items():
        problems |= {f"{title}.{name}": text for name, text in section.problems().items()}
        for name, claimed in section.pins().items():
            key = f"{title}.{name}"
            for number in claimed if isinstance(claimed, tuple) else (claimed,):
                if number in owners:
                    problems[key] = Text(
                        "Pin {pin} is also used by {owner}.", pin=number, owner=owners[number]
                    )
                elif number is not None:
                    owners[number] = key
    return problems
