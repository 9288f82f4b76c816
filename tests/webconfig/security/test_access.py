import json
from datetime import timedelta

import pytest

from station.errors import InputError
from station.webconfig.security import access as module
from station.webconfig.security.access import Access
from station.webconfig.security.tries import Tries
from tests.rigs import NOON


@pytest.fixture
def access(folder):
    return Access(folder)


def test_the_file_is_private_and_holds_no_secret_that_would_let_its_reader_in(access, folder):
    access.set_password("correct horse")
    secrets = ["correct horse", access.log_in(NOON), access.add_token("scada", NOON)]
    file = folder.path / "web-access.json"
    assert file.stat().st_mode & 0o777 == 0o600
    assert [secret for secret in secrets if secret in file.read_text()] == []


def test_there_is_no_default_password_or_code(access, tmp_path):
    assert not access.is_password("")
    assert not access.is_setup_code("")
    other = Access(type(access._folder)(tmp_path))
    assert access.setup_code() != other.setup_code()


def test_the_code_may_be_typed_in_lower_case_without_its_hyphen(access):
    assert access.is_setup_code(f" {access.setup_code().lower().replace('-', '')} ")


def test_an_enye_matches_however_the_keyboard_composes_it(access):
    access.set_password("contrase\N{LATIN SMALL LETTER N WITH TILDE}a")
    assert access.is_password("contrasen\N{COMBINING TILDE}a")
    assert not access.is_password("contrasena")


def test_a_login_lasts_thirty_days(access):
    secret = access.log_in(NOON)
    assert access.is_logged_in(secret, NOON + timedelta(days=29))
    assert not access.is_logged_in(secret, NOON + timedelta(days=31))


@pytest.mark.parametrize("damage", ["", "[]", json.dumps({"password": None}), "\0" * 40])
def test_a_damaged_file_lets_nobody_in_until_a_new_code_is_fetched(access, folder, damage):
    access.set_password("correct horse")
    secret = access.log_in(NOON)
    (folder.path / "web-access.json").write_text(damage)
    assert not access.is_logged_in(secret, NOON)
    assert not access.is_setup_code("")
    assert access.is_setup_code(access.setup_code())


def test_the_operator_can_log_in_on_a_full_card(access, monkeypatch):
    access.set_password("correct horse")

    def no_room(*_, **__):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(module, "write_atomically", no_room)
        secret = access.log_in(NOON)
        assert access.is_logged_in(secret, NOON)
    access.reset()
    assert not access.is_logged_in(secret, NOON)


@pytest.mark.parametrize("name", ["", " ", "x" * 61, "two\nlines", "scada"])
def test_a_token_needs_a_name_of_its_own(access, name):
    access.add_token("scada", NOON)
    with pytest.raises(InputError):
        access.add_token(name, NOON)


def test_changing_address_does_not_buy_more_tries():
    tries = Tries(lambda: 0.0)
    waits = [tries.take(f"10.0.0.{number}") for number in range(40)]
    assert waits == [0] * 30 + [300] * 10
