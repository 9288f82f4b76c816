import socket
import ssl
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest
import requests
import trustme

from station.webconfig.serving import service as module
from station.webconfig.serving.service import WebService
from tests.servers.process import find_program, free_port, wait_for
from tests.webconfig.visitors import PASSWORD, fields_of


@pytest.fixture
def service(site):
    site.change({"web.port": free_port()})
    with closing(WebService(site.station)) as made:
        yield made


def follow(service, site, changes=None):
    site.change(changes or {})
    service.apply(site.station.settings)


def answers(port):
    try:
        return requests.get(f"http://127.0.0.1:{port}/healthz", timeout=60).ok
    except requests.ConnectionError:
        return False


def test_a_simulated_station_listens_on_loopback_only_and_a_real_one_everywhere(
    site, service, monkeypatch
):
    asked, bind = [], socket.create_server

    def on_loopback(place, **options):
        asked.append(place[0])
        return bind(("127.0.0.1", place[1]), **options)

    monkeypatch.setattr(socket, "create_server", on_loopback)
    follow(service, site)
    site.station.source = "station"
    follow(service, site)
    assert (asked[0], asked[-1], answers(service.port)) == ("127.0.0.1", "0.0.0.0", True)


def test_a_new_port_applies_without_a_restart(site, service):
    follow(service, site)
    old, new = service.port, free_port()
    follow(service, site, {"web.port": new})
    assert (answers(old), answers(new)) == (False, True)
    service.close()
    assert not answers(new)


def test_starting_and_stopping_leaves_no_thread_or_file_open(site):
    def in_use():
        servers = [thread for thread in threading.enumerate() if thread.name.startswith("waitress")]
        return len(servers), len(list(Path("/proc/self/fd").iterdir()))

    before = in_use()
    for _ in range(10):
        with closing(WebService(site.station, 0)) as service:
            service.apply(site.station.settings)
            assert answers(service.port)
    wait_for(lambda: all(now <= then for now, then in zip(in_use(), before, strict=True)))


def test_a_port_in_use_is_a_fault_until_it_comes_free(site, service, monkeypatch):
    monkeypatch.setattr(module, "_RETRY_S", 0.1)
    port = site.station.settings.web.port
    with socket.create_server(("127.0.0.1", port)):
        follow(service, site)
        assert "another program uses that port" in site.station.faults()["web"]
    wait_for(lambda: not site.station.faults())
    assert answers(port)


def test_a_port_that_cannot_be_had_leaves_the_page_where_it_was(site, service):
    follow(service, site)
    old = service.port
    with socket.create_server(("127.0.0.1", 0)) as other:
        follow(service, site, {"web.port": other.getsockname()[1]})
        assert (answers(old), "web" in site.station.faults()) == (True, True)


def test_https_serves_the_page_with_secure_cookies(site, service, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "a.pem"
    )
    changes = {
        "web.https": True,
        "web.https_port": port,
        "web.certificate": str(tmp_path / "a.pem"),
    }
    follow(service, site, changes)
    url, verify = f"https://127.0.0.1:{port}", str(tmp_path / "ca.pem")
    with socket.create_connection(("127.0.0.1", port)), requests.Session() as browser:
        # The connection that says nothing must hold up no other.
        form = fields_of(browser.get(f"{url}/login", verify=verify)) | {"password": PASSWORD}
        assert "Loss today" in browser.post(f"{url}/login", form, verify=verify).text
        assert [(c.secure, c.name[:9]) for c in browser.cookies] == [(True, "__Secure-")] * 2
        download = browser.get(f"{url}/download/data?kind=readings", verify=verify)
        assert download.text.count("\n") == 187


def test_with_https_on_others_are_sent_there_but_the_health_check_is_not(site, stranger):
    site.portal.https_port = 8443
    moved = stranger.get("/history?days=30", base_url="http://192.168.4.1:8080")
    assert moved.location == "https://192.168.4.1:8443/history?days=30"
    assert stranger.get("/healthz").status_code == 200


def test_the_station_makes_its_own_certificate_and_keeps_it(site, service):
    find_program("openssl", "openssl")
    port, seen = free_port(), set()
    for _ in range(2):
        follow(service, site, {"web.https": True, "web.https_port": port})
        seen.add(ssl.get_server_certificate(("127.0.0.1", port)))
        follow(service, site, {"web.https": False})
    assert len(seen) == 1
    assert (site.station.folder.path / "web-certificate.pem").stat().st_mode & 0o777 == 0o600


def test_a_bad_certificate_leaves_plain_http_working(site, service):
    follow(service, site, {"web.https": True, "web.certificate": "missing.pem"})
    assert "HTTPS is off" in site.station.faults()["web"]
    assert answers(service.port)


def test_the_server_loads_no_heavy_library():
    heavy = {"numpy", "pandas", "scipy", "pvlib", "matplotlib", "requests", "paho", "pymodbus"}
    modules = "station.webconfig.serving.server, station.files.reports.page"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert heavy & set(loaded.stdout.split()) == set()
