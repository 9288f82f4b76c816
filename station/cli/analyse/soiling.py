"""What dirt costs and when to clean, from the station's history or from another logger's file."""

import argparse
from pathlib import Path
from textwrap import fill
from typing import Any

from station.amounts import amount
from station.cli.log_options import add_log_options, log_options
from station.cli.options import add_data, add_json, data_folder, named_folder
from station.cli.output import TERMINAL, print_json, print_table, remark, shown
from station.errors import InputError
from station.files.logs.options import SETTINGS, LogOptions
from station.files.reports.words import BAND, RATE_BAND, sums_explained
from station.scheduler.analysing.soiling import (
    PRICES,
    check_report_path,
    soiling_of_log,
    soiling_of_station,
    with_prices,
    write_report,
)
from station.settings.file import load_settings
from station.settings.model import Settings
from station.text import LANGUAGES, translate

_PRICE_HELP = {
    "--plant-kwp": ("KWP", "the plant's size"),
    "--yield": ("KWH", "of the clean plant, in kWh a year per kWp"),
    "--tariff": ("PRICE", "what one kWh earns"),
    "--cleaning-cost": ("PRICE", "of cleaning the whole plant once"),
    "--currency": ("CODE", "default: USD"),
}
_LATEST_ROWS = 24
_LOSSES = ("energy_loss_pct", "energy_loss_uncertainty", "loss_pct")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a log of twin modules (default: the station's)")
    add("--report", metavar="OUT.html", type=Path, help="also write a page to forward or print")
    add("--lang", choices=LANGUAGES, help="of the report and the advice (default: site.language)")
    add_data(parser)
    add_json(parser)
    prices = parser.add_argument_group("prices", "For this run only, in place of the settings.")
    for flag, (placeholder, about) in _PRICE_HELP.items():
        prices.add_argument(flag, dest=PRICES[flag], metavar=placeholder, help=about)
    add_log_options(parser)


def run(args: argparse.Namespace) -> None:
    log = Path(args.file) if args.file else None
    if args.report:
        check_report_path(args.report, log)
    prices = {flag: getattr(args, key) for flag, key in PRICES.items()}
    if log:
        folder = named_folder(args)
        settings = with_prices(load_settings(folder) if folder else Settings(), prices)
        analysis = soiling_of_log(log, log_options(args), settings, TERMINAL)
    else:
        settings = load_settings(data_folder(args))
        options = log_options(args)
        if options != LogOptions(**{name: getattr(options, name) for name in SETTINGS}):
            raise InputError("The flags for reading a log need its FILE: station soiling FILE ...")
        analysis = soiling_of_station(data_folder(args), settings, prices, options.settings())
    language = args.lang or settings.site.language
    if args.report:
        write_report(args.report, analysis, language)
    if args.json:
        print_json(analysis)
    else:
        _show(analysis, language)
    if args.report:
        remark(f"The report is in {args.report}.")


def _show(analysis: dict[str, Any], language: str) -> None:
    advice, total = analysis["advice"], analysis["total"]
    print(_wrapped(translate(advice["message"], language)))
    if uneven := analysis["energy"]["message"]:
        print(_wrapped(translate(uneven, language)))
    if total and advice["missing"]:
        flags = (flag for flag, key in PRICES.items() if key in advice["missing"])
        print(_wrapped(f"Use {', '.join(flags)}, or the [prices] of the station's settings."))
    for warning in analysis["warnings"]:
        print("\n" + _wrapped(f"Warning: {translate(warning, language)}"))
    if total:
        print()
        for label, value in _facts(analysis):
            print(_wrapped(f"{label:<16}{value}", indent=16))
        _show_tables(analysis)


def _facts(analysis: dict[str, Any]) -> list[tuple[str, str]]:
    advice, total, days = analysis["advice"], analysis["total"], analysis["days"]
    doubt = total["energy_loss_uncertainty"]
    facts = [
        ("Days", f"{days[0]['date']} to {days[-1]['date']}"),
        ("Energy loss", f"{total['energy_loss_pct']:z.2f} ± {doubt:.2f} % over whole days"),
        ("Mean loss", f"{total['loss_pct']:z.2f} % around noon, weighted by insolation"),
    ]
    if sums := sums_explained(analysis):
        facts.append(("All-day sums", sums))
    if (rate := analysis["rate_pct_per_day"]) is not None:
        doubt = analysis["rate_uncertainty"]
        facts.append(("Soiling rate", f"{rate:.3f} ± {doubt:.3f} % a day in dry spells"))
    if advice["best_interval_days"]:
        interval = f"{advice['best_interval_days']} days ({advice['dry_interval_days']} if dry)"
        facts.append(("Best interval", interval))
    if cleaned := analysis["reference"]["last_cleaned"]:
        guess = " (inferred; nobody logged it)" * analysis["reference"]["last_cleaned_inferred"]
        facts.append(("Reference", f"last cleaned on {cleaned}{guess}"))
    facts.append(("Mount", analysis["mount"]["message"]))
    if analysis["degradation"]["pct_per_year"] is not None:
        facts.append(("Ageing", analysis["degradation"]["message"]))
    return [*facts, ("Bands", f"{BAND} {RATE_BAND}")]


def _show_tables(analysis: dict[str, Any]) -> None:
    money = {"energy_lost_kwh": "kWh lost", "money_lost": f"{analysis['advice']['currency']} lost"}
    money = {key: title for key, title in money.items() if analysis["total"][key] is not None}
    years = analysis["years"] if len(analysis["months"]) > 1 else []
    print()
    print_table(
        ("period", "days", "energy loss %", "±", "at noon %", *money.values()),
        (
            (
                row["period"],
                str(row["days"]),
                *(shown(row[key], "z.2f") for key in _LOSSES),
                *(amount(row[key], analysis["total"][key]) for key in money),
            )
            for row in analysis["months"][-_LATEST_ROWS:] + years
        ),
    )
    events = [(c["date"], c["kind"], c["recovered_pct"]) for c in analysis["cleanings"]]
    events += [(storm["date"], "dust storm", -storm["loss_pct"]) for storm in analysis["storms"]]
    events += [
        (each["date"], f"inferred {each['kind']} of the reference", -each["size_pct"])
        for each in analysis["reference"]["inferred"]
    ]
    if events:
        print()
        rows = [(day, kind, f"{change:+.1f}") for day, kind, change in sorted(events)]
        print_table(("date", "event", "change %"), rows[-_LATEST_ROWS:])
    if len(events) > _LATEST_ROWS:
        print(f"These are the latest of {len(events)}; --json has them all.")


def _wrapped(text: str, indent: int = 0) -> str:
    return fill(text, 100, subsequent_indent=" " * indent, break_on_hyphens=False)
