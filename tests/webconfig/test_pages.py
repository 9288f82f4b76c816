import csv
import io
import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from jinja2 import Environment, nodes

import station.webconfig
from station.records import Flag, Reading
from station.scheduler.analysing.daily import run_analysis
from station.scheduler.measuring.cleaned import note_cleaning
from station.scheduler.measuring.measure import measure
from station.soiling.daily.days import DayFlag
from station.storage.tables.analysis import latest_analysis, put_analysis
from station.storage.tables.curves import add_sweep, latest_pair
from station.storage.tables.days import latest_day
from station.storage.tables.readings import add_reading
from station.text import Text, catalogue
from station.webconfig.words import FLAGS
from tests.rigs import NOON
from tests.webconfig.visitors import words_of

MARKUP = '=1+1"><script>alert(1)</script>{{7*7}}{x}'


@pytest.mark.parametrize("which", ["site", "new_site"])
def test_every_link_leads_to_a_page_that_says_it_is_simulated(request, which):
    pages = request.getfixturevalue(which).pages()
    assert {"/curves", "/kiosk", "/log", "/settings/time", "/settings/mqtt"} <= pages.keys()
    assert {path for path, page in pages.items() if page.status_code != 200} == set()
    assert {path for path, page in pages.items() if "Simulated" not in page.text} == set()


def test_a_real_station_does_not_say_it_is_simulated(site, operator):
    site.station.source = "station"
    assert "Simulated" not in operator.read("/")


def test_home_gives_the_loss_its_uncertainty_its_cost_and_the_day_to_clean(site, operator):
    advice, day = latest_analysis(site.db)["advice"], latest_day(site.db)
    home = operator.read("/")
    assert f"Loss today {advice['energy_loss_pct']:.1f} %" in home
    assert float(re.search(r"± ([\d.]+) %", home)[1]) == pytest.approx(
        day.energy_loss_uncertainty, abs=0.06
    )
    assert "(95 %, at the twins)" in home
    assert int(re.search(r"(\d+) USD a day", home)[1]) == pytest.approx(
        advice["cost_per_day"], abs=1
    )
    assert f"pays from {int(advice['clean_from'][8:])} " in home
    assert "The station is well" in home


def test_home_says_clean_now_once_it_pays_and_not_after_the_cleaning(site, operator):
    station = site.station
    site.change({"prices.cleaning_cost": 20})
    run_analysis(site.db, station.settings, station.clock.now())
    assert "Clean now" in operator.read("/")
    station.clock.sleep(5 * 3600)
    note_cleaning(site.db, "test", station.clock.now())
    run_analysis(site.db, station.settings, station.clock.now())
    assert "Clean now" not in operator.read("/")
    assert "Loss today 0.0 %" in operator.read("/")


def test_home_asks_for_prices_and_shows_no_zero_where_it_knows_nothing(new_site):
    home = new_site.operator().read("/")
    assert "Loss today – The first figure needs" in home
    assert "Cost of dirt – Give the plant's size and prices" in home


def test_an_old_figure_carries_its_date_and_the_station_is_not_called_well(site, operator):
    site.station.clock.sleep(3 * 86400)
    home = operator.read("/")
    assert "Loss on 14 Mar" in home
    assert "needs attention" in home
    assert "Readings have stopped" in home


def test_a_fault_is_told_in_the_readers_language(site, operator):
    fault = Text("The case is very hot. Give it shade.")
    site.station.set_fault("case", fault, mended="", code="test")
    for path in ("/", "/kiosk", "/events"):
        assert "Póngala a la sombra" in operator.read(path, headers={"Accept-Language": "es"})


def test_no_page_shows_a_raw_flag(site):
    add_reading(site.db, Reading(NOON, flags=tuple(Flag), source="bench"))
    assert {*Flag, *DayFlag} <= FLAGS.keys()
    for path, page in site.pages().items():
        assert [flag for flag in FLAGS if "_" in flag and flag in words_of(page)] == [], path


def test_markup_and_formulas_in_a_name_stay_text(site, operator):
    site.change({"site.name": MARKUP, "site.park": MARKUP, "module.name": MARKUP})
    site.change({"prices.currency": "=<b>'"})
    site.station.note("info", "test", Text("{value}", value=MARKUP))
    site.access.add_token(MARKUP, NOON)
    add_reading(site.db, Reading(NOON, flags=("=2+2", "<script>"), source="import"))
    run_analysis(site.db, site.station.settings, NOON)
    pages = site.pages() | {"report": operator.get("/download/report")}
    for path, page in pages.items():
        assert "<script>" not in page.text and "=<b>" not in page.text, path
        assert MARKUP in words_of(page), path
    for kind in ("readings", "days", "curves"):
        with operator.get(f"/download/data?kind={kind}") as download:
            cells = [cell for row in csv.reader(io.StringIO(download.text)) for cell in row]
            assert [cell for cell in cells if cell.startswith("=")] == []
            assert re.fullmatch(
                r"attachment; filename=[\w.-]+", download.headers["Content-Disposition"]
            )


