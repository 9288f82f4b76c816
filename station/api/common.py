"""What the API's functions share: their arguments' checks, their tables and their warnings."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import date, datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from station.errors import InputError
from station.files.logs.options import LogOptions
from station.folder import DataFolder
from station.scheduler.analysing.soiling import PRICES
from station.scheduler.analysing.watcher import Watcher

PathLike = str | os.PathLike[str]

PRICE_OPTIONS = ("plant_kwp", "yield_", "tariff", "cleaning_cost", "currency")
_AS_TEXT = ("ref", "test", "time", "ref_temp", "test_temp", "rain", "unit", "tz", "sheet")


class Warner(Watcher):
    def remark(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file or folder, not a {type(path).__name__}.")
    return Path(path).expanduser()


def as_source(source: PathLike | pd.DataFrame) -> Path | pd.DataFrame:
    if isinstance(source, pd.Series):
        raise InputError("Give a DataFrame with both modules' columns, not a Series.")
    return source if isinstance(source, pd.DataFrame) else as_path(source)


def as_folder(path: PathLike) -> DataFolder:
    return DataFolder(as_path(path).absolute())


def refuse_unknown(options: Iterable[str], known: Iterable[str]) -> None:
    """Raise the `TypeError` that Python gives for a keyword that a function lacks."""
    known = list(known)
    for name in options:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"It takes {', '.join(known)}."
            raise TypeError(f"Unexpected keyword argument {name!r}. {hint}")


def as_log_options(options: Mapping[str, Any], also: Iterable[str] = ()) -> LogOptions:
    """A column may be given by any label, and a zone as a `tzinfo`. `also` are for the hint."""
    refuse_unknown(options, [*(field.name for field in fields(LogOptions)), *also])
    given = {name: value for name, value in options.items() if value is not None}
    given |= {name: str(given[name]) for name in _AS_TEXT if name in given}
    return LogOptions(**given)


def as_prices(*given: object) -> dict[str, object]:
    """The values of `PRICE_OPTIONS`, in that order, by their flags."""
    return dict(zip(PRICES, given, strict=True))


def table(
    rows: Iterable[Mapping[str, Any]],
    record: Any,
    index: str | None = None,
    numbers: Sequence[str] = (),
    zone: str = "UTC",
) -> pd.DataFrame:
    """Rows of JSON as a DataFrame. Even an empty one has the fields of the dataclass `record`.

    A missing number is NaN, in the further columns `numbers` too. `index` also stays a column.
    """
    kinds = {field.name: field.type for field in fields(record)} | dict.fromkeys(numbers, float)
    frame = pd.DataFrame(list(rows))
    frame = frame.reindex(columns=list(dict.fromkeys([*kinds, *frame.columns])))
    for name, kind in kinds.items():
        if kind in (datetime, datetime | None):
            frame[name] = pd.to_datetime(frame[name], utc=True).dt.tz_convert(zone)
        elif kind is date:
            frame[name] = pd.to_datetime(frame[name])
        elif kind in (float, float | None):
            frame[name] = frame[name].astype(float)
    return frame.set_index(index, drop=False).rename_axis(None) if index else frame
