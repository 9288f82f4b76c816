"""How fast the reference module loses power, year on year (the method of Jordan et al. 2018)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from statistics import median

from station.records import Record
from station.soiling.daily.solar import DAY_S
from station.soiling.daily.student import Z95
from station.text import Text

_WEEK_S = 365.25 * DAY_S / 52
_FEWEST_PAIRS = 13


@dataclass(frozen=True, slots=True)
class Degradation(Record):
    """Positive while the module loses power; ± at 95 %."""

    pct_per_year: float | None
    uncertainty: float | None
    message: str


def degradation(powers: Iterable[tuple[float, float]], *, own_light: bool = False) -> Degradation:
    """From (time, Pmp at STC), oldest first. Like weeks are compared, so the seasons cancel.

    `own_light` says that the sweeps took their irradiance from the module's own current.
    """
    weeks = {
        week: median(power for _, power in group)
        for week, group in groupby(powers, lambda pair: int(pair[0] // _WEEK_S))
    }
    losses = sorted(
        100 * (1 - weeks[week + 52] / power) for week, power in weeks.items() if week + 52 in weeks
    )
    if len(losses) < _FEWEST_PAIRS:
        return Degradation(
            None, None, Text("The modules' ageing shows after 15 months of I-V sweeps.")
        )
    # The sign test's interval for a median.
    rank = max(int((len(losses) - Z95 * math.sqrt(len(losses))) / 2 - 0.5), 0)
    rate, uncertainty = median(losses), (losses[-1 - rank] - losses[rank]) / 2
    message = Text(
        "The reference module loses {rate:.2f} ± {uncertainty:.2f} % of its power a year (95 %, "
        "from the scatter of its weeks).",
        rate=round(rate, 2),
        uncertainty=round(uncertainty, 2),
    )
    if own_light:
        blind = Text("That leaves out any loss of current, which only a pyranometer can show.")
        message = Text("{first} {second}", first=message, second=blind)
    return Degradation(round(rate, 3), round(uncertainty, 3), message)
