import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from station.cli.main import main
from station.folder import DataFolder
from station.settings.file import save_settings
from station.settings.model import Settings
from station.storage.database import Database
from tests.pi.kernel import KERNELS

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("STATION_DATA", None)
# A shell starts background jobs with Ctrl-C ignored, and several tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's measurements, which are kept beside the checkout and not in it."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("the measured data sets are not in ../shared/data")
    return path


@pytest.fixture(autouse=True)
def _end_emulated_processes():
    """A station keeps its SPI device open for as long as its process lasts."""
    earlier = len(KERNELS)
    yield
    while len(KERNELS) > earlier:
        KERNELS.pop().end_process()


@pytest.fixture
def folder(tmp_path):
    """A station's folder with the default settings."""
    made = DataFolder(tmp_path / "data")
    save_settings(made, Settings())
    return made


@pytest.fixture
def db(folder):
    with Database(folder.database, durable=False) as database:
        yield database


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs `station` in this process, and returns its `status`, `out` and `err`."""
    monkeypatch.setenv("STATION_DEBUG", "1")

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
