"""Matches a sensor of the sweeps to a meter, by regression (Machado et al. 2025)."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from statistics import fmean, linear_regression

from station.errors import InputError
from station.scheduler.context import Station
from station.scheduler.measuring.sweep import why_no_sweeps
from station.sensors.bus import BRIGHT_I_SC, Bus
from station.sensors.conditions import read_light, read_sensor_temp
from station.sensors.corrections import UNITS, Correction, source_of
from station.sensors.hardware import Hardware
from station.sensors.loads.prodigit import switched_on
from station.storage.tables.sensor_calibrations import SensorCalibration, add_sensor_calibration
from station.text import Text

# The sensor's raw reading, and the meter's.
Pair = tuple[float, float]

# Beyond these a setting or a reading is wrong, and no calibration should hide that.
_MOST_GAIN_ERROR, _MOST_OFFSET, _MOST_SCATTER = 0.2, 0.1, 0.02
# Points must span this share of the sensor's range to tell its gain from its offset.
_LEAST_SPAN = 0.2
_TEMP_RANGE = 70.0


def calibrate_sensor(station: Station, sensor: str, pairs: Sequence[Pair]) -> SensorCalibration:
    """Fit and store. Sweeps use it from now on; no `pairs` undoes the last calibration."""
    source = source_of(sensor, station.settings)
    correction, rmse = fit_correction(sensor, pairs) if pairs else (Correction(), None)
    made = SensorCalibration(station.clock.now(), sensor, source, *correction, len(pairs), rmse)
    with station.db.transaction():
        add_sensor_calibration(station.db, made)
        message = Text(
            "The sensor “{sensor}” now has gain {gain:.4f} and offset {offset:+.3g} {unit}.",
            sensor=sensor,
            gain=made.gain,
            offset=made.offset,
            unit=UNITS[sensor],
        )
        station.note("info", "sensor_calibrated", message)
    return made


def fit_correction(sensor: str, pairs: Sequence[Pair]) -> tuple[Correction, float]:
    """The least-squares line and its RMS error. Raises `InputError` where it is not credible.

    Points that lie close together give only a gain, or for a thermometer only an offset.
    """
    raw, true = zip(*pairs, strict=True)
    is_temp = sensor.startswith("temp_")
    scale = _TEMP_RANGE if is_temp else max(map(abs, raw))
    if scale < 1e-3:
        raise InputError(Text("The sensor reads zero at every point. Calibrate in daylight."))
    if max(raw) - min(raw) >= _LEAST_SPAN * scale:
        line = Correction(*linear_regression(raw, true))
    elif is_temp:
        line = Correction(offset=fmean(true) - fmean(raw))
    else:
        line = Correction(gain=fmean(true) / fmean(raw))
    rmse = math.sqrt(fmean((line(reading) - value) ** 2 for reading, value in pairs))
    if rmse > _MOST_SCATTER * scale:
        raise InputError(Text("The points do not lie on a line. Look for a mistyped one."))
    if abs(line.gain - 1) > _MOST_GAIN_ERROR or abs(line.offset) > _MOST_OFFSET * scale:
        raise InputError(
            Text(
                "Gain {gain:.3g} and offset {offset:+.3g} {unit} are more than a sensor is ever "
                "out. Check the readings' unit and the sensor's settings. Nothing was stored.",
                gain=line.gain,
                offset=line.offset,
                unit=UNITS[sensor],
            )
        )
    return line, rmse


def read_raw(station: Station, sensor: str, hold_s: float = 0.0) -> float:
    """The sensor's uncorrected reading, as a mean over `hold_s`.

    For that long the reference module is held open for the voltage, or shorted for the current.
    """
    settings = station.settings
    uses_load = source_of(sensor, settings) == "prodigit"
    if (refusal := why_no_sweeps(settings)) and (uses_load or settings.sensors.wiring != "shunt"):
        raise InputError(refusal)

    def work(hardware: Hardware) -> float:
        with _reader(Bus(hardware, {}), sensor) as read:
            until = hardware.clock.monotonic() + hold_s
            readings = [read()]
            while hardware.clock.monotonic() < until:
                hardware.clock.sleep(0.1)
                readings.append(read())
        if None in readings:
            raise InputError(Text("No thermometer is fitted: sensors.temperatures is off."))
        return fmean(reading for reading in readings if reading is not None)

    return station.rig.use(settings, work, hold_s + 30)


@contextmanager
def _reader(bus: Bus, sensor: str) -> Iterator[Callable[[], float | None]]:
    settings = bus.hardware.settings
    if sensor == "irradiance":
        temp = read_sensor_temp(bus, "ref")
        yield lambda: read_light(bus, temp)
    elif sensor.startswith("temp_"):
        yield lambda: read_sensor_temp(bus, "ref" if sensor == "temp_ref" else "test")
    elif source_of(sensor, settings) == "prodigit":
        with bus.module("ref"), switched_on(bus) as load:
            if sensor == "voltage":
                yield lambda: load.measure(0.0).volts
            else:
                yield lambda: load.measure(BRIGHT_I_SC * settings.module.string_i_sc).amps
    elif sensor == "voltage":
        with bus.module("ref"):
            yield lambda: bus.volts(16)
    else:
        with bus.module("ref"), bus.shorted():
            yield lambda: bus.amps(16)
