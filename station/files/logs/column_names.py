"""What a column's heading says: its usual role, in English or Spanish, and its unit."""

import re
import unicodedata
from functools import lru_cache

# Each look-behind here keeps a search from starting anew all along a run, in quadratic time.
_BRACKETS = re.compile(r"(?<!\s)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "A": "a amp amps ampere amperes amperios",
        "mA": "ma",
        "W/m2": "w/m2 wm2 w/m^2 wm-2 wm^-2 w/m w/meter^2 watts/m2",
        "kW/m2": "kw/m2 kwm2 kw/m^2",
        "C": "c degc oc celsius",
        "F": "f degf of fahrenheit",
        "K": "k kelvin",
        "mm": "mm",
        "in": "in inch inches",
        "mm/h": "mm/h mm/hr",
    }.items()
    for spelling in spellings.split()
}
_SIDES = {
    "ref": r"ref|reference|referencia|clean|cleaned|washed|limpi[oa]|patron",
    "test": r"test|soil|soiled|dirty|unwashed|prueba|ensayo|suci[oa]",
}
_FILLER = re.compile(
    r"avg|mean|average|smp|sum|tot|total|prom|promedio|media|de|del|la|el|of|mod|module|modulo"
    r"|panel|pv|fv|cell|celda"
)
_LIGHT = r"g|e|geff|eff|poa|irr|irrad|irradiance|irradiancia|effective|efectiva|radiacion"
_CURRENT = r"i|isc|icc|sc|cc|current|corriente|short|circuit|cortocircuito"
_HEAT = r"t|tmod|temp|temperature|temperatura"
_STAMP = re.compile(
    r"(timestamp|datetime|dateandtime|fechahora|fechayhora|datahora|marca(tiempo|temporal)"
    r"|createdat|tmstamp|ts|epoch|unix(time)?|measuredon)"
)
_DATE = re.compile(r"date|fecha|data|datum|dia|day")
_TIME = re.compile(r"time|hora|tiempo|zeit|hour")
_OTHERS = {
    "rain": re.compile(r"(rain(fall)?|precip(itation|itacion(es)?)?|lluvia|chuva|pp|prcp)(mm)?"),
    "ref_cleaned": re.compile(r"(ref)?(cleaning|limpieza)(ref|flag|button|event)?"),
}


def plain(name: str) -> str:
    """A heading without its accents, case, blanks and punctuation."""
    return "".join(_words(name))


def bare(name: str) -> str:
    """As `plain`, and without a unit in brackets."""
    return plain(_BRACKETS.sub("", name))


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in _WORD.findall(letters)]


def unit_named(text: str) -> str | None:
    """The unit that `text` is, in our spelling."""
    text = unicodedata.normalize("NFKD", text).lower().replace("−", "-")
    return _UNITS.get(re.sub(r"[^a-z0-9/^-]", "", text))


def unit_in(name: str) -> str | None:
    """The unit in a heading such as `Isc (mA)`, `G [W/m²]` or `isc_ref_mA`."""
    for inside in _BRACKETS.findall(name):
        if unit := unit_named(inside):
            return unit
    parts = re.split(r"[_ ]+", name.strip())
    # A lone last letter more often names a module, as in Isc_A and Isc_B.
    if len(parts) > 1 and (len(parts[-1]) > 1 or _side(_words(" ".join(parts[:-1])))):
        return unit_named(parts[-1])
    return None


def is_current(name: str) -> bool:
    return any(re.fullmatch(_CURRENT, word) for word in _words(name))


@lru_cache(maxsize=4096)
def usual_role(name: str) -> str | None:
    """`stamp`, `date`, `time`, `ref`, `test`, `ref_temp`, `test_temp`, `rain` or `ref_cleaned`."""
    words = _words(
        _BRACKETS.sub(lambda found: f" {found[1]}" * bool(_side(_words(found[1]))), name)
    )
    if not _BRACKETS.search(name) and unit_in(name):
        words = _words(re.sub(r"(?<![^_ ])[^_ ]+$", "", name.strip()))
    # The World Bank's measuring campaigns: A is cleaned, and B is left alone.
    if twin := re.fullmatch(r"(t?)mod([ab])(mean|avg)?", "".join(words)):
        return {"a": "ref", "b": "test"}[twin[2]] + ("_temp" if twin[1] else "")
    words = [word for word in words if not _FILLER.fullmatch(word)]
    joined = "".join(words)
    when = re.sub(r"^(utc|local)|(utc|gmt|local)\d*$", "", joined)
    for role, pattern in (("stamp", _STAMP), ("date", _DATE), ("time", _TIME)):
        if pattern.fullmatch(when):
            return role
    for role, pattern in _OTHERS.items():
        if pattern.fullmatch(joined):
            return role
    for side, names in _SIDES.items():
        for kinds, suffix in ((f"{_LIGHT}|{_CURRENT}", ""), (_HEAT, "_temp")):
            if re.fullmatch(f"({kinds}){{0,3}}({names})({kinds}){{0,3}}", joined):
                return side + suffix
    return None


def _side(words: list[str]) -> bool:
    return any(re.fullmatch(names, word) for names in _SIDES.values() for word in words)
