"""Twin-module logs as DataFrames, and what dirt costs."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from station.api.common import (
    PRICE_OPTIONS,
    PathLike,
    Warner,
    as_folder,
    as_log_options,
    as_path,
    as_prices,
    as_source,
    refuse_unknown,
    table,
)
from station.files.logs.reader import Log
from station.files.logs.rows import FLAG_BITS
from station.files.tables.zones import time_zone
from station.records import Day
from station.scheduler.analysing.soiling import (
    check_report_path,
    open_log,
    soiling_of_log,
    with_prices,
    write_report,
)
from station.settings.file import load_settings
from station.settings.model import Settings
from station.settings.option import check_choice
from station.soiling.events import Cleaning, Storm
from station.soiling.losses import Loss
from station.soiling.rates import Spell
from station.text import LANGUAGES

_READING = (
    "ref", "test", "time", "ref_temp", "test_temp", "rain", "unit", "tz", "date_order", "stamp",
    "sheet",
)  # fmt: skip


class SoilingAnalysis(Mapping[str, Any]):
    """What `station soiling --json` prints, as a mapping, with its lists as DataFrames too.

    Attributes
    ----------
    days : DataFrame
        One row for each solar day, indexed by its date. ``soiling_ratio`` is test over clean
        around noon [unitless], ``uncertainty`` its half-width at 95 %, ``insolation`` in kWh/m².
        ``energy_loss_pct`` is the whole day's loss [%], ± ``energy_loss_uncertainty`` at 95 %.
    months, years : DataFrame
        ``energy_loss_pct`` [%] with its uncertainty, ``energy_lost_kwh``, ``money_lost``, and
        ``loss_pct`` at noon [%], indexed by period.
    cleanings, storms, spells : DataFrame
        The rises, the sudden falls, and the dry spells with their rates [%/day].
    total, advice : dict
        The whole period, and when to clean. ``total`` is None if no day has a ratio.
    warnings : list of str
        What was assumed, or left out.
    """

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        self.days = table(document["days"], Day, "date")
        self.months = table(document["months"], Loss, "period")
        self.years = table(document["years"], Loss, "period")
        self.cleanings = table(document["cleanings"], Cleaning, "date")
        self.storms = table(document["storms"], Storm, "date")
        self.spells = table(document["spells"], Spell)
        self.total: dict[str, Any] | None = document["total"]
        self.advice: dict[str, Any] = document["advice"]
        self.warnings: list[str] = document["warnings"]

    def __getitem__(self, key: str) -> Any:
        return self._document[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._document)

    def __len__(self) -> int:
        return len(self._document)

    def __repr__(self) -> str:
        return "\n".join([self.advice["message"], *(f"Warning: {w}" for w in self.warnings)])

    def report(self, path: PathLike, lang: str = "en") -> None:
        """Write the page of `station soiling --report`, in ``"en"`` or ``"es"``."""
        check_choice("lang", lang, LANGUAGES)
        check_report_path(as_path(path))
        write_report(as_path(path), self._document, lang)


def read_log(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read any logger's record of a clean and a dirty module.

    Parameters
    ----------
    path : str or path-like
        CSV, TSV, TOA5, xlsx, or an export of ThingSpeak or of a station.
    ref, test, time, ref_temp, test_temp, rain : str or int, optional
        A column's name, its number from 1, or ``"none"``. Usual names are found by themselves.
    unit : {"A", "mA", "W/m2", "kW/m2"}, optional
        Of `ref` and `test`, where the headings do not say.
    tz : str, optional
        The zone of times that have no offset, such as ``"America/Santiago"``. Default: UTC.
    date_order : {"dmy", "mdy", "ymd"}, optional
    stamp : {"start", "middle", "end"}, default "middle"
        Where in its interval a row's time stands.
    sheet : str, optional
        Of a workbook.

    Returns
    -------
    DataFrame
        Indexed by the middle of each interval, in `tz`, in order and without repeats.
        ``isc_ref`` and ``isc_test`` [A], or the effective irradiances ``g_ref`` and ``g_test``
        [W/m²]; and where the file has them ``temp_ref`` and ``temp_test`` [°C], ``rain_mm`` and
        ``ref_cleaning``, or ``cleaning`` (ref, test or both) if the test module's are logged too.
        A station's own file also gives ``k_ref``, ``soiling_ratio`` and
        ``flags``. ``attrs`` has the file's ``columns``, and the ``warnings``, which are also
        issued as `UserWarning`.

    Raises
    ------
    InputError
        It names the line, the value and the option that would help.
    """
    refuse_unknown(options, _READING)
    log = open_log(as_path(path), as_log_options(options))
    # How much current stands for 1000 W/m² is a matter for the analysis.
    said = [str(warning) for warning in log.warnings if "--isc-stc" not in warning]
    for warning in said:
        warnings.warn(warning, stacklevel=2)
    times = pd.to_datetime(log.time, unit="s", utc=True).tz_convert(time_zone(log.options.tz))
    frame = pd.DataFrame(_columns(log), times.rename("time"))
    frame.attrs = {"columns": log.columns, "warnings": said}
    return frame


