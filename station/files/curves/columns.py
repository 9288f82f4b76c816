"""What the headings and notes of a curve file say, in English or Spanish."""

import re
import unicodedata
from functools import lru_cache

VOLTS = {"V": 1.0, "mV": 1e-3, "kV": 1e3}
AMPERES = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}

_UNIT_WORDS = {
    spelling: unit
    for unit, spellings in {
        "V": "v volt volts voltios vdc",
        "mV": "mv millivolts",
        "kV": "kv",
        "A": "a amp amps ampere amperes amperios adc",
        "mA": "ma milliamps milliamperes miliamperios",
        "uA": "ua microamps",
        "F": "f degf fahrenheit",
        "K": "k kelvin",
        "kW": "kw",
    }.items()
    for spelling in spellings.split()
}
_OF_MODULE = r"pv|fv|mod|module|modulo|panel|cell|celda|meas|measured|medid[oa]|raw|load|out|dc"
_FILLER = re.compile(rf"{_OF_MODULE}|de|del|la|of|in|en|avg|mean")
_ROLES = {
    "voltage": rf"(v|u|volts?|voltage|voltaje|voltios|tension|tensao|spannung)({_OF_MODULE})?",
    "current": rf"(i|amps?|amperes|amperios|current|corri?ente|intensidad|strom)({_OF_MODULE})?",
    "curve": r"(curve|curva|sweep|barrido|trace)(id|no|number|name|numero)?",
    "irradiance": r"(g|poa|gpoa|irr|irrad|irradiance|irradiancia|radiacion)(poa)?(wm2?)?",
    "temp": r"(t|tc|tcell|tmod|temp|temperature|temperatura)(c|degc|oc)?",
    "cells": r"cells|cellsseries|ns|celdas|celdasserie",
    "time": r"time|timestamp|datetime|date|fecha|fechahora",
}
# A heading that holds one of these is a key point or a setting, and not the points.
_NOT_POINTS = re.compile(r"oc|sc|cc|mpp?|max|open|short|range|limit|supply|battery|density")
# The name is bounded to keep the search linear, and the number to keep it finite.
_NOTE = re.compile(
    r"([^\W\d][^=:,;\t]{0,80}?)\s?[=:,;\t]+\s?([-+]?\d{1,15}(?:[.,]\d+)?)(?![\d:/-])([^=:,;\t]*)"
)


def _words(heading: str) -> list[str]:
    heading = re.sub(r"(?i)\bm[ _](?=[av]\b)", "m", re.sub("[µμ]", "u", heading))
    letters = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", letters).lower())


def unit_of(text: str) -> str | None:
    """The unit that a heading such as `I (mA)`, or a cell under it, names."""
    return next((_UNIT_WORDS[word] for word in reversed(_words(text)) if word in _UNIT_WORDS), None)


@lru_cache(maxsize=1024)
def role_of(heading: str) -> tuple[str, bool] | None:
    """What a column holds, and whether its heading says just that and nothing more."""
    words = _words(heading)
    if words in (["module"], ["modulo"]):
        return "module", True
    named = [word for word in words if not _FILLER.fullmatch(word)]
    joined = "".join(word for n, word in enumerate(named) if not (n and word in _UNIT_WORDS))
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, joined):
            return role, True
    if len(words) > 5 or any(map(_NOT_POINTS.fullmatch, words)):
        return None
    for role, units in (("voltage", VOLTS), ("current", AMPERES)):
        if any(re.fullmatch(_ROLES[role], word) for word in named[:1]) or unit_of(heading) in units:
            return role, False
    for role in ("voltage", "current"):
        if any(len(word) > 3 and re.fullmatch(_ROLES[role], word) for word in named):
            return role, False
    return None


def in_our_units(role: str, value: float, unit: str | None) -> float:
    """A temperature in °C, or an irradiance in W/m²."""
    if role == "temp" and unit in ("F", "K"):
        return (value - 32) / 1.8 if unit == "F" else value - 273.15
    return value * 1000 if (role, unit) == ("irradiance", "kW") else value


def noted_conditions(line: str) -> dict[str, float]:
    """The `irradiance`, `temp` and `cells` in a note such as `# G=914` or `Temp (°C);49`."""
    found = {}
    line = re.sub(r"\s+", lambda run: "\t" if "\t" in run[0] else " ", line.replace('"', ""))
    # Blanks part two notes on one line: `G=914 T=49`.
    for part in re.split(r"(?<=[\d²CFK])\s+(?=\w+\s*=)", line):
        for name, number, after in _NOTE.findall(part):
            role, exact = role_of(name) or ("", False)
            if exact and role in ("irradiance", "temp", "cells"):
                value = float(number.replace(",", "."))
                found[role] = in_our_units(role, value, unit_of(after) or unit_of(name))
    return found
