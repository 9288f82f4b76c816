import pytest

from tests.twin_records import FIRST, analysed, made_days, morning, on

RATE = 0.003
WEEKLY = [morning(day) for day in range(0, 57, 7)]


def dirt(days):
    return (1 - RATE) ** (days + 0.2)


def weekly_ratios(count, last_cleaning=999):
    """The test module is left alone, and the reference cleaned each week."""
    return [dirt(day) / dirt(day - min(day // 7 * 7, last_cleaning)) for day in range(count)]


@pytest.mark.parametrize("log", [WEEKLY, []])
def test_dirt_on_the_reference_is_added_back_whether_or_not_its_cleanings_were_logged(log):
    result = analysed(made_days(weekly_ratios(61)), ref_cleanings=log, watched_from=FIRST)
    for number, day in enumerate(result["days"]):
        assert day["soiling_ratio"] == pytest.approx(dirt(number), abs=0.0012)
    assert result["rate_pct_per_day"] == pytest.approx(100 * (1 - dirt(60)) / 60, rel=0.03)
    assert result["storms"] == result["cleanings"] == []
    assert result["reference"]["last_cleaned"] == str(on(56))
    assert bool(result["warnings"]) == result["reference"]["last_cleaned_inferred"] == (not log)


def test_each_inferred_cleaning_is_told_with_its_size_beside_the_measured_ratio():
    days = made_days(weekly_ratios(61))
    result = analysed(days)
    inferred = result["reference"]["inferred"]
    assert [each["date"] for each in inferred] == [str(on(day)) for day in range(7, 57, 7)]
    assert [each["size_pct"] for each in inferred] == pytest.approx([2.08] * 8, abs=0.1)
    assert "inferred" in result["warnings"][0]
    assert result["days"][13]["flags"] == ["reference_inferred"]
    assert [d["measured_ratio"] for d in result["days"]] == [d.soiling_ratio for d in days]


@pytest.mark.parametrize(
    "changes", [{"reference.kept_clean": True}, {"reference.clean_every_days": ""}]
)
def test_nothing_is_inferred_of_a_reference_that_is_said_to_be_kept_clean(changes):
    result = analysed(made_days(weekly_ratios(61)), changes)
    assert all(day["soiling_ratio"] == day["measured_ratio"] for day in result["days"])
    assert result["reference"]["last_cleaned"] is None


def steps_at(days, size):
    return [(1 - size) ** sum(when <= day for when in days) for day in range(150)]


NO_STAIRS = {
    "blips": [(0.95 - day / 4000) * (1.04 if day % 14 in (9, 10) else 1) for day in range(150)],
    "storms": steps_at((11, 17, 36, 45, 71, 75, 104, 117), 0.012),
    "three falls": steps_at((20, 27, 34), 0.015),
}


@pytest.mark.parametrize("case", NO_STAIRS)
def test_weak_evidence_infers_no_cleaning_and_changes_no_day(case):
    result = analysed(made_days(NO_STAIRS[case]))
    assert (result["reference"]["inferred"], result["reference"]["last_cleaned"]) == ([], None)
    assert all(day["soiling_ratio"] == day["measured_ratio"] for day in result["days"])


def test_a_fall_that_looks_like_a_blip_still_counts_on_the_beat_of_the_others():
    ratios = [ratio * (1.02 if day >= 33 else 1) for day, ratio in enumerate(weekly_ratios(75))]
    inferred = analysed(made_days(ratios))["reference"]["inferred"]
    assert [each["date"] for each in inferred] == [str(on(day)) for day in range(7, 71, 7)]


def test_falls_beside_a_daily_log_are_no_further_cleanings():
    log = [morning(day) for day in range(150) if day % 7]
    result = analysed(made_days(steps_at(range(7, 60, 7), 0.01)), ref_cleanings=log)
    assert result["reference"]["cleanings_found"] == 0


def test_an_inferred_correction_ends_three_weeks_after_its_last_evidence():
    days = analysed(made_days(steps_at(range(7, 43, 7), 0.015)))["days"]
    corrected = [n for n, day in enumerate(days) if day["soiling_ratio"] < day["measured_ratio"]]
    assert 42 < max(corrected) <= 42 + 21


def test_storms_in_several_weeks_running_do_not_pass_for_the_usual_rate():
    storms = steps_at((42, 49, 56, 63), 0.025)
    ratios = [ratio * storm for ratio, storm in zip(weekly_ratios(150), storms, strict=True)]
    result = analysed(made_days(ratios), ref_cleanings=[morning(day) for day in range(0, 150, 7)])
    assert [storm["date"] for storm in result["storms"]] == [str(on(d)) for d in (42, 49, 56, 63)]


def test_an_overdue_reference_widens_the_band_until_it_holds_the_truth_and_brings_a_reminder():
    days = made_days(weekly_ratios(60, last_cleaning=28))
    result = analysed(days, ref_cleanings=WEEKLY[:5], watched_from=FIRST)
    assert result["reference"]["overdue"]
    assert "31 days" in result["reference"]["message"]
    assert result["reference"]["message"] in result["warnings"]
    assert result["days"][33]["flags"] == []
    for number in range(38, 60):
        day = result["days"][number]
        assert day["flags"] == ["reference_overdue"]
        assert abs(day["soiling_ratio"] - dirt(number)) <= day["uncertainty"]


def test_twins_that_are_both_left_alone_do_not_pass_for_clean():
    result = analysed(made_days([1.0] * 30), watched_from=FIRST)
    assert result["reference"]["overdue"]
    assert result["days"][-1]["uncertainty"] > 0.05


@pytest.mark.parametrize(
    "how", [{}, {"watched_from": FIRST, "changes": {"reference.clean_every_days": ""}}]
)
def test_a_file_or_a_reference_that_is_said_to_be_kept_clean_is_never_overdue(how):
    result = analysed(made_days([1.0] * 30), **how)
    assert not result["reference"]["overdue"]
    assert result["days"][-1]["uncertainty"] < 0.001


def test_a_steadily_falling_ratio_shows_that_the_reference_is_being_cleaned():
    days = made_days([dirt(day) for day in range(40)])
    result = analysed(days, ref_cleanings=[morning(day) for day in range(5)], watched_from=FIRST)
    assert not result["reference"]["overdue"]
    assert result["days"][-1]["soiling_ratio"] == pytest.approx(days[-1].soiling_ratio, abs=1e-5)


def test_a_storm_that_fell_on_both_twins_shows_at_the_next_cleaning():
    ratios = [ratio * (0.96 if day >= 35 else 1) for day, ratio in enumerate(weekly_ratios(60))]
    result = analysed(made_days(ratios), ref_cleanings=WEEKLY)
    assert [storm["date"] for storm in result["storms"]] == [str(on(35))]
    assert result["days"][31]["uncertainty"] > 0.02


def test_a_rain_on_equally_dirty_twins_is_found_from_the_dirt_that_is_missing():
    def ratio(day):
        washed = max(when for when in (0, 29, 34) if when <= day)
        return dirt(day - washed) / dirt(day - max(washed, day // 7 * 7))

    days = made_days([ratio(day) for day in range(60)], dull={29, 34})
    result = analysed(days, ref_cleanings=WEEKLY)
    assert [cleaning["date"] for cleaning in result["cleanings"]] == [str(on(29)), str(on(34))]