@pytest.mark.parametrize(
    ("asked", "language"),
    [("es-CL,es;q=0.9,en;q=0.8", "es"), ("pt-BR,es;q=0.5", "es"), ("de", "en")],
)
def test_the_browser_chooses_the_language(operator, asked, language):
    assert f'<html lang="{language}"' in operator.get("/", headers={"Accept-Language": asked}).text


def test_a_chosen_language_is_kept_and_reaches_the_report(operator):
    operator.get("/history?lang=es")
    assert "Cuándo limpiar" in operator.read("/", headers={"Accept-Language": "en"})
    assert 'lang="es"' in operator.get("/download/report").text


def test_every_sentence_of_the_templates_has_its_spanish():
    sentences = {
        call.args[0].value
        for file in Path(station.webconfig.__file__).with_name("templates").iterdir()
        for call in Environment().parse(file.read_text("utf-8")).find_all(nodes.Call)
        if getattr(call.node, "name", "") == "_"
    }
    assert "When to clean" in sentences
    assert sentences - catalogue("es").keys() == set()


def test_the_history_marks_the_cleaning_and_leads_to_each_days_readings(site, operator):
    cleaning = latest_analysis(site.db)["cleanings"][0]
    page = operator.get("/history?days=0")
    assert f'class="mark {cleaning["kind"]}" x=' in page.text
    assert f"/history/readings?date={cleaning['date']}" in page.text
    readings = operator.read(f"/history/readings?date={cleaning['date']}")
    assert len(re.findall(r"1[23]:\d0:00", readings)) == 6  # at the site, three hours behind UTC


def test_a_day_of_many_readings_is_paged(site, operator):
    latest = measure(site.station)
    for step in range(1, 200):
        add_reading(site.db, replace(latest, time=latest.time + timedelta(seconds=10 * step)))
    assert "Page 2 of 2" in operator.read("/history/readings?page=9")


@pytest.mark.parametrize(("view", "lines"), [("measured", 2), ("expected", 4), ("stc", 2)])
def test_the_curves_are_drawn_for_both_modules_with_their_key_points(site, operator, view, lines):
    page = operator.get(f"/curves?view={view}")
    drawn = re.findall(r'<path class="line [^"]*" d="M[^"]{200,}"', page.text)
    assert len(drawn) == 2 * lines
    powers = [f"{sweep.analysis['p_mp']:.1f} W" for _, sweep in latest_pair(site.db).values()]
    assert f"Greatest power {powers[0]} {powers[1]}" in words_of(page)
    assert re.search(r"Efficiency 1\d\.\d %", words_of(page))


def test_a_curve_that_is_not_fitted_yet_or_has_lost_its_points_is_still_shown(site, operator):
    sweep = latest_pair(site.db)["ref"][1]
    number = add_sweep(site.db, replace(sweep, analysis=None))
    assert "waits to be analysed" in operator.read(f"/curves?id={number}&view=stc")
    number = add_sweep(site.db, replace(sweep, voltage=(), current=()))
    for view in ("measured", "expected", "stc"):
        assert "Greatest power" in operator.read(f"/curves?id={number}&view={view}")


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("/history?days=many", 400, "days: give a whole number"),
        ("/history/readings?date=2026-02-30", 400, "date: give a date"),
        ("/history/readings?date=9999-12-31", 400, "date: give a date"),
        ("/download/data?from=2026-03-02&to=2026-03-01", 400, "is after the last"),
        ("/curves?id=999", 404, "no such page"),
        ("/settings/nothing", 404, "no such page"),
        ("/tasks/gone", 404, "no such page"),
    ],
)
def test_a_bad_address_gets_a_page_that_says_why(operator, path, status, said):
    answer = operator.get(path)
    assert (answer.status_code, said in words_of(answer)) == (status, True)


def test_the_page_and_the_metrics_give_the_energy_loss_and_say_what_it_rests_on(site, operator):
    analysis = latest_analysis(site.db)
    uneven = Text("The dirt lies unevenly.")
    put_analysis(site.db, analysis | {"energy": analysis["energy"] | {"message": uneven}})
    assert uneven in operator.read("/")
    history = operator.read("/history")
    assert f"{analysis['months'][-1]['energy_loss_pct']:.1f} %" in history
    assert "The modules are assumed to be fixed" in history
    loss = analysis["advice"]["energy_loss_pct"]
    assert f"station_energy_loss_percent {loss}" in operator.get("/metrics").text


def test_until_an_analysis_has_the_energy_loss_home_says_that_it_shows_noon(site, operator):
    analysis = latest_analysis(site.db)
    for row in (analysis["advice"], *analysis["months"]):
        del row["energy_loss_pct"], row["energy_loss_uncertainty"]
    del analysis["energy"], analysis["mount"], analysis["reference"]["inferred"]
    put_analysis(site.db, analysis)
    assert "of the light at noon" in operator.read("/")
    assert all(operator.get(path).status_code == 200 for path in ("/history", "/metrics"))
