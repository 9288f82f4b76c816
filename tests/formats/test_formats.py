"""What each released format stored must open, whole, for ever. Never regenerate these folders.

Each holds a simulated station, and in expected.json a sample of what its release exported.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from station.folder import DataFolder
from station.settings.file import load_settings
from station.webconfig.security.access import Access

RELEASED = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))
pytestmark = pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.name)


@pytest.fixture
def old(released, tmp_path):
    return shutil.copytree(released, tmp_path / "old")


def assert_whole(cli, released, data):
    """A later release may add keys; it may not lose or change one."""
    expected = json.loads((released / "expected.json").read_text(encoding="utf-8"))
    for kind, count in expected["counts"].items():
        rows = json.loads(cli("export", kind, "--json", "--data", data).out)
        assert len(rows) == count
        for row in expected[kind]:
            assert any(row.items() <= found.items() for found in rows), row
    settings = json.loads(cli("config", "list", "--json", "--data", data).out)
    assert expected["settings"].items() <= settings.items()
    assert load_settings(DataFolder(data)).thingspeak.write_key == "NOTAREALKEY00000"


def test_the_folder_opens_whole_and_goes_on_measuring(cli, released, old):
    assert_whole(cli, released, old)
    access = Access(DataFolder(old))
    assert access.is_password("fixture password")
    assert [token.name for token in access.tokens()] == ["fixture"]
    analysis = json.loads(cli("soiling", "--json", "--data", old).out)
    assert analysis["calibration"]["source"] == "calibrated"
    reading = json.loads(cli("measure", "--bench", "--json", "--data", old).out)
    assert reading["k_ref"] == analysis["calibration"]["k_ref"]


def test_the_backup_restores_whole(cli, released, tmp_path):
    assert cli("restore", released / "backup.zip", "--data", tmp_path / "new").status == 0
    assert_whole(cli, released, tmp_path / "new")


@pytest.mark.parametrize("newer", ["station.db", "station.toml"])
@pytest.mark.parametrize("command", ["run --bench --port 0", "measure --bench", "export days"])
def test_a_newer_format_is_refused_and_left_untouched(cli, old, newer, command):
    path = old / newer
    if newer == "station.db":
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("PRAGMA user_version = 999")
    else:
        path.write_text("format = 999\n[unheard]\nof = 1\n")
    before = path.read_bytes()
    result = cli(*command.split(), "--data", old)
    assert (result.status, "format 999" in result.err) == (2, True)
    assert path.read_bytes() == before
