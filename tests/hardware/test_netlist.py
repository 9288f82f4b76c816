"""The software's defaults and the bench's part values, held to the exported netlist."""

import pytest

from hardware import bom
from hardware.netlist import quantity
from hardware.spice.runs import FULL_SIZE
from station.bench.electrics import parts
from station.settings.model import Settings, all_settings

DEFAULTS = Settings()

# Each pin setting, and the pin of the part that it must reach: directly, or through one resistor.
REACHES = {
    "pins.select_ref": ("Q8", 1),
    "pins.select_test": ("Q9", 1),
    "pins.short": ("U4", 2),
    "pins.charge": ("U4", 4),
    "pins.discharge": ("U3", 1),
    "pins.sensor_supply": ("U6", 3),
    "pins.rtd_ref": ("U7", 16),
    "pins.rtd_test": ("U8", 16),
    "washer.pin": ("Q15", 1),
    "modem.power_key": ("Q13", 1),
    "modem.reset": ("Q14", 1),
    "load.mosfet_pin": ("J10", 6),
    "conditions.one_wire_pin": ("J10", 5),
}
# The same for the button, the LED and the power cut, by a word in the setting's key.
BY_NAME = {"button": ("D6", 2), "led": ("D9", 2), "off": ("D7", 2)}
# The buses, and the pins that docs/build.md promises to config.txt and the installer.
FIXED = [
    (2, "U5", 9),
    (3, "U5", 10),
    (2, "U12", 15),
    (3, "U12", 16),
    (2, "J10", 3),
    (3, "J10", 4),
    *((bcm, ref, pin) for ref in ("U7", "U8") for bcm, pin in ((9, 17), (10, 14), (11, 15))),
    (14, "J9", 4),
    (15, "J9", 5),
    (20, "D6", 2),
    (21, "D9", 2),
    (26, "D7", 2),
]


def reaches(netlist, net, ref, pin):
    return netlist[ref].pins[pin] in {net, *netlist.across(net)} - {"GND", "+3V3", "+3V3_SENS"}


def divider(netlist, top, pin):
    tap = netlist["U5"].named[pin]
    return netlist.ohms(top, tap), netlist.ohms(tap, "GND")


def test_no_pin_setting_is_left_unchecked(netlist):
    pins = {key for key, setting in all_settings().items() if setting.option.unit == "BCM"}
    assert DEFAULTS.get("modem.flight_pin") is None  # a HAT's; the board has no such line
    for key in pins - {*REACHES, "modem.flight_pin"}:
        named = [end for word, end in BY_NAME.items() if word in key]
        assert named, f"{key} is a new pin: say in REACHES what it drives"
        assert reaches(netlist, netlist.gpio(DEFAULTS.get(key)), *named[0]), key


@pytest.mark.parametrize("key", REACHES)
def test_each_default_pin_reaches_its_part(netlist, key):
    assert reaches(netlist, netlist.gpio(DEFAULTS.get(key)), *REACHES[key])


@pytest.mark.parametrize(("bcm", "ref", "pin"), FIXED)
def test_each_bus_and_fixed_pin_reaches_its_part(netlist, bcm, ref, pin):
    assert reaches(netlist, netlist.gpio(bcm), ref, pin)


def test_swapped_pins_would_be_noticed(netlist):
    assert not reaches(netlist, netlist.gpio(DEFAULTS.pins.charge), *REACHES["pins.short"])


@pytest.mark.parametrize("key", [k for k in REACHES if REACHES[k][0][0] in "QU" and "rtd" not in k])
def test_each_switch_is_active_high_and_held_off_without_the_pi(netlist, key):
    assert DEFAULTS.pins.active_high and DEFAULTS.modem.active_high
    # The Pi starts with pins 0 to 8 pulled up.
    assert DEFAULTS.get(key) > 8
    assert netlist.ohms(netlist.gpio(DEFAULTS.get(key)), "GND") <= 10e3


