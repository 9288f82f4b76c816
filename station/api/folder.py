"""A station's own data, as DataFrames."""

from datetime import date, datetime
from typing import Any, Self

import pandas as pd

from station.api.common import (
    PathLike,
    Warner,
    as_folder,
    as_log_options,
    as_prices,
    as_source,
    table,
)
from station.api.logs import SoilingAnalysis
from station.errors import InputError
from station.folder import DataFolder
from station.records import Day, Reading, Sweep
from station.scheduler.analysing.import_log import import_log as add_history
from station.scheduler.analysing.soiling import soiling_of_station
from station.scheduler.reporting.exports import export_rows
from station.settings.file import load_settings
from station.storage.database import Database

DateLike = str | date | None


class StationData:
    """What a station has stored. Each call reads afresh, so its daemon may keep running.

    `first` and `last` are dates at the site, such as ``"2026-03-14"``, and both are included.
    """

    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        load_settings(folder)  # says so if there is no station

    def __repr__(self) -> str:
        return f"station.open({str(self._folder.path)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing stays open between calls."""

    def readings(self, first: DateLike = None, last: DateLike = None) -> pd.DataFrame:
        """Each soiling test, indexed by its time at the site. [A], [°C], [W/m²], [V]"""
        return self._table("readings", Reading, first, last)

    def days(self, first: DateLike = None, last: DateLike = None) -> pd.DataFrame:
        """Each solar day, as in `SoilingAnalysis.days`, with the sweeps' ``power_ratio``."""
        return self._table("days", Day, first, last)

    def curves(self, first: DateLike = None, last: DateLike = None) -> pd.DataFrame:
        """Each sweep: lists of ``voltage`` [V] and ``current`` [A], and its analysis' keys."""
        return self._table("curves", Sweep, first, last).drop(columns="analysis")

    def analyse_soiling(
        self,
        *,
        plant_kwp: float | None = None,
        yield_: float | None = None,
        tariff: float | None = None,
        cleaning_cost: float | None = None,
        currency: str | None = None,
    ) -> SoilingAnalysis:
        """The whole history, as `station soiling` gives it. Prices default to the station's."""
        prices = as_prices(plant_kwp, yield_, tariff, cleaning_cost, currency)
        settings = load_settings(self._folder)
        return SoilingAnalysis(soiling_of_station(self._folder, settings, prices))

    def _table(self, kind: str, record: type, first: DateLike, last: DateLike) -> pd.DataFrame:
        settings = load_settings(self._folder)
        with Database(self._folder.database) as db:
            rows = export_rows(db, settings, kind, _day(first), _day(last))
            if kind == "days":
                return table(rows, record, "date", ["power_ratio"])
            return table(rows, record, "time", zone=settings.site.timezone)


def open(folder: PathLike) -> StationData:
    """Open a station's folder: the one that `--data` names.

    Raises
    ------
    InputError
        If the folder holds no station.
    """
    return StationData(as_folder(folder))


def import_log(
    path_or_frame: PathLike | pd.DataFrame,
    data: PathLike,
    *,
    replace: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Add another logger's history to a station's, as `station import` does.

    Parameters
    ----------
    path_or_frame : str, path-like or DataFrame
        As for `analyse_soiling`. Importing it twice adds nothing.
    data : str or path-like
        The station's folder. One that holds no station gets a new one.
    replace : bool, default False
        Take the place of what was imported for the same period.
    **options
        Those of `read_log`, with `k_ref`, `isc_stc`, `lat` and `lon`.

    Returns
    -------
    dict
        The keys of `station import --json`.
    """
    source, reading = as_source(path_or_frame), as_log_options(options)
    return add_history(source, reading, as_folder(data), Warner(), replacing=replace)


def _day(given: DateLike) -> date | None:
    if isinstance(given, datetime):
        return given.date()
    try:
        return given if given is None or isinstance(given, date) else date.fromisoformat(given)
    except (TypeError, ValueError):
        raise InputError(f"“{given}” is not a date such as 2026-03-14.") from None
