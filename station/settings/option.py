"""An option is declared once. Its checks, file comment, form field and docs derive from that."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from station.errors import InputError
from station.text import Text

_TRUE = ("true", "yes", "on", "1", "si", "sí")
_FALSE = ("false", "no", "off", "0")


@dataclass(frozen=True)
class Option:
    """`tidy` returns a value in its usual spelling, or raises `InputError`."""

    label: str
    help: str = ""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    secret: bool = False
    advanced: bool = False
    # Values in the thousands are usual, so a typed 2.500 may mean 2500.
    thousands: bool = False
    tidy: Callable[[Any], Any] | None = None


def option(default: Any, label: str, help: str = "", **details: Any) -> Any:
    """A field of a settings section: a bool, int, float or str, a tuple of them, or optional."""
    return field(
        default=default,
        repr=not details.get("secret"),
        metadata={"option": Option(label, help, **details)},
    )


def pin(default: int | None, label: str, help: str = "") -> Any:
    """A GPIO pin, by its BCM number."""
    return option(default, label, help, unit="BCM", low=0, high=27, advanced=True)


@dataclass(frozen=True)
class Setting:
    """An option in its place in the model, such as `site.latitude`."""

    key: str
    kind: Any
    default: Any
    option: Option

    @property
    def optional(self) -> bool:
        return isinstance(self.kind, UnionType)

    def parse(self, raw: Any) -> Any:
        """The typed value of what a file or a person gave. Raises `InputError`."""
        if not all(map(_is_plain, raw if isinstance(raw, list | tuple) else [raw])):
            raise InputError(Text("No setting takes a table, a list of lists or so long a number."))
        kind = self.kind
        if self.optional:
            if raw is None or (isinstance(raw, str) and raw.strip().lower() in ("", "null")):
                return None
            kind = next(part for part in get_args(kind) if part is not NoneType)
        if get_origin(kind) is tuple:
            item_kind = get_args(kind)[0]
            value: Any = tuple(self._one(item, item_kind) for item in _items(raw))
        else:
            value = self._one(raw, kind)
        return self.option.tidy(value) if self.option.tidy else value

    def _one(self, raw: Any, kind: type) -> Any:
        if kind is int or self.option.thousands:
            _refuse_grouping(raw, ".")
        value = _PARSERS[kind](raw)
        low, high, choices = self.option.low, self.option.high, self.option.choices
        if choices and value not in choices:
            raise InputError(Text("Choose one of: {choices}.", choices=_listed(choices)))
        if low is not None and value < low:
            raise InputError(
                Text("{value} is too low: the least is {low:g}.", value=value, low=low)
            )
        if high is not None and value > high:
            raise InputError(
                Text("{value} is too high: the most is {high:g}.", value=value, high=high)
            )
        return value


def _is_plain(raw: Any) -> bool:
    """Python refuses to print very long integers and very deep lists, even in a message."""
    return abs(raw) < 10**1000 if isinstance(raw, int) else not isinstance(raw, dict | list | tuple)


def parse_number(raw: Any) -> float:
    """A finite number, with a decimal point or a decimal comma."""
    try:
        value = float(str(raw).replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(Text("“{value}” is not a number.", value=str(raw)))
    return value


def check_limits(given: Mapping[str, Any], limits: Mapping[str, tuple[float, float]]) -> None:
    """For a function's options, by name. `None` is within any limits."""
    for name, (low, high) in limits.items():
        value = given.get(name)
        if value is not None and not (isinstance(value, Real) and low <= float(value) <= high):
            raise InputError(f"{name}: {value!r} is not a number between {low:g} and {high:g}.")


def check_choice(name: str, value: object, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name}: {value!r} is not one of {_listed(choices)}.")


def _refuse_grouping(raw: Any, marks: str) -> None:
    """1,500 and 1.500 are each one and a half in some countries, and 1500 in the others."""
    typed = raw.strip() if isinstance(raw, str) else ""
    if match := re.fullmatch(rf"([1-9][0-9]{{0,2}})[{marks}]([0-9]{{3}})", typed):
        whole, rest = match.groups()
        raise InputError(
            Text(
                "“{value}” can be read two ways. Write {thousands} or {decimal}.",
                value=typed,
                thousands=whole + rest,
                decimal=f"{whole}.{rest[:2] if rest[2] == '0' else rest + '0'}",
            )
        )


def _decimal(raw: Any) -> float:
    _refuse_grouping(raw, ",")
    return parse_number(raw)


def _integer(raw: Any) -> int:
    if isinstance(raw, str) and re.fullmatch(r"0x[0-9a-f]{1,13}", raw.strip(), re.I):
        return int(raw.strip(), 16)
    value = _decimal(raw)
    if not value.is_integer() or abs(value) > 2**53:
        raise InputError(Text("“{value}” is not a whole number.", value=str(raw)))
    return int(value)


def _boolean(raw: Any) -> bool:
    word = str(raw).strip().lower()
    if word not in _TRUE + _FALSE:
        raise InputError(Text("“{value}” is neither true nor false.", value=str(raw)))
    return word in _TRUE


def _string(raw: Any) -> str:
    # The value may be a secret, so no message repeats it.
    if isinstance(raw, bool) or not isinstance(raw, str | int):
        raise InputError(Text("This must be text, in quotes."))
    text = str(raw)
    if len(text) > 1000 or any(_unwritable(ord(character)) for character in text):
        raise InputError(Text("This must be one line of at most 1000 characters."))
    return text


def _unwritable(code: int) -> bool:
    return code < 0x20 or 0x7F <= code < 0xA0 or 0xD800 <= code < 0xE000


def _items(raw: Any) -> list[Any]:
    if isinstance(raw, list | tuple):
        return list(raw)
    text = str(raw).strip().removeprefix("[").removesuffix("]")
    parts = text.split(";" if ";" in text else ",")
    return [part.strip().strip('"') for part in parts if part.strip()]


def _listed(choices: tuple[Any, ...]) -> str:
    return ", ".join(map(str, choices))


_PARSERS: dict[type, Callable[[Any], Any]] = {
    bool: _boolean,
    int: _integer,
    float: _decimal,
    str: _string,
}


@dataclass(frozen=True)
class Section:
    """A table of the settings file. The first line of its docstring is its title."""

    def problems(self) -> dict[str, str]:
        """What is wrong between this section's options, by option name."""
        return {}

    def pins(self) -> dict[str, Any]:
        """The GPIO pin (or tuple of pins) that each option claims as things are set, by name."""
        return {}