@pytest.mark.parametrize(("converter", "terminal"), [("U7", "J3"), ("U8", "J4")])
def test_each_pt1000_terminal_has_its_converter_reference_and_two_wire_links(
    netlist, converter, terminal
):
    chip = netlist[converter].named
    leads = [chip[name] for name in ("FORCE+", "RTDIN+", "RTDIN-", "FORCE-")]
    assert [netlist[terminal].pins[number] for number in (1, 2, 3, 4)] == leads
    reference = netlist.ohms(chip["REFIN+"], chip["REFIN-"])
    assert reference == DEFAULTS.sensors.rtd_reference_ohm
    assert DEFAULTS.sensors.rtd_wires == 2
    for force, sense in (leads[:2], leads[:1:-1]):
        assert "Bridged" in netlist.across(force, "JP")[sense].footprint


def test_the_converter_is_strapped_to_the_default_address(netlist):
    chip = netlist["U5"].named
    addresses = {chip["GND"]: 0x48, chip["VDD"]: 0x49, chip["SDA"]: 0x4A, chip["SCL"]: 0x4B}
    assert addresses[chip["ADDR"]] == DEFAULTS.sensors.adc_address
    assert DEFAULTS.conditions.adc_address not in (DEFAULTS.sensors.adc_address, 0x68)


def test_the_sensor_supply_feeds_the_converters_and_not_the_clock(netlist):
    supply = netlist["U6"]
    assert float(supply.value.split("-")[1]) == parts.ADC_SUPPLY_V
    assert {netlist[ref].named["VDD"] for ref in ("U5", "U7", "U8")} == {supply.named["VOUT"]}
    assert netlist["U12"].value.startswith("DS3231")
    assert netlist["U12"].named["VCC"] == netlist["U11"].named["VO"]


def test_a0_and_a1_read_the_default_shunt_by_its_sense_pads(netlist):
    shunt, chip = netlist["R1"], netlist["U5"].named
    assert DEFAULTS.sensors.wiring == "shunt"
    assert quantity(shunt.value) == DEFAULTS.sensors.shunt_ohm == parts.SHUNT_OHM
    assert f"Shunt, 10 mΩ, {parts.SHUNT_TOLERANCE * 100:g} %" in bom.FILE.read_text()
    assert reaches(netlist, chip["AIN0"], "R1", 2) and reaches(netlist, chip["AIN1"], "R1", 3)
    assert netlist["Q5"].named["S"] == netlist["Q6"].named["S"] == shunt.pins[1]
    assert netlist["J12"].pins[2] == shunt.pins[1]
    assert netlist["J1"].pins[2] == netlist["J2"].pins[2] == shunt.pins[4]


@pytest.mark.parametrize(
    ("top", "pin", "key"),
    [
        ("BUS", "AIN2", "sensors.bus_divider"),
        ("+VSW", "AIN3", "sensors.supply_divider"),
    ],
)
def test_each_divider_is_the_default(netlist, top, pin, key):
    upper, lower = divider(netlist, top, pin)
    assert 1 + upper / lower == pytest.approx(DEFAULTS.get(key), rel=1e-5)


def test_the_capacitor_load_is_the_default_and_the_benchs(netlist):
    load = DEFAULTS.load
    assert (load.kind, load.max_v, load.max_a) == ("capacitor", FULL_SIZE.v_oc, FULL_SIZE.i_sc)
    assert bom.bank_farads() == load.capacitor_f
    assert bom.discharge_ohms() == load.discharge_ohm
    assert netlist.ohms(*netlist["J6"].pins.values()) == parts.BLEEDER_OHM


@pytest.mark.parametrize(("converter", "coil"), [("U9", "L1"), ("U10", "L2")])
def test_each_converter_is_set_between_5_and_5_2_v(netlist, converter, coil):
    feedback, rail = netlist[converter].named["FB"], netlist[coil].pins[2]
    assert 5.0 < 0.596 * (1 + netlist.ohms(rail, feedback) / netlist.ohms(feedback, "GND")) < 5.2
