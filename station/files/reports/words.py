"""The report's fixed sentences."""

from typing import Any

from station.text import Text

MONTHS = (
    *(Text("Jan"), Text("Feb"), Text("Mar"), Text("Apr"), Text("May"), Text("Jun")),
    *(Text("Jul"), Text("Aug"), Text("Sep"), Text("Oct"), Text("Nov"), Text("Dec")),
)

KINDS = {
    "manual": Text("Cleaning by hand"),
    "rain": Text("Washed by rain"),
    "partial": Text("Partial cleaning"),
    "storm": Text("Dust storm"),
}

LABELS = {
    "title": Text("Soiling report"),
    "warnings": Text("Keep in mind"),
    "chart": Text("Soiling ratio, day by day"),
    "chart_note": Text("1.00 is clean; 0.95 means that dirt takes 5 % of the light."),
    "band": Text("95 % uncertainty band"),
    "overdue": Text("Reference overdue for cleaning"),
    "months": Text("Loss by month and year"),
    "period": Text("Period"),
    "days": Text("Days recorded"),
    "loss": Text("Loss, %"),
    "energy": Text("Energy lost, kWh"),
    "negative": Text("A loss below zero is measuring error: the modules were clean."),
    "events": Text("Cleanings and storms"),
    "date": Text("Date"),
    "event": Text("Event"),
    "change": Text("Change, %"),
    "spells": Text("Dry spells"),
    "start": Text("First day"),
    "end": Text("Last day"),
    "rate": Text("Rate, % a day"),
    "method": Text("Method"),
}


def method(analysis: dict[str, Any]) -> list[Text]:
    """How the figures came about, with this analysis's own inputs."""
    paragraphs = [
        Text(
            "Two like modules stand side by side. One, the reference, is kept clean; the other is "
            "left to get dirty like the plant. A day's soiling ratio is the light that reaches the "
            "dirty one's cells over that of the clean one, within {hours:g} h of solar noon. "
            "Monthly and yearly losses weight each day by its insolation (IEC 61724-1). Dirt that "
            "lies unevenly, or under a low sun, takes more energy than this shows.",
            hours=analysis["noon_window_h"],
        ),
        Text(
            "Cleanings and storms are sudden changes that stand out from the noise. The soiling "
            "rate is the slope between them."
        ),
    ]
    match, reference, prices = analysis["calibration"], analysis["reference"], analysis["prices"]
    if match["source"] == "calibrated":
        paragraphs.append(
            Text(
                "The twins were matched on clean days: K = {k:.4f} ± {uncertainty:.4f}.",
                k=match["k_ref"],
                uncertainty=match["uncertainty"],
            )
        )
    elif match["source"] == "given" and match["k_ref"] != 1:
        paragraphs.append(Text("The twins were matched with K = {k:.4f}.", k=match["k_ref"]))
    if cleanings := reference["cleanings_logged"] + reference["cleanings_found"]:
        paragraphs.append(
            Text(
                "Dirt on the reference itself was allowed for, from its cleanings ({count}).",
                count=cleanings,
            )
        )
    else:
        paragraphs.append(Text("No cleaning of the reference is on record; it is taken as clean."))
    if not analysis["advice"]["missing"]:
        paragraphs.append(
            Text(
                "Money rests on {size:.10g} kWp, {specific:g} kWh/kWp a year, {tariff:.10g} "
                "{currency} a kWh and {cost:.10g} {currency} a cleaning. Cleaning pays once "
                "waiting costs more, given the recent rate and how often rain has washed this "
                "site. The test module must be cleaned whenever the plant is.",
                size=prices["plant_kwp"],
                specific=prices["yield_kwh_per_kwp"],
                tariff=prices["tariff"],
                cost=prices["cleaning_cost"],
                currency=prices["currency"],
            )
        )
    if analysis["degradation"]["pct_per_year"] is not None:
        paragraphs.append(analysis["degradation"]["message"])
    return paragraphs
