"""The bench against pvlib, which shares no code with it."""

from dataclasses import replace
from datetime import UTC, datetime

import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.bench.field.dirt import Upkeep
from station.bench.field.module import BenchModule
from station.bench.field.sun import DAY_S, Sun
from station.bench.field.world import SeededWorld
from station.settings.model import Settings
from station.settings.module import Module

TRINA = Module(i_sc=8.85, v_oc=37.6, i_mp=8.27, v_mp=30.3, p_mp=250, cells=60)
START = datetime(2026, 1, 1, 5, tzinfo=UTC)


@given(st.sampled_from([Module(), TRINA]), st.floats(50, 1200), st.floats(-10, 75))
def test_a_healthy_module_is_pvlibs_de_soto_model(sheet, light, temp):
    module = replace(BenchModule.from_datasheet(sheet), series_ohm_per_c=0.0)
    expected = pvlib.pvsystem.singlediode(
        *pvlib.pvsystem.calcparams_desoto(
            light,
            temp,
            alpha_sc=module.alpha_per_c * module.photocurrent,
            a_ref=module.ideality * module.cells * 8.617333262e-5 * 298.15,
            I_L_ref=module.photocurrent,
            I_o_ref=module.saturation_current,
            R_sh_ref=module.cell_shunt_ohm * module.cells,
            R_s=module.cell_series_ohm * module.cells,
            EgRef=module.band_gap_ev,
            dEgdT=0,
        )
    )
    lit = module.lit(light, temp)
    found = (lit.i_sc, lit.v_oc, lit.max_power()[2])
    assert found == pytest.approx([expected[key] for key in ("i_sc", "v_oc", "p_mp")], rel=1e-5)


@pytest.mark.parametrize("sheet", [Module(), TRINA])
def test_a_module_meets_its_datasheet(sheet):
    module = BenchModule.from_datasheet(sheet)
    cool, hot = module.lit(1000, 25), module.lit(1000, 50)
    found = (cool.i_sc, cool.v_oc, *cool.max_power()[:2])
    assert found == pytest.approx((sheet.i_sc, sheet.v_oc, sheet.v_mp, sheet.i_mp), rel=1e-3)
    assert (hot.v_oc / cool.v_oc - 1) * 4 == pytest.approx(sheet.beta, rel=0.01)
    assert (hot.max_power()[2] / cool.max_power()[2] - 1) * 4 == pytest.approx(
        sheet.gamma, rel=0.01
    )


def test_one_dark_cell_costs_a_substring_of_power_and_no_current():
    healthy = BenchModule.from_datasheet(TRINA)
    whole, shaded = healthy.lit(1000, 25), replace(healthy, shade=(0.1,)).lit(1000, 25)
    assert shaded.i_sc == pytest.approx(whole.i_sc, rel=0.002)
    assert shaded.max_power()[2] / whole.max_power()[2] == pytest.approx(2 / 3, abs=0.02)


@given(st.integers(18000, 24000), st.floats(-170, 170))
def test_noon_is_within_a_minute_of_pvlibs(day, longitude):
    noon = pd.to_datetime([Sun(-25, longitude).noon(day)], unit="s", utc=True)
    minutes = pvlib.solarposition.get_solarposition(noon, -25, longitude)["equation_of_time"]
    assert pvlib.solarposition.hour_angle(noon, longitude, minutes.to_numpy())[0] == pytest.approx(
        0, abs=0.25
    )


def test_a_seed_gives_one_world_in_whatever_order_it_is_asked():
    times = [START.timestamp() + day * DAY_S + 40000 for day in range(0, 300, 7)]
    upkeep = Upkeep(test_every_days=30, reference_every_days=7)
    first, second = (SeededWorld(Settings(), 4, START, upkeep) for _ in range(2))
    forwards = [first.light_on("test", time) for time in times]
    assert [second.light_on("test", time) for time in reversed(times)] == forwards[::-1]


def test_dirt_waits_for_the_clean_days_and_goes_with_a_cleaning():
    dirt, start = SeededWorld(Settings(), 2, START).dirt, START.timestamp()
    assert dirt.transmittance("test", start + 4.9 * DAY_S) == 1
    assert dirt.transmittance("test", start + 20 * DAY_S) < 0.999
    dirt.clean("test", start + 20 * DAY_S)
    assert dirt.transmittance("test", start + 20 * DAY_S) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_the_twins_differ_by_a_percent_or_two(seed):
    modules = SeededWorld(Settings(), seed, START).modules
    assert 0.0099 < abs(modules["ref"].photocurrent / modules["test"].photocurrent - 1) < 0.0203
