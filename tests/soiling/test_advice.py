import json
import math
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.settings.model import Settings
from station.soiling.advice import best_interval
from station.soiling.analysis import TwinMatch, analyse, estimate_k
from station.soiling.degradation import degradation
from station.soiling.history import History
from tests.twin_records import FIRST, PRICES, analysed, made_days, morning, on, sawtooth


def test_losses_are_weighted_by_insolation_and_priced():
    days = made_days([0.9] * 16 + [1.0] * 15, 0.0, dull=range(16))
    (month,) = analysed(days, PRICES)["months"]
    share = 0.1 * 16 * 2 / (16 * 2 + 15 * 6)
    assert month == {
        "period": "2025-03",
        "days": 31,
        "loss_pct": pytest.approx(100 * share, abs=0.001),
        "energy_lost_kwh": pytest.approx(25000 * 31 * share),
        "money_lost": pytest.approx(1000 * 31 * share, abs=0.01),
        "energy_loss_pct": pytest.approx(100 * share, abs=0.001),
        "energy_loss_uncertainty": pytest.approx(30 * share, abs=0.001),  # noon alone is known
    }


def test_a_dull_day_is_filled_in_and_a_long_gap_is_left_out():
    ratios = [0.95, None, 0.95] + [None] * 20 + [0.95]
    assert analysed(made_days(ratios, 0.0))["total"]["days"] == 4


def test_with_no_rain_the_best_interval_is_the_square_root_rule():
    advice = analysed(made_days(sawtooth(21)), PRICES)["advice"]
    assert advice["best_interval_days"] == math.sqrt(2 * 900 / (0.002 * 1000))
    assert advice["loss_pct"] == pytest.approx(4, abs=0.05)
    assert advice["cost_per_day"] == pytest.approx(40, abs=0.5)
    assert (advice["clean_from"], advice["cleaning_pays"]) == (str(on(30)), False)


def test_past_its_date_the_advice_is_to_clean_now_until_that_is_logged():
    days = made_days(sawtooth(40, every=99))
    advice = analysed(days, PRICES)["advice"]
    assert (advice["clean_from"], advice["cleaning_pays"]) == (str(on(30)), True)
    after = analysed(days, PRICES, test_cleanings=[morning(40)], today=on(40))["advice"]
    assert (after["loss_pct"], after["cleaning_pays"]) == (0, False)


def test_a_history_of_rain_lengthens_the_interval():
    days = made_days(sawtooth(170), rain=dict.fromkeys(range(30, 170, 30), 20.0))
    advice = analysed(days, PRICES)["advice"]
    assert advice["best_interval_days"] > advice["dry_interval_days"] + 3


def test_the_interval_is_the_cheapest_in_a_century_of_random_rain():
    dice = random.Random(1)
    rains = [dice.random() < 0.03 for _ in range(36500)]

    def cost(interval):
        total = age = 0
        for rain in rains:
            age = 0 if rain else age + 1
            if age >= interval:
                total, age = total + 900, 0
            total += 2 * (age + 0.5)
        return total

    assert cost(best_interval(0.002, 1000, 900, 0.03)) < 1.01 * min(map(cost, range(20, 70, 3)))


def test_a_site_that_stays_clean_is_never_told_to_clean():
    advice = analysed(made_days([1.0] * 60), PRICES)["advice"]
    assert (advice["clean_from"], advice["best_interval_days"]) == (None, None)


def test_dirt_that_lies_still_is_worth_cleaning():
    assert analysed(made_days([0.9] * 60), PRICES)["advice"]["cleaning_pays"]


def test_without_prices_the_loss_is_given_and_what_is_missing_is_named():
    result = analysed(made_days(sawtooth(21)), PRICES | {"prices.tariff": ""})
    advice = result["advice"]
    assert advice["missing"] == ["prices.tariff"]
    assert "4.0 %" in advice["message"] and "the tariff" in advice["message"]
    assert advice["cost_per_day"] is advice["clean_from"] is result["total"]["money_lost"] is None
    assert result["total"]["energy_lost_kwh"] > 0


@given(
    st.lists(st.none() | st.floats(-0.1, 3), max_size=40),
    st.lists(st.floats(-5, 45), max_size=6),
    st.lists(st.floats(-5, 45), max_size=3),
    st.sampled_from([0, 900]),
)
def test_any_history_gives_valid_json(ratios, ref_log, test_log, cost):
    logs = (sorted(FIRST.toordinal() + day for day in log) for log in (ref_log, test_log))
    history = History(made_days(ratios), on(45), *logs, FIRST)
    settings = Settings().changed(PRICES | {"prices.cleaning_cost": cost})
    for match in (TwinMatch(), estimate_k(history)):
        json.dumps(analyse(history, settings, match).document, allow_nan=False)


def k_of(ratios, **how):
    days = made_days(ratios, **how)
    return estimate_k(History(days, days[-1].date))


@pytest.mark.parametrize("k_ref", [0.975, 1.02])
def test_k_is_estimated_from_full_cleanings_and_not_from_partial_ones(k_ref):
    ratios = sawtooth(90) + [0.97 - 0.002 * day for day in range(30)] + sawtooth(10)
    match = k_of([k_ref * ratio for ratio in ratios])
    assert match.source == "estimated"
    assert abs(match.k_ref - k_ref) < 0.001


@pytest.mark.parametrize(
    "ratios",
    [
        [0.95] * 40,
        [0.98 - 0.001 * day for day in range(40)],
        [ratio - 0.08 for ratio in sawtooth(100)],
        [ratio - 0.04 for ratio in sawtooth(50)],
        sawtooth(30) + [ratio - 0.03 for ratio in sawtooth(60, every=15)],
    ],
    ids=["level", "never cleaned", "always dirty", "one partial", "cleaner at first"],
)
def test_a_dirty_module_is_never_scaled_to_look_clean(ratios):
    assert k_of(ratios) == TwinMatch(1.0, None, "none")


def test_degradation_is_found_through_the_seasons_once_there_is_over_a_year():
    dice = random.Random(1)
    powers = [
        (
            day * 86400,
            50 * (1 - 0.008 * day / 365 + 0.02 * math.sin(day / 58.1)) + dice.gauss(0, 0.2),
        )
        for day in range(900)
    ]
    found = degradation(powers)
    assert abs(found.pct_per_year - 0.8) <= found.uncertainty < 0.2
    assert degradation(powers[:400]).pct_per_year is None


def test_old_readings_bring_a_warning():
    days = made_days(sawtooth(20))
    days += [replace(days[0], date=on(40), soiling_ratio=None, uncertainty=None)]
    assert any(str(on(19)) in warning for warning in analysed(days)["warnings"])
