"""Which column is which: as the user says, as a station writes them, or by their usual names."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches

from station.errors import InputError
from station.files.logs.column_names import bare, is_current, plain, usual_role
from station.files.tables.stamps import is_stamp, parse_time_of_day, split_stamp
from station.files.tables.text_file import to_number
from station.text import Text

NAMED_ROLES = ("ref", "test", "ref_temp", "test_temp", "rain")

# The published station's channel. Its G values include K, and its ratio is absent when gated.
_THINGSPEAK = {
    "test": "field1", "ref": "field2", "test_temp": "field5", "ref_temp": "field6",
    "ratio": "field7",
}  # fmt: skip
_OWN_EXPORT = {"ref": "g_ref", "test": "g_test", "k_ref": "k_ref"}
_MOST_LISTED = 40

Row = Sequence[str]


class Headings:
    """The names of one file's columns, which it is asked for by role."""

    def __init__(self, names: Row, file: str) -> None:
        self._names = names
        self._file = file
        self._roles = [usual_role(name) for name in names]

    def named(self, given: str, role: str) -> int:
        """The column that the user means: by its very name, a near spelling, or its number."""
        for spelling in (str.strip, str.casefold, plain, bare):
            found = [n for n, name in enumerate(self._names) if spelling(name) == spelling(given)]
            if found and spelling(given):
                return self._only(found, role)
        if given.isdecimal() and 1 <= float(given) <= len(self._names):
            return int(given) - 1
        near = get_close_matches(given, self._names, n=1)
        raise InputError(
            Text(
                "{file} has no column “{name}” for {flag}.{hint} Its columns are: {columns}.",
                file=self._file,
                name=given,
                flag=_flag(role),
                hint=Text(" Did you mean “{name}”?", name=near[0]) if near else "",
                columns=self._listed(),
            )
        )

    def preset(self, chosen: dict[str, int], rows: Sequence[Row]) -> dict[str, int]:
        """The columns of a station's own export or channel, unless the user chose other twins."""
        names = [re.sub(r"^(field\d)\D.*", r"\1", plain(name)) for name in self._names]
        for preset, sign in ((_THINGSPEAK, "field7"), (_OWN_EXPORT, "soiling_ratio")):
            found = {r: names.index(plain(n)) for r, n in preset.items() if plain(n) in names}
            twins = {role: found.get(role) for role in ("ref", "test")}
            agreed = all(p is not None and chosen.get(r, p) == p for r, p in twins.items())
            if agreed and plain(sign) in names and _holds_the_ratio(rows, found):
                return found
        return {}

    def add_usual(self, places: dict[str, int], unwanted: set[str], in_amperes: bool) -> None:
        """Add to `places` the columns that their names give away."""
        # A user who takes the usual test module as the reference swaps its temperature too.
        swapped = any(
            role in places and self._roles[places[role]] == other
            for role, other in (("ref", "test"), ("test", "ref"))
        )
        other_side = {"ref_temp": "test_temp", "test_temp": "ref_temp"} if swapped else {}
        for role in (*NAMED_ROLES, "ref_cleaned"):
            if role in places or role in unwanted:
                continue
            sought = other_side.get(role, role)
            found = [
                n for n, has in enumerate(self._roles) if has == sought and n not in places.values()
            ]
            if role in ("ref", "test") and len(found) > 1:
                twin = places.get("test" if role == "ref" else "ref")
                amperes = in_amperes if twin is None else is_current(self._names[twin])
                found = [n for n in found if is_current(self._names[n]) == amperes] or found
            if found:
                places[role] = found[0] if role == "ref_cleaned" else self._only(found, role)
        if missing := [_flag(role) for role in ("ref", "test") if role not in places]:
            raise InputError(
                Text(
                    "Name the modules' columns in {file} with {flags}: --ref is the clean module, "
                    "--test the dirty one. Its columns are: {columns}.",
                    file=self._file,
                    flags=", ".join(missing),
                    columns=self._listed(),
                )
            )
        if places["ref"] == places["test"]:
            raise InputError(Text("--ref and --test name the same column."))

    def time(self, given: str | None, rows: Sequence[Row]) -> tuple[int, ...]:
        """The column of stamps; or that of dates, with that of the times of day."""

        def cells(place: int) -> list[str]:
            return [row[place] for row in rows if place < len(row) and row[place]]

        def mostly(found: list[bool]) -> bool:
            return sum(found) * 2 > len(found)

        everywhere = range(len(self._names))
        if given is not None:
            if "," in given and given not in self._names:
                return tuple(self.named(part, "time") for part in given.split(",", 1))
            dated = [self.named(given, "time")]
        else:
            # A bare number is a time only under a name that says so.
            dated = [
                place
                for place in everywhere
                if mostly([is_stamp(cell) for cell in cells(place)])
                and (
                    self._roles[place] in ("stamp", "date", "time")
                    or not count_numbers(cells(place))
                )
            ]
        if not dated:
            raise InputError(
                Text(
                    "{file} has no column of times such as 2026-03-14 12:30. Name it with --time. "
                    "Its columns are: {columns}.",
                    file=self._file,
                    columns=self._listed(),
                )
            )
        clocks = [p for p in everywhere if mostly([bool(parse_time_of_day(c)) for c in cells(p)])]
        clocks += [
            place
            for place in everywhere
            if self._roles[place] == "time"
            and mostly([cell.isdecimal() and float(cell) <= 24 for cell in cells(place)])
        ]
        if given is not None and dated[0] in clocks and not any(map(is_stamp, cells(dated[0]))):
            return self.time(None, rows)[0], dated[0]
        timed = [place for place in dated if any(map(_has_time_of_day, cells(place)))]
        return ((timed or dated)[0],) if timed or not clocks else (dated[0], clocks[0])

    def _only(self, found: list[int], role: str) -> int:
        if len(found) > 1:
            raise InputError(
                Text(
                    "{file} has several columns that could be {flag}: {columns}. "
                    "Give {flag} the name or the number of one.",
                    file=self._file,
                    flag=_flag(role),
                    columns=", ".join(f"{self._names[n]} ({n + 1})" for n in found),
                )
            )
        return found[0]

    def _listed(self) -> str:
        names = [name[:40] for name in self._names if name]
        return ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")


def _holds_the_ratio(rows: Sequence[Row], places: dict[str, int]) -> bool:
    """Any channel has a field7. In a soiling station's it is field1 ÷ field2."""
    if "ratio" not in places:
        return True
    votes = 0
    for row in rows:
        if len(row) > max(places[role] for role in ("ref", "test", "ratio")):
            ref, test, ratio = (to_number(row[places[role]]) for role in ("ref", "test", "ratio"))
            if not math.isnan(ref + test + ratio) and ratio:
                votes += 1 if abs(ratio * ref - test) <= 0.03 * abs(ref) else -1
    return votes >= 0


def _flag(role: str) -> str:
    return "--" + role.replace("_", "-")


def _has_time_of_day(stamp: str) -> bool:
    clock = parse_time_of_day(split_stamp(stamp)[1])
    return clock is not None and clock.seconds != 0


def count_numbers(row: Row) -> int:
    return sum(not math.isnan(to_number(cell)) for cell in row)
