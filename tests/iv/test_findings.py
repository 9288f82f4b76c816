import random
from dataclasses import replace

import pytest

from benchmarks.iv_diagnosis import confusion, findings
from benchmarks.iv_modules import FAULTS, sweep
from station.bench.field.module import BenchModule
from station.iv.analysis import analyse_curve
from station.iv.datasheet import expected_curve
from station.iv.diode import Diode
from station.settings.module import Module


def analyse(diode, **known):
    return analyse_curve(*zip(*diode.points(), strict=True), **known)


def kinds(result):
    return [finding["kind"] for finding in result["findings"]]


@pytest.mark.parametrize("kind", FAULTS)
def test_a_plain_fault_is_named(kind):
    size = sum(FAULTS[kind][1:]) / 2
    assert all(kind in findings(seed, kind, size) for seed in range(3))


def test_healthy_bench_modules_are_not_accused():
    assert confusion(40, first_seed=0)["healthy"]["none"] == 20


def test_a_finding_gives_its_evidence_and_what_to_check():
    result = analyse(expected_curve(Module(), 800, 25), module=Module(), irradiance=1000, temp=25)
    (finding,) = result["findings"]
    assert finding["message"] == "Isc is 2.40 A, 20 % under the 3.00 A expected."
    assert "Clean the module" in finding["check"]


@pytest.mark.parametrize(
    ("known", "found"),
    [
        ({"irradiance": 1000, "temp": 25, "cells": 36}, []),
        ({"module": Module()}, []),
        ({"module": Module(), "temp": 25}, ["low_voltage"]),
        ({"module": Module(), "irradiance": 1000}, ["low_current"]),
    ],
)
def test_a_finding_without_its_data_is_listed_as_unchecked(known, found):
    result = analyse(Diode.through(2.0, 15.0, 0.2, 900, 0.65), **known)
    assert kinds(result) == found
    assert {"low_current", "low_voltage"} - set(found) <= set(result["unchecked"])


@pytest.mark.parametrize(
    ("series", "shunt", "knee", "kind"),
    [(2.5, 900, 1.0, "high_series"), (0.3, 25, 1.0, "low_shunt"), (0.3, 900, 2.4, "round_knee")],
)
def test_a_gross_fault_needs_no_datasheet(series, shunt, knee, kind):
    assert kinds(analyse(Diode.through(3, 22, series, shunt, knee), cells=36, temp=25)) == [kind]


def test_a_shaded_cell_that_leaks_is_a_step_and_not_a_shunt():
    module = replace(BenchModule.from_datasheet(Module()), shade=(0.7,), cell_shunt_ohm=10)
    points = sweep(module.lit(900, 45), 60, random.Random(1))
    assert kinds(analyse_curve(*points, module=Module(), irradiance=900, temp=45)) == ["steps"]
