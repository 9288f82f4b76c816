from datetime import UTC, datetime

import pytest

from station.errors import StationError
from station.scheduler.worker import run_in_worker
from station.settings.model import Settings


def test_a_worker_that_is_killed_says_so(folder, tmp_path, monkeypatch):
    (tmp_path / "doomed.py").write_text("import os\ndef run(*_): os.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(StationError, match="failed: Killed"):
        run_in_worker("doomed:run", folder, Settings(), datetime.now(UTC))
