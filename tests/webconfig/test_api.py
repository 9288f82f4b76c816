import json
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from station.scheduler.reporting.exports import export_text
from station.storage.tables.cleanings import last_cleaned
from station.storage.tables.days import latest_day
from station.storage.tables.readings import add_reading, latest_reading


@pytest.fixture
def program(site):
    return site.program(may_act=True)


def all_pages(program, kind, query):
    path, rows = f"/api/v1/{kind}?{query}", []
    while path:
        answer = program.get(path)
        rows, path = rows + answer.json[kind], answer.json["next"]
        assert answer.headers.get("Link") == (path and f'<{path}>; rel="next"')
    return rows


def test_latest_has_the_reading_the_day_and_the_advice(site, program):
    latest = program.get("/api/v1/latest").json
    assert latest.items() >= latest_reading(site.db).as_dict().items()
    assert latest["day"] == latest_day(site.db).as_dict()
    assert latest["advice"]["cost_per_day"] > 0


def test_before_the_first_reading_values_are_null_not_zero(new_site):
    program = new_site.program()
    latest = program.get("/api/v1/latest").json
    assert [latest[key] for key in ("time", "soiling_ratio", "day", "advice")] == [None] * 4
    assert "soiling_ratio" not in program.get("/metrics").text


@pytest.mark.parametrize(("kind", "limit"), [("readings", 7), ("days", 4), ("curves", 1)])
def test_the_pages_add_up_to_the_export(site, program, kind, limit):
    for _ in range(20):  # a clock that was set back gives several readings in one second
        add_reading(site.db, replace(latest_reading(site.db), isc_ref=_))
    export = json.loads("".join(export_text(site.db, site.station.settings, kind, "json")))
    assert len(export) > limit
    assert all_pages(program, kind, f"limit={limit}") == export


def test_events_are_paged_newest_first(program):
    numbers = [event["id"] for event in all_pages(program, "events", "limit=2")]
    assert len(numbers) > 4
    assert numbers == list(range(len(numbers), 0, -1))


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("from=2026-03-01&to=2026-03-02", 12),
        ("from=2026-03-01T15:40:00Z&to=2026-03-01T16:00:00Z", 3),
        ("from=2026-03-01T17:40:00+02:00&to=2026-03-01T13:00", 3),
    ],
)
def test_from_and_to_are_both_included_on_every_page(program, query, count):
    assert len(all_pages(program, "readings", f"{query}&limit=2")) == count


@pytest.mark.parametrize(
    "path",
    [
        "readings?limit=0",
        "readings?limit=５",
        "readings?limit=",
        "readings?limit=1&limit=2",
        "readings?from=yesterday",
        "readings?from=2026-03-02&to=2026-03-01",
        "readings?cursor=1",
        "readings?to=20260301",
        "readings?from=&to=",
        "days?to=",
        "days?form=2026-03-01",
        "events?page=2",
        "days?from=2026-03-01T00:00",
        "events?before=99999999999999999999",
    ],
)
def test_a_bad_argument_is_named_in_json(program, path):
    answer = program.get(f"/api/v1/{path}")
    assert answer.status_code == 400
    assert path.partition("?")[2].partition("=")[0] in answer.json["error"]


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        '{"module": ["ref"]}',
        '{"module": "roof"}',
        '{"module": "ref", "when": ""}',
        "[" * 9999,
    ],
    ids=lambda body: body[:30],
)
def test_a_bad_cleaning_is_refused(program, body):
    assert program.post("/api/v1/cleanings", data=body).status_code == 400


def test_a_program_notes_a_cleaning_and_sweeps(site, program):
    body = {"module": "test", "time": "2026-03-14T10:00:00+00:00"}
    assert program.post("/api/v1/cleanings", json=body).status_code == 201
    assert last_cleaned(site.db, "test").isoformat() == body["time"]
    curves = program.post("/api/v1/curves").json["curves"]
    assert [(curve["module"], curve["p_mp"] > 30) for curve in curves] == [
        ("ref", True),
        ("test", True),
    ]


def test_prometheus_reads_the_metrics_whatever_the_sites_name(site, program):
    name = 'A "quoted" \\n name'
    site.change({"site.name": name, "webhook.enabled": True, "webhook.url": "http://127.0.0.1:9"})
    families = {f.name: f for f in text_string_to_metric_families(program.get("/metrics").text)}
    assert families["station_info"].samples[0].labels["name"] == name
    assert families["station_soiling_ratio"].samples[0].value == latest_day(site.db).soiling_ratio
    assert len(families["station_module_temperature_celsius"].samples) == 2
    assert families["station_upload_backlog_rows"].samples[0].labels == {"destination": "webhook"}


def test_healthz_minds_the_database_and_not_a_sensor(site, stranger):
    site.station.set_fault("temp_ref", "open", mended="", code="sensor_fault")
    assert stranger.get("/healthz").json["status"] == "ok"
    site.db.close()
    assert stranger.get("/healthz").status_code == 503


def test_the_description_lists_every_route(site, stranger):
    paths = stranger.get("/api/v1/openapi.json").json["paths"]
    described = {(method.upper(), path) for path in paths for method in paths[path]}
    served = {
        (method, rule.rule)
        for rule in site.app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.endpoint.startswith(("api.", "monitoring."))
    }
    assert described == served
