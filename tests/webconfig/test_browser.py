"""The pages in real Chromium. STATION_SCREENSHOTS=DIR keeps a picture of each."""

import os
import re
import shutil
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from station.records import Reading
from station.scheduler.measuring.measure import measure
from station.storage.tables.readings import add_new_readings, count_readings, latest_reading
from station.storage.times import from_seconds
from station.webconfig.serving.service import WebService
from tests.webconfig.visitors import PASSWORD

PHONE, KIOSK, DESK = (360, 740), (800, 480), (1440, 900)
SIZES = pytest.mark.parametrize("size", [PHONE, KIOSK, DESK], ids=["phone", "kiosk", "desk"])
# Wider than the window, or wider than its own card and so cut off or lying over its neighbour.
TOO_WIDE = """[document.documentElement, ...document.querySelectorAll('.card, .bar')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 40))"""

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or pytest.skip("needs the system package chromium")
    with (
        sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=program)) as made,
    ):
        yield made


@contextmanager
def opened(browser, site, size, **options):
    """A page on the station's real server. A console error or a foreign request fails the test."""
    with closing(WebService(site.station, 0)) as service:
        service.apply(site.station.settings)
        url, complaints = f"http://127.0.0.1:{service.port}", []
        viewport = dict(zip(("width", "height"), size, strict=True))
        with closing(browser.new_context(base_url=url, viewport=viewport, **options)) as context:
            context.set_default_timeout(90_000)
            page = context.new_page()
            page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
            page.on("pageerror", lambda error: complaints.append(error.message))
            page.on("request", lambda sent: sent.url.startswith(url) or complaints.append(sent.url))
            yield page
        assert complaints == []


