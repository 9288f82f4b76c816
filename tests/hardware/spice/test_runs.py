from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hardware.netlist import Netlist
from hardware.spice.circuit import COPPER_OHM, simulate
from hardware.spice.ratings import stresses
from hardware.spice.runs import RUNS, Module, measuring_deck, shorted_share
from station.bench.electrics import parts
from station.settings.model import Settings

SENSORS = Settings().sensors


@pytest.fixture(scope="module")
def result(netlist, ngspice):
    return cache(lambda name: simulate(measuring_deck(netlist, name, RUNS[name])))


def overstressed(netlist, waves):
    return [str(stress) for stress in stresses(netlist, waves) if stress.used > 0.8]


def amperes_read(waves):
    return waves.volts("AIN0", "AIN1") / SENSORS.shunt_ohm


def bank(waves):
    return waves.volts("CAP_POS", "CAP_NEG")


@pytest.mark.parametrize("name", RUNS)
def test_every_part_keeps_a_fifth_of_its_rating_to_spare(netlist, result, name):
    assert overstressed(netlist, result(name)) == []


def test_a_module_past_the_rating_would_be_noticed(netlist, ngspice):
    run = replace(RUNS["sweep"], module=Module(v_oc=70, i_sc=20, cable_mm2=4))
    found = overstressed(netlist, simulate(measuring_deck(netlist, "too large", run)))
    assert {"R1", "Bank"} <= {line.split()[0] for line in found}


def test_without_its_hold_off_the_short_would_overheat_a_select_switch(ngspice, kicad):
    netlist = Netlist()
    del netlist.parts["Q16"]
    run = RUNS["select-into-short"]
    waves = simulate(measuring_deck(netlist, "no hold-off", run))
    assert waves["v(xq1.tj)"].max() > waves["v(xq3.tj)"].max() + 30


@pytest.mark.parametrize("name", ["short", "short-low-battery", "short-twins", "select-into-short"])
def test_a_shorted_module_is_below_3_percent_of_voc_and_read_right_once_settled(result, name):
    run, waves = RUNS[name], result(name)
    assert 0 < shorted_share(waves, run) < 0.03
    for twin, other in (("ref", "test"), ("test", "ref")):
        selected = run.high[f"SELECT_{twin.upper()}"][0][0]
        closed = max(selected, *(on for on, _ in run.high["SHORT"] if on < selected + 0.1))
        settled = closed + SENSORS.settle_s
        assert waves.at(amperes_read(waves), settled) == pytest.approx(run.module.i_sc, rel=1e-3)
        assert abs(waves.at(waves[f"i(v{other})"], settled)) < 1e-4


def test_the_benchs_loop_lies_between_bare_copper_and_the_hot_board_with_long_cables(result):
    waves = result("short-twins")
    hot = waves.at(waves["v(ref)"], 0.3) / waves.at(waves["i(vref)"], 0.3)
    assert parts.SHUNT_OHM + COPPER_OHM < parts.SHORT_LOOP_OHM < hot


@pytest.mark.parametrize("name", ["sweep", "sweep-twins"])
def test_a_sweep_starts_within_a_millisecond_and_runs_from_isc_to_voc(result, name):
    module, waves = RUNS[name].module, result(name)
    amperes, volts = amperes_read(waves), waves.volts("AIN2") * SENSORS.bus_divider
    assert waves.at(volts, 0.0299) == pytest.approx(module.v_oc, rel=2e-3)
    assert waves.at(amperes, 0.031) == pytest.approx(module.i_sc, rel=2e-3)
    assert waves.at(volts, 0.031) < 0.05 * module.v_oc
    assert waves.at(volts, 0.599) == pytest.approx(module.v_oc, rel=5e-3)


def test_the_discharge_takes_its_rc_and_passes_no_current_through_the_shunt(result):
    waves = result("discharge")
    assert waves.at(bank(waves), 0.64) > 59
    assert waves.first(bank(waves) < 1, after=0.64) == pytest.approx(3.96 * np.log(59.5), rel=0.02)
    assert abs(waves.at(amperes_read(waves), 1.0)) < 1e-4


def test_the_bleeder_takes_a_full_bank_under_5_v_within_17_minutes(result):
    waves = result("bleeder")
    assert 15 * 60 < waves.first(bank(waves) < 5, after=0.64) < 17 * 60


def test_no_current_flows_without_the_pi(result):
    waves = result("no-pi")
    assert max(abs(waves[f"i(v{twin})"]).max() for twin in ("ref", "test")) < 1e-4
    assert waves.volts("BUS").max() < 1


def test_a_full_bank_does_not_empty_into_the_short(result):
    waves = result("short-with-full-bank")
    assert waves.at(waves.volts("BUS"), 0.59) < 1
    assert waves.at(bank(waves), 0.59) > 59


def test_a_reversed_module_reads_negative_and_the_other_is_still_measured(result):
    waves = result("reversed-module")
    read = [waves.at(amperes_read(waves), seconds) for seconds in (0.3, 0.6)]
    assert read == pytest.approx([-15, 15], rel=1e-3)
