"""What `station soiling` does: the analysis of a log or of a station's history, and its report."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from station.clock import SystemClock
from station.errors import InputError, SettingsError
from station.files.logs.options import LogOptions
from station.folder import DataFolder, write_atomically
from station.scheduler.analysing.daily import run_analysis
from station.scheduler.analysing.watcher import UNWATCHED, Watcher
from station.settings.model import Settings
from station.storage.database import Database

if TYPE_CHECKING:
    import pandas as pd

    from station.files.logs.reader import Log

# Each flag, and the setting that it stands in for.
PRICES = {
    "--plant-kwp": "prices.plant_kwp",
    "--yield": "prices.yield_kwh_per_kwp",
    "--tariff": "prices.tariff",
    "--cleaning-cost": "prices.cleaning_cost",
    "--currency": "prices.currency",
}


def with_prices(settings: Settings, prices: Mapping[str, object]) -> Settings:
    """`prices` is by flag; `None` leaves the setting as it is. An error names the flag."""
    flags = {PRICES[flag]: flag for flag, value in prices.items() if value is not None}
    try:
        return settings.changed({key: prices[flag] for key, flag in flags.items()})
    except SettingsError as error:
        raise SettingsError({flags[key]: text for key, text in error.problems.items()}) from None


def open_log(
    source: "Path | pd.DataFrame", options: LogOptions, watcher: Watcher = UNWATCHED
) -> "Log":
    """Read a file or a DataFrame. The caller shows the log's `warnings`."""
    options.check()
    from station.files.logs.reader import read_frame, read_log

    if not isinstance(source, Path):
        return read_frame(source, options)
    done = 0
    with watcher.stage(f"Reading {source.name}", 100, "%") as advance:

        def show(share: float) -> None:
            nonlocal done
            advance(round(share * 100) - done)
            done = round(share * 100)

        return read_log(source.expanduser(), options, show)


def soiling_of_log(
    source: "Path | pd.DataFrame",
    options: LogOptions,
    settings: Settings,
    watcher: Watcher = UNWATCHED,
) -> dict[str, Any]:
    """What `station soiling FILE --json` prints."""
    log = open_log(source, options, watcher)
    from station.scheduler.analysing.logs import analyse_log

    if isinstance(source, Path):
        settings = replace(settings, site=replace(settings.site, name=source.name))
    return analyse_log(log, settings)


def soiling_of_station(
    folder: DataFolder,
    settings: Settings,
    prices: Mapping[str, object],
    twins: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """What `station soiling --json` prints. `twins` has changes of settings for this run.

    The result is stored only if the prices and the settings are the station's own.
    """
    priced = with_prices(settings.changed(twins or {}), prices)
    with Database(folder.database) as db:
        return run_analysis(db, priced, SystemClock().now(), keep=priced == settings)


def check_report_path(report: Path, log: Path | None = None) -> None:
    """Refuse a name that would be no web page, or would overwrite the log."""
    if not report.parent.is_dir():
        raise InputError(f"--report: there is no folder {report.parent}.")
    if report.suffix.lower() not in (".html", ".htm") or log == report:
        raise InputError(f"--report writes a web page: give a name such as {report.stem}.html.")


def write_report(report: Path, analysis: dict[str, Any], language: str) -> None:
    from station.files.reports.page import render_report

    write_atomically(report, render_report(analysis, language))
