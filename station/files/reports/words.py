"""The report's fixed sentences."""

from functools import reduce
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
INFERRED = {
    "cleaning": Text("Reference cleaned (inferred)"),
    "rain": Text("Reference rained on (inferred)"),
}

BAND = Text(
    "A loss's ± is in points, at 95 %. It covers the instrument, K, the twins' planes, dirt on the "
    "reference and the modelled hours, but not how the plant differs from the twins."
)
RATE_BAND = Text("A rate's ± covers the scatter of its days, at 95 %.")
_ADDED = {
    "dew_and_shadows": Text("dew and shadows"),
    "mismatch": Text("the twins' planes and glass"),
    "reference": Text("dirt on the reference"),
    "uneven": Text("uneven dirt"),
    "modelled": Text("hours that were modelled"),
}

LABELS = {
    "title": Text("Soiling report"),
    "warnings": Text("Keep in mind"),
    "chart": Text("Soiling ratio, day by day"),
    "chart_note": Text("1.00 is clean; 0.95 means that dirt takes 5 % of the light at noon."),
    "band": Text("95 % uncertainty band"),
    "overdue": Text("Reference overdue for cleaning"),
    "months": Text("Loss by month and year"),
    "period": Text("Period"),
    "days": Text("Days recorded"),
    "loss": Text("Energy loss, %"),
    "noon": Text("At noon, %"),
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


def sums_explained(analysis: dict[str, Any]) -> Text | None:
    """The loss by plain sums, and each step from there to the energy loss."""
    energy = analysis["energy"]
    if energy["all_day_sums_pct"] is None or not analysis["total"]:
        return None
    steps = [
        Text("{points:+.2f} for {cause}", points=points, cause=cause)
        for key, cause in _ADDED.items()
        if (points := energy["added_pct"][key])
    ]
    if not steps:
        return Text("{loss:z.2f} %.", loss=energy["all_day_sums_pct"])
    return Text(
        "{loss:z.2f} %; the energy loss differs by {steps}.",
        loss=energy["all_day_sums_pct"],
        steps=reduce(lambda a, b: Text("{first}, {second}", first=a, second=b), steps),
    )


def method(analysis: dict[str, Any]) -> list[Text]:
    """How the figures came about, with this analysis's own inputs."""
    paragraphs = [
        Text(
            "Two like modules stand side by side. One, the reference, is kept clean; the other is "
            "left to get dirty like the plant. A day's soiling ratio is the light that reaches the "
            "dirty one's cells over that of the clean one, within {hours:g} h of solar noon "
            "(IEC 61724-1). Months and years weight each day by its light.",
            hours=analysis["noon_window_h"],
        ),
        *(_energy_method(analysis) if analysis["energy"] else ()),
        Text(
            "Cleanings and storms are sudden changes that stand out from the noise. The soiling "
            "rate is the slope between them."
        ),
    ]
    match, reference, prices = analysis["calibration"], analysis["reference"], analysis["prices"]
    if match["source"] == "calibrated":
        paragraphs.append(
            Text(
                "The twins were matched on clean days: K = {k:.4f} ± {uncertainty:.4f} (95 %, from "
                "how those days agree).",
                k=match["k_ref"],
                uncertainty=match["uncertainty"],
            )
        )
    elif match["source"] == "given" and match["k_ref"] != 1:
        paragraphs.append(Text("The twins were matched with K = {k:.4f}.", k=match["k_ref"]))
    if reference["kept_clean"]:
        paragraphs.append(Text("The reference is said to be always clean."))
    elif cleanings := reference["cleanings_logged"] + reference["cleanings_found"]:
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


def _energy_method(analysis: dict[str, Any]) -> list[Text]:
    whole_day = Text(
        "The energy loss counts the whole day, since dirt takes more under a slanting sun. Hours "
        "with dew, a shadow or no reading are modelled from the others: {share:.0f} % of the light "
        "here. {mount}",
        share=analysis["energy"]["modelled_pct"],
        mount=analysis["mount"]["message"],
    )
    sums = sums_explained(analysis)
    plain = [Text("Plain sums of all readings give {sums}", sums=sums)] if sums else []
    return [whole_day, *plain, Text("{first} {second}", first=BAND, second=RATE_BAND)]