def _columns(log: Log) -> dict[str, Any]:
    """Under the names of a station's own export, so that the reader knows them again."""
    kind = "isc" if log.unit == "A" else "g"
    columns: dict[str, Any] = {
        f"{kind}_ref": log.ref,
        f"{kind}_test": log.test,
        "temp_ref": log.ref_temp,
        "temp_test": log.test_temp,
        "rain_mm": log.rain,
        "ref_cleaning": log.ref_cleaned,
        "k_ref": log.k_ref,
    }
    if log.test_cleaned is not None:
        words = np.array(["", "ref", "test", "both"], object)
        columns["cleaning"] = words[columns.pop("ref_cleaning") + 2 * log.test_cleaned]
    if log.calibrated or log.k_ref is not None or log.flags is not None:
        lit = np.where(log.ref > 0, log.ref, np.nan)
        columns["soiling_ratio"] = log.test / lit
    if log.flags is not None:
        flags = [" ".join(f for f, bit in FLAG_BITS.items() if bits & bit) for bits in range(256)]
        columns["flags"] = np.array(flags, object)[log.flags]
    return {name: values for name, values in columns.items() if values is not None}


def analyse_soiling(
    path_or_frame: PathLike | pd.DataFrame,
    *,
    plant_kwp: float | None = None,
    yield_: float | None = None,
    tariff: float | None = None,
    cleaning_cost: float | None = None,
    currency: str | None = None,
    data: PathLike | None = None,
    **options: Any,
) -> SoilingAnalysis:
    """Daily soiling ratios, rates, losses and when to clean, as `station soiling FILE` gives them.

    A day's ratio is that of the twins' effective irradiances [1]_ around solar noon, weighted by
    the light. Its energy loss is from all its hours. docs/method.md has the steps.

    Parameters
    ----------
    path_or_frame : str, path-like or DataFrame
        A file that `read_log` reads, or a DataFrame with times in its index or in a column.
    plant_kwp : float, optional
        The plant's size. [kWp]
    yield_ : float, optional
        Of the clean plant; `--yield`, which Python keeps as a keyword. [kWh/kWp a year]
    tariff, cleaning_cost : float, optional
        What one kWh earns, and what one cleaning of the whole plant costs. [`currency`]
    currency : str, default "USD"
    data : str or path-like, optional
        A station's folder, whose gates, module and prices then apply.
    k_ref : float, optional
        Test over reference with both clean. Default: estimated from the days after cleanings.
    isc_stc : float, optional
        The modules' short-circuit current at STC, for a log of currents. [A]
    lat, lon : float, optional
        North and east are positive. Default: noon is taken from the light. [degrees]
    tilt, azimuth : float, optional
        As in pvlib: 0 faces north, 180 south. Default: the latitude, facing the equator. [degrees]
    tracker, bifacial : bool, default False
        The twins turn about one north-south axis; they take light on their backs too.
    ref_kept_clean : bool, default False
        Infer and allow for no dirt on the reference.
    **options
        Those of `read_log`.

    Returns
    -------
    SoilingAnalysis

    References
    ----------
    .. [1] IEC 60904-10, Photovoltaic devices: methods of linearity measurement.
    """
    prices = as_prices(plant_kwp, yield_, tariff, cleaning_cost, currency)
    reading = as_log_options(options, PRICE_OPTIONS)
    settings = with_prices(Settings() if data is None else load_settings(as_folder(data)), prices)
    return SoilingAnalysis(soiling_of_log(as_source(path_or_frame), reading, settings, Warner()))
