import csv
import random
from dataclasses import replace

import pytest
from pvlib import pvsystem

from benchmarks.iv_modules import sweep
from benchmarks.iv_stc import errors
from station.bench.field.module import BenchModule
from station.iv import stc
from station.iv.analysis import analyse_curve
from station.iv.catalogue import find_module
from station.iv.diode import Diode


def test_the_simple_way_reproduces_the_published_table(shared_data):
    with (shared_data / "published/stc-correction-ib60-260x2.csv").open() as file:
        rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert len(rows) == 5
    for row in rows:
        move = stc.simple(
            row["irradiance_w_m2"], row["module_temp_c"], alpha=0.000402, beta=-0.0031, cells=60
        )
        short, peak, open_ = move.apply(
            [(0, row["isc_a"]), (row["vmp_v"], row["imp_a"]), (row["voc_v"], 0)]
        )
        assert short[1] == pytest.approx(row["stc_isc_a"], abs=0.005)
        assert open_[0] == pytest.approx(row["stc_voc_v"], abs=0.3)
        assert peak[0] * peak[1] == pytest.approx(row["stc_pmp_w"], rel=0.01)


def test_procedure_1_follows_the_standards_formula():
    move = stc.procedure_1(800, 45, i_sc=8, alpha=0.004, beta=-0.12, series=0.4, kappa=0.002)
    amps = 7 + 8 * (1000 / 800 - 1) + 0.004 * -20
    volts = 30 - 0.4 * (amps - 7) - 0.002 * amps * -20 + -0.12 * -20
    assert move.apply([(30, 7)])[0] == pytest.approx((volts, amps))


def test_procedure_2_follows_the_standards_formula():
    factor = 1 + 0.04 * 0.2231436
    v_oc = 38 * (1 / factor - 0.003 * 20 * factor)
    move = stc.procedure_2(
        800, 45, v_oc=v_oc, alpha=5e-4, beta=-0.003, series=0.4, kappa=0.002, b1=0.04
    )
    amps = 7 * 1000 / 800 / 1.01
    volts = 30 - 0.44 * (amps - 7) + 0.002 * amps * 20 + 38 * (0.06 * factor + 1 - 1 / factor)
    assert move.apply([(30, 7)])[0] == pytest.approx((volts, amps))


@pytest.mark.parametrize("method", ["iec1", "iec2"])
def test_pmp_at_stc_is_within_one_per_cent_of_the_benchs_truth(method):
    assert max(abs(error) for seed in range(5) for error in errors(seed, method)) < 0.01


@pytest.mark.parametrize(("light", "temp"), [(700, 20), (700, 65), (1100, 20), (1100, 65)])
def test_pmp_at_stc_is_within_one_per_cent_of_pvlibs_cec_model(light, temp):
    # The table's own model of the module, which our datasheet model never reads.
    row = pvsystem.retrieve_sam("CECMod")["Canadian_Solar_Inc__CS6P_250P"]
    names = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]
    diode = Diode(*map(float, pvsystem.calcparams_cec(light, temp, *row[names])))
    result = analyse_curve(
        *zip(*diode.points(), strict=True),
        module=find_module(row.name),
        irradiance=light,
        temp=temp,
    )
    assert result["stc"]["p_mp"] == pytest.approx(row.STC, rel=0.01)


@pytest.mark.parametrize("light", [0.2, 0.55, 0.8])
def test_bypassed_cells_gain_no_voltage_at_stc(light):
    sheet = find_module("Trina Solar TSM-250PA05.08")
    module = replace(BenchModule.from_datasheet(sheet), shade=(light,) * 4)
    points = sweep(module.lit(800, 60), 150, random.Random(1))
    result = analyse_curve(*points, module=sheet, irradiance=800, temp=60)
    assert result["stc"]["p_mp"] == pytest.approx(module.lit(1000, 25).max_power()[2], rel=0.03)
