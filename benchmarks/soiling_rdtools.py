"""`station soiling` beside RdTools' `soiling_srr` as whole processes, on the same daily series.

RdTools is no dependency. Give --python the interpreter of an environment that has it.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from datetime import UTC, date, datetime
from pathlib import Path
from statistics import fmean, median

from benchmarks.soiling_world import BenchYear, Scenario
from station.records import TWINS

# The series is a calibrated ratio, so RdTools' recentring is tried both on (its default) and off.
_RDTOOLS = """
import json, sys, warnings
warnings.simplefilter("ignore")
import pandas as pd
from rdtools.soiling import soiling_srr
table = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).asfreq("D")
ratio, _, info = soiling_srr(table.G_test / table.G_ref, table.G_ref, recenter=sys.argv[2] == "on")
spells = info["soiling_interval_summary"]
valid = spells[spells.valid]
print(json.dumps({
    "total": {"loss_pct": 100 * (1 - ratio)},
    "rate_pct_per_day": -100 * (valid.soiling_rate * valid.length).sum() / valid.length.sum(),
    "cleanings": [{"date": f"{start:%Y-%m-%d}"} for start in spells.start[1:]],
}))
"""


def _write_series(year: BenchYear, path: Path) -> None:
    rows = ["date,G_ref,G_test"]
    for day in year.days:
        if day.soiling_ratio is not None and day.insolation:
            light = day.insolation / 0.024
            rows.append(f"{day.date},{light:.3f},{light * day.soiling_ratio:.3f}")
    path.write_text("\n".join(rows) + "\n")


def _write_hours(year: BenchYear, path: Path) -> None:
    """The same year by the hour, which RdTools cannot take, and which makes us load pvlib."""
    rows = ["time,G_ref,G_test"]
    for hour in range(24 * len(year.days)):
        time = round(year.start) + 3600 * hour
        ref, test = (year.world.light_on(twin, time) for twin in TWINS)
        rows.append(f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M},{ref:.2f},{test:.2f}")
    path.write_text("\n".join(rows) + "\n")


def _run(command: list[str]) -> tuple[dict, float, float]:
    """A process's JSON, and its wall and CPU seconds."""
    before = os.times()
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    spent = [after - earlier for after, earlier in zip(os.times(), before, strict=True)]
    _, _, user, system, wall = spent
    return json.loads(output), wall, user + system


def _judge(year: BenchYear, result: dict) -> dict[str, float]:
    found = [date.fromisoformat(cleaning["date"]) for cleaning in result["cleanings"]]
    return dict(year.count_cleanings(found)) | {
        "loss": abs(result["total"]["loss_pct"] - year.true_loss_pct()),
        "rate": 100 * abs(result["rate_pct_per_day"] / year.true_rate_pct() - 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", required=True, help="an interpreter that has rdtools")
    parser.add_argument("--years", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1001)
    args = parser.parse_args()
    rows: dict[str, list[dict[str, float]]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        path, hours = (str(Path(scratch) / name) for name in ("days.csv", "hours.csv"))
        ours = [sys.executable, "-m", "station", "soiling", "--k-ref", "1", "--json"]
        commands = {
            "station soiling": [*ours, path, "--unit", "W/m2"],
            "by the hour": [*ours, hours],
            "soiling_srr": [args.python, "-c", _RDTOOLS, path, "on"],
            "no recentring": [args.python, "-c", _RDTOOLS, path, "off"],
        }
        for seed in range(args.first_seed, args.first_seed + args.years):
            year = BenchYear(seed, Scenario())
            year.record(365)
            _write_series(year, Path(path))
            _write_hours(year, Path(hours))
            for name, command in commands.items():
                result, wall, cpu = _run(command)
                rows.setdefault(name, []).append(_judge(year, result) | {"wall": wall, "cpu": cpu})

    print("                 cleanings  false  loss error, points  rate error, %  wall s  CPU s")
    for name, years in rows.items():
        of = {key: [year[key] for year in years] for key in years[0]}
        print(
            f"{name:<17}{sum(of['hits']) / sum(of['large']):9.0%}"
            f"{sum(of['false']) / sum(of['found']):7.0%}{fmean(of['loss']):20.3f}"
            f"{fmean(of['rate']):15.1f}{median(of['wall']):8.2f}{median(of['cpu']):7.2f}"
        )
    cpu = {name: median(year["cpu"] for year in years) for name, years in rows.items()}
    for name in ("station soiling", "by the hour"):
        print(f"{name}: {cpu['soiling_srr'] / cpu[name]:.1f} times less CPU (target: 10).")


if __name__ == "__main__":
    main()