def log_in(page):
    page.goto("/")
    page.locator("#password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator(".figures")).to_be_visible()


def press(page, name):
    button, link = (page.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
    with page.expect_navigation():
        button.or_(link).last.click()


def inspect(page, *, axe=True):
    assert page.evaluate(TOO_WIDE) == [], page.url
    if axe:
        found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [(one["id"], one["nodes"][0]["html"]) for one in serious] == [], page.url
    if folder := os.environ.get("STATION_SCREENSHOTS"):
        name = re.sub(r"\W+", "-", page.url.split("/", 3)[3])[:30]
        page.screenshot(
            path=Path(folder, f"{page.viewport_size['width']}-{name}.png"), full_page=True
        )


@SIZES
def test_the_first_run_guide_leads_to_a_first_reading(browser, new_site, size):
    def step(button):
        inspect(page, axe=size == PHONE)
        press(page, button)

    with opened(browser, new_site, size, timezone_id="America/Santiago") as page:
        page.goto("/")
        page.get_by_label("Set-up code").fill(new_site.access.setup_code())
        page.get_by_label("New password").fill(PASSWORD)
        page.get_by_label("The same again").fill(PASSWORD)
        step("Continue")
        page.get_by_label("Name").fill("Quillagua")
        page.get_by_label("Latitude").fill("-21,66")
        page.get_by_label("Longitude").fill("-69,53")
        page.get_by_role("button", name="Use this device's time zone").click()
        step("Save and continue")
        page.get_by_label("Find the module").fill("yingli yl250p-29b")
        press(page, "Search")
        page.get_by_role("link", name="YL250P-29b").first.click()
        expect(page.get_by_label("Cells in series")).to_have_value("60")
        step("Save and continue")
        press(page, "Check the wiring")
        expect(page.get_by_text("Reference module current")).to_be_visible()
        step("Continue")
        step("Save and continue")
        press(page, "Test now")
        expect(page.get_by_text("The station is set up")).to_be_visible()
        step("Finish")
        expect(page.get_by_role("link", name="Quillagua")).to_be_visible()
    site = new_site.station.settings.site
    assert (site.latitude, site.timezone) == (-21.66, "America/Santiago")
    assert 0.8 < latest_reading(new_site.db).soiling_ratio < 1.03


@pytest.mark.parametrize(
    ("size", "locale", "scheme"),
    [(PHONE, "es-CL", "light"), (KIOSK, "es-AR", "dark"), (DESK, "en-GB", "light")],
    ids=["phone", "kiosk", "desk"],
)
def test_every_page_fits_and_is_accessible(browser, site, size, locale, scheme):
    site.change(
        {"site.name": "Parque Fotovoltaico Nuestra Señora de Quillagua", "mqtt.password": "x"}
    )
    site.change({"prices.currency": "COP", "prices.tariff": 250, "prices.cleaning_cost": 6e6})
    paths = sorted(site.pages())
    with opened(browser, site, size, locale=locale, color_scheme=scheme) as page:
        log_in(page)
        for path in paths:
            page.goto(path)
            page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
            # The settings' pages share one template, so one size is enough for all of them.
            inspect(page, axe=size == PHONE or not path.startswith("/settings/") or "mqtt" in path)


@SIZES
def test_a_test_a_sweep_a_setting_a_download_and_a_restore(browser, site, size, tmp_path):
    with opened(browser, site, size) as page:
        log_in(page)
        press(page, "Test now")
        expect(page.get_by_text("the test module gets")).to_be_visible()
        inspect(page)
        press(page, "Actions")
        press(page, "Sweep now")
        expect(page.get_by_text("W at most")).to_have_count(2)
        press(page, "Actions")
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").click()
        assert download.value.path().read_text().startswith("date,soiling_ratio,uncertainty")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download a backup").click()
        download.value.save_as(tmp_path / "backup.zip")
        page.goto("/settings/prices")
        page.get_by_label("Tariff").fill("0,05")
        press(page, "Save")
        assert site.station.settings.prices.tariff == 0.05
        press(page, "Actions")
        page.get_by_label("Backup to restore").set_input_files(tmp_path / "backup.zip")
        press(page, "Restore")
        expect(page.get_by_text("readings was restored")).to_be_visible()
    assert site.station.settings.prices.tariff == 0.06


def test_a_backup_larger_than_any_request_is_restored(browser, site, operator, tmp_path):
    noise = (
        Reading(from_seconds(n), flags=(os.urandom(500).hex(),), source="bench")
        for n in range(5000)
    )
    add_new_readings(site.db, noise)
    (tmp_path / "large.zip").write_bytes(operator.get("/download/backup", buffered=True).data)
    assert (tmp_path / "large.zip").stat().st_size > site.app.config["MAX_CONTENT_LENGTH"]
    before = count_readings(site.db)
    measure(site.station)
    with opened(browser, site, DESK) as page:
        log_in(page)
        page.goto("/actions")
        page.get_by_label("Backup to restore").set_input_files(tmp_path / "large.zip")
        press(page, "Restore")
        expect(page.get_by_text("readings was restored")).to_be_visible()
    assert count_readings(site.db) == before


def test_one_tap_takes_the_phones_time(browser, site):
    site.station.rig.board.ntp = False
    with opened(browser, site, PHONE) as page:
        log_in(page)
        page.clock.set_fixed_time("2031-05-06T07:08:00Z")
        page.goto("/settings/time")
        press(page, "Take this device's time")
        expect(page.get_by_role("heading", name="6 May 2031, 04:08")).to_be_visible()


def test_the_kiosk_needs_no_scrolling_and_keeps_itself_fresh(browser, site):
    site.change({"web.kiosk": True})
    with opened(browser, site, KIOSK, locale="es") as page:
        page.clock.install()
        page.goto("/kiosk")
        page.locator(".frame").hover()
        expect(page.locator("output")).to_contain_text("±")
        site.station.set_fault("adc", "A fault with a long story. " * 3, mended="", code="test")
        page.clock.fast_forward(16_000)
        expect(page.get_by_text("necesita atención")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollHeight") <= KIOSK[1]
