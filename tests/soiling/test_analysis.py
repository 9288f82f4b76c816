"""A small version of the studies in `benchmarks/`, on seeds of its own."""

from statistics import fmean

import pytest

from benchmarks.outdoor_year import outdoor_year
from benchmarks.soiling_outdoors import analysis_of, scores
from benchmarks.soiling_world import BenchYear
from benchmarks.soiling_years import SCENARIOS, score


@pytest.mark.parametrize(("name", "seed"), [("clean", 501), ("weekly", 502)])
def test_a_bench_year_is_analysed_close_to_its_truth(name, seed):
    year = BenchYear(seed, SCENARIOS[name])
    year.record(365)
    result = score(year)
    counts = result.counts
    assert counts["hits"] >= counts["large"] - 1 >= 8
    assert counts["false"] <= 1
    assert abs(result.loss_error) <= 0.1
    assert abs(result.rate_error_pct) <= 5
    assert counts["held"] >= 0.85 * counts["days"]


@pytest.mark.parametrize(("mount", "seed"), [("fixed", 4), ("bifacial tracker", 7)])
def test_a_harsh_season_has_its_energy_loss_in_a_band_that_the_noon_ratio_misses(mount, seed):
    year = outdoor_year(seed, mount, days=120)
    energy, noon = scores(year, analysis_of(year))
    assert abs(energy.error) < 5
    assert fmean(energy.held) > 0.85 > 0.6 > fmean(noon.held)
    assert sorted(energy.bands)[len(energy.bands) // 2] < 0.5
