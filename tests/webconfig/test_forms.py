import logging

import pytest
from markupsafe import escape

from station.settings.file import load_settings
from station.settings.model import all_settings
from station.webconfig.forms import shown
from station.webconfig.language import coded
from tests.servers.http_server import WebhookReceiver
from tests.webconfig.visitors import fields_of, words_of


def settings_pages(site):
    return {path: page for path, page in site.pages().items() if path.startswith("/settings/")}


def test_every_setting_is_on_a_page_and_saving_it_untouched_changes_nothing(site, operator):
    site.change({"mqtt.password": "hunter2", "alerts.muted": "low_battery", "prices.tariff": 1e-4})
    before, seen = site.station.settings, set()
    for path, page in settings_pages(site).items():
        if keys := fields_of(page).keys() & all_settings().keys():
            answer = operator.send(path, {key: fields_of(page)[key] for key in keys})
            assert "Saved." in words_of(answer), path
            seen |= keys
    assert seen == all_settings().keys()
    assert site.station.settings == before


@pytest.mark.parametrize("setting", all_settings().values(), ids=all_settings())
def test_a_field_reads_back_what_it_shows(setting):
    assert setting.parse(shown(setting, setting.default)) == setting.default


def test_a_decimal_comma_is_a_number_and_applies_at_once(site, operator):
    operator.send("/settings/prices", {"prices.tariff": " 0,05 "})
    assert site.station.settings.prices.tariff == 0.05


@pytest.mark.parametrize("alpha", ["0,05 %/°C", "1.5 mA/K", "0.0015 A/°C", "0.0005 1/°C"])
def test_alpha_may_be_typed_in_any_of_its_units(site, operator, alpha):
    operator.send("/settings/module", {"module.alpha": alpha})
    assert site.station.settings.module.alpha_per_c == pytest.approx(0.0005)


def test_a_bad_value_is_named_beside_its_field_keeps_what_was_typed_and_changes_nothing(
    site, operator
):
    before = site.station.folder.settings.read_bytes()
    answer = operator.send("/settings/site", {"site.name": "Sol <1>", "site.latitude": "north"})
    assert answer.status_code == 400
    assert "Latitude (°) “north” is not a number." in words_of(answer)
    fields = fields_of(answer)
    assert (fields["site.name"], fields["site.latitude"]) == (["Sol <1>"], ["north"])
    assert site.station.folder.settings.read_bytes() == before


def test_a_clash_with_a_setting_on_another_page_is_told(site, operator):
    site.change({"washer.enabled": True})
    answer = operator.send("/settings/site", {"pins.short": site.station.settings.washer.pin})
    assert (answer.status_code, "is also used by" in words_of(answer)) == (400, True)


def test_a_form_changes_only_its_own_settings(site, operator):
    operator.send("/settings/prices", {"web.public": "true"})
    assert not site.station.settings.web.public


def test_a_cleared_box_switches_off(site, operator):
    site.change({"web.public": True, "alerts.muted": "low_battery"})
    operator.send("/settings/web", {"web.public": "false"})
    operator.send("/settings/alerts", {"alerts.muted": ""})
    assert (site.station.settings.web.public, site.station.settings.alerts.muted) == (False, ())


def test_a_secret_is_kept_until_it_is_replaced_or_removed(site, operator):
    def after(form):
        operator.send("/settings/mqtt", form)
        return site.station.settings.mqtt.password

    assert after({"mqtt.password": " hunter2 "}) == " hunter2 "
    assert after({"mqtt.password": "", "mqtt.host": "broker.lan"}) == " hunter2 "
    assert after({"mqtt.password": "", "forget": "mqtt.password"}) == ""


def test_a_secret_is_never_shown_again(site, operator, caplog):
    caplog.set_level(logging.INFO)
    refused = operator.send("/settings/mqtt", {"mqtt.password": "hunter2", "mqtt.port": "x"})
    assert "Type them again" in words_of(refused)
    operator.send("/settings/mqtt", {"mqtt.password": "hunter2"})
    texts = [refused.text, caplog.text, *(page.text for page in site.pages().values())]
    assert not any("hunter2" in text for text in texts)


def test_the_page_can_mend_a_broken_settings_file(site, operator):
    file = site.station.folder.settings
    file.write_text(file.read_text().replace("interval_s = 600", "interval_s = 1", 1))
    operator.send("/settings/schedule", {"schedule.interval_s": "600"})
    assert load_settings(site.station.folder).schedule.interval_s == 600


def test_a_module_from_the_catalogue_fills_the_form_and_is_saved_only_then(site, operator):
    assert "YL250P-29b" in operator.read("/settings/module?q=yingli+yl250p")
    page = operator.get("/settings/module?pick=Yingli+Energy+(China)+YL250P-29b")
    assert site.station.settings.module.cells == 36
    operator.send("/settings/module", fields_of(page))
    assert site.station.settings.module.cells == 60


def test_a_destination_is_tested_against_its_server(operator):
    with WebhookReceiver(token="right") as server:
        form = {"webhook.url": server.url, "test": ""}
        wrong = operator.send("/settings/webhook", form | {"webhook.token": "wrong"})
        right = operator.send("/settings/webhook", form | {"webhook.token": "right"})
    assert ("Fault" in words_of(wrong), "Answers over" in words_of(right)) == (True, True)


def test_a_command_in_a_help_text_is_set_as_code_and_shows_no_tags(site, operator):
    words = [words_of(page) for page in settings_pages(site).values()]
    assert [text for text in words if "<code>" in text or "&lt;code" in text] == []
    assert coded(escape("`<b>` <i>")) == "<code>&lt;b&gt;</code> &lt;i&gt;"
