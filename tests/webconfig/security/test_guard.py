import re
import socket

import pytest

from station.storage.tables.readings import count_readings
from tests.webconfig.visitors import words_of

OPEN_TO_ALL = {"/healthz", "/login", "/welcome", "/favicon.ico", "/api/v1/openapi.json"}
FOR_VIEWERS = {
    *("/", "/kiosk", "/history", "/history/readings", "/curves", "/events", "/actions"),
    *("/download/data", "/download/report", "/metrics"),
    *(f"/api/v1/{name}" for name in ("latest", "days", "readings", "curves", "events")),
    *("/api/v1/analysis", "/api/v1/health"),
}


def routes(site, *, changing):
    for rule in site.app.url_map.iter_rules():
        methods = rule.methods - {"GET", "HEAD", "OPTIONS"} if changing else rule.methods & {"GET"}
        if rule.endpoint != "static":
            yield from ((method, re.sub("<.*>", "site", rule.rule)) for method in methods)


def everything_stored(site):
    with site.db.connection() as connection:
        tables = list(connection.iterdump())
    files = site.station.folder.path.iterdir()
    kept = [file for file in files if file.is_file() and not re.match(r"\.|station.db", file.name)]
    return tables, {file.name: file.read_bytes() for file in kept}


@pytest.mark.parametrize("public", [False, True])
def test_every_route_that_changes_something_refuses_a_stranger(site, stranger, public):
    site.change({"web.public": public, "web.kiosk": public})
    form = {"csrf": stranger.csrf(), "site.name": "Taken", "module": "both", "name": "mine"}
    form |= {"new": "a new password", "again": "a new password", "password": "a guess"}
    before = everything_stored(site)
    statuses = {
        path: stranger.open(path, method=method, data=form).status_code
        for method, path in routes(site, changing=True)
    }
    assert (statuses.pop("/login"), statuses.pop("/welcome")) == (403, 303)
    assert len(statuses) > 15
    assert set(statuses.values()) == {401}
    assert everything_stored(site) == before


def test_every_form_refuses_a_logged_in_browser_that_lacks_its_token(site, operator):
    before = everything_stored(site)
    for method, path in routes(site, changing=True):
        for token in ("", "forged", "ñ"):
            answer = operator.open(path, method=method, data={"csrf": token, "site.name": "X"})
            assert answer.status_code == (401 if path.startswith("/api") else 403), path
    assert everything_stored(site) == before


def test_a_form_from_another_site_is_refused_even_with_the_token(operator):
    form = {"csrf": operator.csrf(), "module": "ref"}
    answer = operator.post("/actions/cleaned", data=form, headers={"Sec-Fetch-Site": "same-site"})
    assert answer.status_code == 403


def test_looking_changes_nothing(site, operator):
    before = everything_stored(site)
    for _, path in routes(site, changing=False):
        operator.get(path).close()
    assert everything_stored(site) == before


def readable_by(site, visitor):
    answers = {path: visitor.get(path, buffered=True) for _, path in routes(site, changing=False)}
    return {path for path, answer in answers.items() if answer.status_code not in (302, 401)}


def test_by_default_a_stranger_sees_only_the_way_in(site, stranger):
    assert readable_by(site, stranger) == OPEN_TO_ALL
    assert site.station.settings.site.name not in stranger.read("/login")


def test_a_public_station_shows_its_data_but_not_its_settings_log_or_backup(site, stranger):
    site.change({"web.public": True})
    assert readable_by(site, stranger) == OPEN_TO_ALL | FOR_VIEWERS


def test_the_kiosk_setting_opens_the_page_only_to_the_station_itself(site, stranger):
    screen = site.visitor("127.0.0.1")
    assert screen.get("/kiosk").status_code == 302
    site.change({"web.kiosk": True})
    assert screen.get("/kiosk").status_code == 200
    assert stranger.get("/kiosk", headers={"X-Forwarded-For": "127.0.0.1"}).status_code == 302
    assert screen.get("/kiosk", headers={"X-Forwarded-For": "10.0.0.9"}).status_code == 302


def test_a_token_opens_the_api_and_no_page(site):
    api = {path for path in FOR_VIEWERS if path.startswith(("/api", "/metrics"))}
    assert readable_by(site, site.program(may_act=True)) == OPEN_TO_ALL | api


def test_only_a_token_that_may_act_starts_a_test(site):
    before = count_readings(site.db)
    assert site.program().post("/api/v1/readings").status_code == 403
    assert site.program(may_act=True).post("/api/v1/readings").status_code == 201
    assert count_readings(site.db) == before + 1


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("192.168.4.1:8080", 200),
        ("[fe80::1]:8080", 200),
        (f"{socket.gethostname().split('.')[0].upper()}.local", 200),
        ("soiling.example.com", 200),
        ("other.example.com", 400),
        ("192.168.4.1.example.com", 400),
        ("localhost.example.com", 400),
    ],
)
def test_the_page_answers_only_to_the_stations_own_names(site, stranger, host, status):
    site.change({"web.hosts": "Soiling.example.com"})
    assert stranger.get("/login", headers={"Host": host}).status_code == status


@pytest.mark.parametrize("path", ["/", "/nothing", "/api/v1/latest", "/download/report"])
def test_every_answer_has_the_strict_policy_and_is_not_cached(operator, path):
    headers = operator.get(path).headers
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert (headers["X-Content-Type-Options"], headers["Cache-Control"]) == ("nosniff", "no-store")


def test_a_large_request_is_refused_in_words(operator):
    answer = operator.post("/actions/restore", data={"csrf": "x" * 3_000_000})
    assert (answer.status_code, "too large" in words_of(answer)) == (413, True)
