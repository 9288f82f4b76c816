"""Plain words for what programs know by a code."""

from collections.abc import Iterable

from station.text import Text
from station.webconfig.language import say

MODULES = {"ref": Text("Reference module"), "test": Text("Test module")}
CLEANINGS = {
    "manual": Text("Cleaned"),
    "rain": Text("Washed by rain"),
    "partial": Text("Partly cleaned"),
}
LEVELS = {
    "ok": Text("Good"),
    "info": Text("Note"),
    "warning": Text("Warning"),
    "error": Text("Fault"),
}
# Those of readings, curves and days, and the kinds of a curve's findings.
FLAGS = {
    "low_light": Text("Too little light"),
    "unsteady_light": Text("The light was changing"),
    "clipped": Text("Beyond the sensor's range"),
    "sensor_fault": Text("A sensor failed"),
    "clock_untrusted": Text("The time is unconfirmed"),
    "shade": Text("Partly shaded"),
    "steps": Text("Steps in the curve"),
    "round_knee": Text("A round knee"),
    "low_current": Text("Low current"),
    "low_voltage": Text("Low voltage"),
    "high_series": Text("High series resistance"),
    "low_shunt": Text("Low shunt resistance"),
    "too_few_samples": Text("Too few good readings"),
    "stuck_sensor": Text("A sensor gave a frozen value"),
    "in_progress": Text("Still measuring"),
    "changed_at_noon": Text("The dirt changed around noon"),
    "reference_overdue": Text("The reference was due for cleaning"),
    "reference_inferred": Text("Allows for an inferred cleaning of the reference"),
}
_CHOICES: dict[str, dict[str, str]] = {
    "site.language": {"en": "English", "es": "Español"},
    "alerts.muted": {
        "cleaning_pays": Text("Cleaning pays"),
        "reference_overdue": Text("The reference is due for cleaning"),
        "sensor_fault": Text("A sensor failed"),
        "low_battery": Text("The battery is low"),
        "card_filling": Text("The card is filling"),
        "uploads_stalled": Text("Uploads have stalled"),
    },
}


def choice(key: str, value: object) -> str:
    """A setting's choice. Most stay as they are, because the setting's help explains them."""
    return _CHOICES.get(key, {}).get(str(value), str(value))


def remarks(flags: Iterable[str]) -> str:
    """A flag from a later release or another logger is at least made readable."""
    return " · ".join(say(FLAGS.get(flag, flag.replace("_", " ").capitalize())) for flag in flags)
