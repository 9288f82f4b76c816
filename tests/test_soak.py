import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.timeout(900)
@pytest.mark.long
def test_a_fortnight_of_the_real_daemon_with_each_fault_once():
    """In a process of its own, since it watches its memory."""
    command = [sys.executable, "-m", "benchmarks.soak", "--days", "14", "--seed", "2"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(" met") == 18
