"""`station doctor`: checks each part, and says what to fix."""

from collections.abc import Callable, Iterator

from station.errors import StationError
from station.records import Check, Flag
from station.scheduler.analysing.daily import check_soiling
from station.scheduler.care.wifi_events import check_wifi
from station.scheduler.checks.health import read_health
from station.scheduler.checks.sweeps import check_sweeps
from station.scheduler.checks.uploads import check_uplink
from station.scheduler.context import Station
from station.scheduler.measuring.measure import PARTS, SoilingTest, run_test
from station.scheduler.measuring.washer import check_washer
from station.scheduler.power.modes import check_power
from station.scheduler.reporting.alerts import check_alerts
from station.scheduler.reporting.modbus import check_modbus
from station.sensors.hardware import Hardware
from station.storage.tables.readings import count_readings
from station.text import Text

_LOW_CARD_BYTES = 200_000_000


def run_doctor(station: Station) -> list[Check]:
    """Every check, in the order in which to mend things. It stores no reading."""
    found: list[Check] = []
    for part, check in CHECKS:
        try:
            found += check(station)
        except StationError as error:
            found.append(Check(part, "error", error.message))
    return found


def check_settings(station: Station) -> list[Check]:
    site, module = station.settings.site, station.settings.module
    found = []
    if site.longitude is None:
        advice = Text(
            "No position is set, so solar noon is estimated from the readings. "
            "Set site.latitude and site.longitude."
        )
        found.append(Check(Text("Site"), "warning", advice))
    watts = module.v_mp * module.i_mp
    if (
        module.v_mp >= module.v_oc
        or module.i_mp >= module.i_sc
        or abs(watts / module.p_mp - 1) > 0.1
    ):
        advice = Text(
            "The datasheet's figures disagree: Vmp must be below Voc, Imp below Isc, and "
            "Vmp × Imp ({watts:.0f} W) close to Pmp. Check the module settings.",
            watts=watts,
        )
        found.append(Check(Text("Modules"), "warning", advice))
    return found or [Check(Text("Settings"), "ok", Text("The settings are valid."))]


def check_storage(station: Station) -> list[Check]:
    part, free = Text("Card"), read_health(station).card_free_bytes
    if station.db.value("PRAGMA quick_check(1)") != "ok":
        file = str(station.folder.database)
        damaged = Text("{file} is damaged. Restore a backup with `station restore`.", file=file)
        return [Check(part, "error", damaged)]
    if free < _LOW_CARD_BYTES:
        advice = Text("Only {free:.0f} MB are free. Free some space.", free=free / 1e6)
        return [Check(part, "warning", advice)]
    well = Text(
        "{count} readings stored; {free:.1f} GB free.",
        count=count_readings(station.db),
        free=free / 1e9,
    )
    return [Check(part, "ok", well)]


def check_sensors(station: Station) -> list[Check]:
    test = run_test(station)
    faults = test.measured.faults
    # One cause can break two values; it is said once.
    causes = {message: part for part, message in reversed(faults.items())}
    found = [
        Check(PARTS[part], "error", faults[part]) for part in faults if part in causes.values()
    ]
    if "buses" in faults:
        return found
    if test.reading.supply_v is not None and station.rig.use(station.settings, _is_12_bit):
        advice = Text(
            "The converter gives only 12 bits: it is an ADS1015 sold as an ADS1115. "
            "Replace it, or the ratio will be coarse."
        )
        found.append(Check(PARTS["adc"], "warning", advice))
    return [*found, *_values(test), _light(test), _clock(test)]


def _is_12_bit(hardware: Hardware) -> bool:
    """On the 12-bit part the low four bits are always zero. At full speed, noise stirs them."""
    codes = [hardware.adc.read(pin, up_to_v=2.048, rate=860).code for pin in (0, 1, 2, 3) * 8]
    return not any(code & 0xF for code in codes)


def _values(test: SoilingTest) -> Iterator[Check]:
    reading = test.reading
    for part in ("isc_ref", "isc_test", "temp_ref", "temp_test"):
        if (value := getattr(reading, part)) is not None:
            yield Check(PARTS[part], "ok", f"{value:.3f} A" if "isc" in part else f"{value:.1f} °C")
    if reading.supply_v is not None:
        yield Check(Text("Supply"), "ok", f"{reading.supply_v:.2f} V")
    if test.measured.rtc:
        yield Check(PARTS["rtc"], "ok", Text("{temp:.1f} °C in the case.", temp=reading.case_temp))


def _light(test: SoilingTest) -> Check:
    part, reading = Text("Soiling test"), test.reading
    if Flag.CLIPPED in reading.flags:
        advice = Text("The current is beyond the sensor's range. Check module.i_sc and the wiring.")
        return Check(part, "error", advice)
    if reading.g_ref is not None and reading.g_ref > 1600:
        advice = Text(
            "The light reads {light:.0f} W/m², more than the sun gives. Check module.i_sc and "
            "the shunt's value.",
            light=reading.g_ref,
        )
        return Check(part, "warning", advice)
    if reading.soiling_ratio is not None:
        result = Text(
            "Ratio {ratio:.4f} in {light:.0f} W/m².",
            ratio=reading.soiling_ratio,
            light=reading.g_ref,
        )
        return Check(part, "ok", result)
    if reading.g_ref is None or reading.g_test is None:
        return Check(part, "warning", Text("There is no ratio until both currents can be read."))
    advice = Text("The light is too low or unsteady to try the modules. Check again in clear sun.")
    return Check(part, "warning", advice)


def _clock(test: SoilingTest) -> Check:
    time = f"{test.reading.time:%Y-%m-%d %H:%M}"
    if Flag.CLOCK_UNTRUSTED not in test.reading.flags:
        return Check(Text("Time"), "ok", f"{time} UTC")
    advice = Text(
        "The clock says {time} UTC, and nothing confirms it. Connect a network once, or set the "
        "time on the web page. If this follows each power cut, change the DS3231's coin cell.",
        time=time,
    )
    return Check(Text("Time"), "error", advice)


CHECKS: tuple[tuple[str, Callable[[Station], list[Check]]], ...] = (
    (Text("Settings"), check_settings),
    (Text("Card"), check_storage),
    (Text("Sensors"), check_sensors),
    (Text("Calibration"), check_soiling),
    (Text("Sweeps"), check_sweeps),
    (Text("Power"), check_power),
    (Text("Washer"), check_washer),
    (Text("WiFi"), check_wifi),
    (Text("Uploads"), check_uplink),
    (Text("Modbus server"), check_modbus),
    (Text("Alerts"), check_alerts),
)
