"""What `station import` does: read a log, find its K, store it and compute its days."""

from dataclasses import asdict, replace
from datetime import timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from station.clock import SystemClock
from station.errors import InputError
from station.files.logs.options import LogOptions
from station.files.logs.reader import Log
from station.files.tables.zones import time_zone
from station.folder import DataFolder
from station.records import Event
from station.scheduler.analysing.daily import run_analysis
from station.scheduler.analysing.logs import analyse_log
from station.scheduler.analysing.soiling import open_log
from station.scheduler.analysing.store_log import store_log
from station.scheduler.analysing.watcher import UNWATCHED, Watcher
from station.settings.file import change_settings, load_settings, new_settings, save_settings
from station.settings.model import Settings
from station.storage.database import Database
from station.storage.tables.events import add_event
from station.storage.tables.imported import imported_k_near
from station.storage.times import from_seconds, to_seconds
from station.text import Text

# A local time read as UTC lies at most 14 h ahead; later than this, a logger's clock was wrong.
_FUTURE = timedelta(days=1)
# A file that begins or ends this close to imported history is taken to continue it.
_SAME_LOGGER_S = 7 * 86400


def import_log(
    source: Path | pd.DataFrame,
    options: LogOptions,
    folder: DataFolder,
    watcher: Watcher = UNWATCHED,
    *,
    replacing: bool = False,
) -> dict[str, Any]:
    """Returns what `station import --json` prints. A folder with no station gets one."""
    now = SystemClock().now()
    if folder.settings.exists():
        load_settings(folder)  # bad settings should not wait for a long file to be read
    name = str(source) if isinstance(source, Path) else "The DataFrame"
    log = _until(open_log(source, options, watcher), to_seconds(now + _FUTURE), name)
    settings = _settings(folder, log, watcher)
    busy = "Another import into this folder is running. Wait for it to end."
    with folder.lock("import", wait_s=0, busy=busy), Database(folder.database) as db:
        k_ref, k_source, warnings = _calibration(db, log, settings, replacing)
        with watcher.stage("Storing", len(log), "row") as advance:
            counts = store_log(db, log, settings, now, k_ref, advance, replace=replacing)
        first, last = (from_seconds(int(time)) for time in log.time[[0, -1]])
        summary = asdict(counts) | {
            "first": first.isoformat(),
            "last": last.isoformat(),
            "columns": log.columns,
            "unit": log.unit,
            "k_ref": k_ref,
            "k_source": k_source,
            "warnings": warnings,
        }
        del log
        if counts.added:
            said = Text(
                "Readings imported from another logger: {count}, from {first} to {last}.",
                count=counts.added,
                first=str(first.date()),
                last=str(last.date()),
            )
            add_event(db, Event(now, "info", "imported", said))
        # Also when nothing was added: an earlier import may have been stopped before this.
        with watcher.stage("Computing the days", None, "day"):
            run_analysis(db, settings, now)
    return summary


def _until(log: Log, latest: int, file: str) -> Log:
    count = int(log.time.searchsorted(latest))
    if count == len(log):
        return log
    first = from_seconds(int(log.time[count])).date()
    if not count:
        raise InputError(
            f"{file} begins in the future, on {first}. Check --date-order and the clock."
        )
    warning = Text(
        "Rows left out because they lie in the future: {count}. The first is of {date}.",
        count=len(log) - count,
        date=str(first),
    )
    return replace(log.rows(0, count), warnings=[*log.warnings, warning])


def _settings(folder: DataFolder, log: Log, watcher: Watcher) -> Settings:
    """The folder's settings. The flags fill in a site that it does not know yet."""
    given = {"site.latitude": log.options.lat, "site.longitude": log.options.lon}
    site: dict[str, object] = {key: value for key, value in given.items() if value is not None}
    if is_new := not folder.settings.exists():
        save_settings(folder, new_settings(site | {"site.timezone": _zone_name(log.options)}))
        watcher.remark(f"Created a station in {folder.path}.")
    elif site and (longitude := load_settings(folder).site.longitude) is None:
        change_settings(folder, site)
        watcher.remark(f"Stored the position in {folder.settings}.")
    elif site and longitude != log.options.lon:
        watcher.remark(f"The station's own longitude, {longitude}, is used in place of --lon.")
    if twins := log.options.settings():
        if is_new:
            change_settings(folder, twins)
        elif (settings := load_settings(folder)).changed(twins) != settings:
            keys = ", ".join(twins)
            watcher.remark(f"The station's own settings are used in place of the flags: {keys}.")
    return load_settings(folder)


def _zone_name(options: LogOptions) -> str:
    zone = time_zone(options.tz)
    if isinstance(zone, ZoneInfo):
        return zone.key
    hours = (zone.utcoffset(None) or timedelta()) / timedelta(hours=1)
    # The Etc zones count west as positive.
    return f"Etc/GMT{-hours:+.0f}" if hours and hours.is_integer() and hours >= -12 else "UTC"


def _calibration(
    db: Database, log: Log, settings: Settings, replacing: bool
) -> tuple[float, str, list[Text]]:
    """The log's K, where that came from, and the warnings of `station soiling FILE`."""
    options = replace(log.options, lon=settings.site.longitude)
    earlier = None
    if options.k_ref is None and not log.calibrated and not replacing:
        # A new K for each month's file would put a false step between the months.
        first, last = log.time[[0, -1]].tolist()
        earlier = imported_k_near(db, first - _SAME_LOGGER_S, last + _SAME_LOGGER_S)
        options = replace(options, k_ref=earlier)
    analysis = analyse_log(replace(log, options=options), settings)
    found = analysis["calibration"]
    source = "earlier" if earlier else "file" if log.calibrated else found["source"]
    return found["k_ref"], source, analysis["warnings"]
