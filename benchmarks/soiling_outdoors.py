"""The energy loss against the truth of harsh bench years, with the noon method beside it."""

import argparse
import time
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from statistics import fmean, median

import numpy as np

from benchmarks.outdoor_year import CALIBRATION_DAYS, MOUNTS, OutdoorYear, outdoor_year
from station.records import Reading
from station.settings.model import Settings
from station.soiling.analysis import TwinMatch, analyse
from station.soiling.daily.calibration import clear_days, k_from_days
from station.soiling.daily.columns import TwinColumns
from station.soiling.daily.days import Correction, corrected, dimmest_light, instrument_error
from station.soiling.history import History, day_number


@dataclass(frozen=True)
class Score:
    """`error` is of the yearly loss, in % of itself. For each day: its band, and if that held."""

    error: float
    bands: list[float]
    held: list[bool]


def analysis_of(year: OutdoorYear, *, mount: bool = True, sweeps: bool = True) -> dict:
    """As a station would make it that was calibrated on its first days."""
    settings = Settings().changed(year.site | (year.mount if mount else {}))
    longitude, gates = year.site["site.longitude"], settings.gates
    times, ref, test, steady = (np.array(column) for column in zip(*year.readings, strict=True))
    test = np.where(steady | (ref < gates.min_irradiance), test, np.nan)
    first_days = (
        Reading(datetime.fromtimestamp(moment, UTC), g_ref=light, soiling_ratio=passed / light)
        for moment, light, passed, good in year.readings[: CALIBRATION_DAYS * 144]
        if good and light > gates.min_irradiance
    )
    k_ref, of_k = k_from_days(list(clear_days(first_days, longitude)))
    columns = TwinColumns(times, ref * k_ref, test, ref, test)
    shared = Correction(uncertainty=np.hypot(of_k, instrument_error(settings, 1000)))
    days = [corrected(day, shared) for day in columns.days(longitude, gates)]
    clean = [year.first + timedelta(days=number) for number in range(CALIBRATION_DAYS)]
    both = [day.toordinal() - 0.2 for day in clean]
    history = History(
        days=days,
        today=days[-1].date,
        ref_cleanings=both + [day_number(moment, longitude) for moment in year.ref_cleanings],
        test_cleanings=both,
        watched_from=year.first,
        calibration_days=set(clean),
        hours=columns.hours(longitude, dimmest_light(settings)),
        power_pairs=[(day_number(t, longitude), share) for t, share in year.pairs if sweeps],
    )
    return analyse(history, settings, TwinMatch(k_ref, of_k, "calibrated")).document


def scores(year: OutdoorYear, analysis: dict) -> tuple[Score, Score]:
    """Of the energy loss, and of the ratio at noon taken as one."""
    days = [day for day in analysis["days"] if day["soiling_ratio"] is not None]
    truths = [year.true_loss_pct(date.fromisoformat(day["date"])) for day in days]

    def score(total: float, losses: list[tuple[float, float]]) -> Score:
        held = [abs(loss - true) <= band for (loss, band), true in zip(losses, truths, strict=True)]
        return Score(100 * (total / year.true_loss_pct() - 1), [band for _, band in losses], held)

    energy = [(day["energy_loss_pct"], day["energy_loss_uncertainty"]) for day in days]
    noon = [(100 * (1 - day["soiling_ratio"]), 100 * day["uncertainty"]) for day in days]
    total = analysis["total"]
    return score(total["energy_loss_pct"], energy), score(total["loss_pct"], noon)


def row(name: str, years: list[Score]) -> str:
    errors, shares = [year.error for year in years], [fmean(year.held) for year in years]
    return (
        f"{name:<34}{fmean(errors):+6.1f}{max(errors, key=abs):+7.1f}"
        f"{sum(abs(error) <= 5 for error in errors):>6} of {len(years):<3}"
        f"{fmean(held for year in years for held in year.held):7.1%}"
        f"{min(shares):6.0%} to {max(shares):<5.0%}"
        f"{median(band for year in years for band in year.bands):6.2f}"
    )


def study(name: str, years: list[OutdoorYear], also: bool) -> None:
    """`also` adds what comes of leaving the mount or the sweeps out."""
    analyses = [analysis_of(year) for year in years]
    energy, noon = zip(*map(scores, years, analyses), strict=True)
    print(row(name, list(energy)), row("  by the ratio at noon", list(noon)), sep="\n")
    for label, how in (("mount not given", {"mount": False}), ("no sweeps", {"sweeps": False})):
        if also:
            print(row(f"  {label}", [scores(y, analysis_of(y, **how))[0] for y in years]))
    turns = [
        abs(analysis["mount"]["north_deg"] - year.flaws.north)
        for year, analysis in zip(years, analyses, strict=True)
    ]
    held = sum(
        abs(total["energy_loss_pct"] - year.true_loss_pct()) <= total["energy_loss_uncertainty"]
        for year, total in zip(years, (analysis["total"] for analysis in analyses), strict=True)
    )
    print(f"  the year's band held in {held}; the turn north is {median(turns):.2f}° off (median)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=3001)
    parser.add_argument("--only", nargs="+", choices=[*MOUNTS, "weekly"])
    args = parser.parse_args()
    print(f"{'':34}yearly loss, % of itself  days in the band        median")
    print(f"{'':34}  mean  worst  within 5     all   by year          ±")
    print(f"{'target':34}{'all':>22}    92–98 %{'< 0.5':>19}")
    for place, name in enumerate([*MOUNTS, "weekly"]):
        if name in (args.only or [name]):
            first = args.first_seed + 100 * place
            mount, every_days = ("fixed", 7) if name == "weekly" else (name, 1)
            years = [outdoor_year(first + n, mount, every_days) for n in range(args.years)]
            title = "fixed, reference cleaned weekly" if name == "weekly" else name
            study(title, years, also=name in MOUNTS[:2])
    print(f"CPU time: {time.process_time():.0f} s")


if __name__ == "__main__":
    main()
