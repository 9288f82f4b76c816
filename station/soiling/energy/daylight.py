"""Every hour of daylight on the days of a history, measured or not."""

from typing import NamedTuple

import numpy as np

from station.soiling.daily.solar import DAY_S, EPOCH_ORDINAL, S_PER_DEGREE
from station.soiling.energy.fit import day_means, terms_of
from station.soiling.energy.hours import HOUR_S, Floats, Hours, Ints, hour_of
from station.soiling.energy.light import Sky
from station.soiling.energy.plane import Plane

# Of a clear sky's light, for a day with no reading in the sun.
_USUAL_CLEARNESS = 0.8
# Degrees of elevation under which shadows are usual, and over which they are rare. Dew, in the
# morning, lasts until the sun is this much higher.
_LOW_SUN, _DEW_DEGREES = (22, 30), 8


class Daylight(NamedTuple):
    """In order of time. `when` is a `day_number`, and `day` a place among the days asked for.

    `energy` is in Wh/m², and a guess where the hour is not `recorded`. `level` is ln ratio, or NaN.
    `low_sun` runs from 0 to 1.
    """

    when: Floats
    day: Ints
    light: Floats
    energy: Floats
    recorded: Floats
    level: Floats
    terms: Floats
    front: Floats
    low_sun: Floats


def daylight(hours: Hours, plane: Plane, ordinals: Ints) -> Daylight:
    """An hour with no reading gets a clear sky's light, dimmed as the rest of its day was."""
    wanted = ((ordinals - EPOCH_ORDINAL)[:, None] * 24 + np.arange(24)).ravel()
    hour = hour_of(hours.time, hours.longitude)
    have = hours.rows()[np.isin(hour, wanted)]
    lacking = (np.setdiff1d(wanted, hour) + 0.5) * HOUR_S - hours.longitude * S_PER_DEGREE
    blank = np.full(len(lacking), np.nan)
    rows = np.vstack([have, np.column_stack([lacking, blank, np.ones_like(blank), blank])])
    time, light, span, ratio = rows[np.argsort(rows[:, 0])].T
    day = np.searchsorted(ordinals, hour_of(time, hours.longitude) // 24 + EPOCH_ORDINAL)

    sky, recorded = Sky(plane, hours.longitude, time), np.isfinite(light)
    clear = sky.clear()
    seen = clear * span * recorded
    clearness = day_means(day, np.nan_to_num(light) / np.maximum(clear, 1), seen)
    clearness = np.where(clearness > 0, np.minimum(clearness, 1.3), _USUAL_CLEARNESS)
    light = np.where(recorded, light, clear * clearness[day])
    parts = sky.light(light)
    when = (time + sky.ahead_s + hours.longitude * S_PER_DEGREE) / DAY_S + EPOCH_ORDINAL - 0.5
    found = Daylight(
        when=when,
        day=day,
        light=light,
        energy=light * span,
        recorded=recorded.astype(float),
        level=np.log(np.clip(ratio, 0.001, 1000)),
        terms=terms_of(parts),
        front=1 - parts.rear,
        low_sun=np.interp(parts.elevation - _DEW_DEGREES * (when % 1 > 0.5), _LOW_SUN, (1, 0)),
    )
    return Daylight._make(column[light > 1] for column in found)
