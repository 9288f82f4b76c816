"""Forms that derive from the settings model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_origin

from flask import request

from station.errors import InputError, SettingsError
from station.scheduler.care.host import enter_setup_mode, in_setup_mode
from station.settings.file import LiveSettings, change_settings
from station.settings.model import all_settings, section_title
from station.settings.option import Option, Setting
from station.text import Text
from station.webconfig.portal import current_station


@dataclass(frozen=True)
class Field:
    """`value` is text, or the texts of what is chosen. A secret's only says whether it is set."""

    key: str
    option: Option
    widget: str
    value: str | list[str]
    problem: str | None
    keypad: bool


@dataclass(frozen=True)
class Fieldset:
    title: str
    usual: list[Field]
    advanced: list[Field]


@dataclass
class Form:
    """The settings in `keys`. `typed` is shown in place of what is stored."""

    keys: list[str]
    typed: dict[str, Any] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, names: Iterable[str]) -> "Form":
        """Each name is a key, or a whole section."""
        known = all_settings()
        return cls([key for name in names for key in known if name in (key, key.split(".")[0])])

    def save(self) -> bool:
        """Store what the request holds, all or nothing."""
        station, known = current_station(), all_settings()
        sent = {key: _sent(known[key]) for key in self.keys if key in request.form}
        self.typed = {key: value for key, value in sent.items() if value is not None}
        current, live = station.settings, station.read_settings
        broken = isinstance(live, LiveSettings) and live.problem
        changes = {
            key: value
            for key, value in self.typed.items()
            # A value that only looks the same may be mending a broken file.
            if value != shown(known[key], current.get(key)) or broken
        }
        try:
            saved = change_settings(station.folder, changes) if changes else current
        except SettingsError as error:
            self.problems = error.problems
        except InputError as error:
            self.problems = {"": error.message}
        if self.problems:
            return False
        if changed := [key for key in changes if saved.get(key) != current.get(key)]:
            message = Text("Settings changed on the web page: {keys}.", keys=", ".join(changed))
            station.note("info", "settings_changed", message)
        if in_setup_mode(station):
            enter_setup_mode(station)  # gives the hotspot its full time again
        return True

    @property
    def problems_elsewhere(self) -> dict[str, str]:
        """Those of settings that this form does not show, such as a pin that is now used twice."""
        return {key: problem for key, problem in self.problems.items() if key not in self.keys}

    @property
    def dropped_a_secret(self) -> bool:
        known = all_settings()
        return any(known[key].option.secret and value for key, value in self.typed.items())

    def fieldsets(self) -> list[Fieldset]:
        settings, known = current_station().settings, all_settings()
        found: dict[str, Fieldset] = {}
        for key in self.keys:
            name, setting = key.split(".")[0], known[key]
            value = shown(setting, settings.get(key))
            if setting.option.secret:
                value = "set" if settings.get(key) else ""
            elif key in self.typed:
                value = self.typed[key]
            # A phone's number pad has no minus sign.
            keypad = setting.option.low is not None and setting.option.low >= 0
            widget, problem = _widget(setting), self.problems.get(key)
            made = Field(key, setting.option, widget, value, problem, keypad and widget == "number")
            title = section_title(settings.sections()[name])
            fieldset = found.setdefault(name, Fieldset(title, [], []))
            (fieldset.advanced if setting.option.advanced else fieldset.usual).append(made)
        return list(found.values())

    def fill(self, values: Mapping[str, Any]) -> None:
        """Show these, unsaved."""
        self.typed = {key: shown(all_settings()[key], value) for key, value in values.items()}


def shown(setting: Setting, value: Any) -> str | list[str]:
    """A value as its field holds it. `Setting.parse` reads it back exactly."""
    if not isinstance(value, tuple):
        return _text(value)
    items = [_text(item) for item in value]
    return items if _widget(setting) == "several" else "; ".join(items)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _widget(setting: Setting) -> str:
    many = get_origin(setting.kind) is tuple
    if setting.option.secret:
        return "secret"
    if setting.kind is bool:
        return "switch"
    if setting.option.choices and not setting.optional:
        return "several" if many else "choice"
    return "text" if many or setting.kind in (str, str | None) else "number"


def _sent(setting: Setting) -> str | list[str] | None:
    """`None` leaves the setting as it is. A hidden field stands in for a box that is clear."""
    values, widget = request.form.getlist(setting.key), _widget(setting)
    if widget == "several":
        return [value for value in values if value]
    if widget == "secret":
        return values[-1] or ("" if setting.key in request.form.getlist("forget") else None)
    return values[-1].strip()
