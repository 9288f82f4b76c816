import io
import json

import pytest

from station.clock import SystemClock
from station.webconfig.security.access import Access


@pytest.fixture
def password(cli, folder):
    return lambda *flags: cli("password", "--data", folder.path, *flags)


def test_the_code_stays_the_same_until_it_is_used(password, folder):
    code = json.loads(password("--json").out)["setup_code"]
    assert password().out == f"Set-up code: {code}\n"
    assert Access(folder).is_setup_code(code)


def test_a_password_from_stdin_replaces_the_code(password, folder, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("correct horse\n"))
    assert json.loads(password("--set", "--json").out) == {"setup_code": None, "has_password": True}
    assert Access(folder).is_password("correct horse")
    assert "--reset" in password().out


def test_a_reset_ends_every_login_and_gives_a_new_code(password, folder):
    access, now = Access(folder), SystemClock().now()
    old, login = access.setup_code(), access.log_in(now)
    new = json.loads(password("--reset", "--json").out)["setup_code"]
    assert (access.is_setup_code(old), access.is_setup_code(new)) == (False, True)
    assert not access.is_logged_in(login, now)


def test_a_token_is_printed_alone_for_scripts(password, folder):
    assert not Access(folder).find_token(password("--token", "scada").out.strip()).may_act


def test_a_folder_with_no_station_is_refused(cli, tmp_path):
    done = cli("password", "--data", tmp_path / "nothing")
    assert (done.status, "station init" in done.err) == (2, True)
