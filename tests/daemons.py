"""The real daemon, in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def daemon(folder, *flags):
    command = [sys.executable, "-m", "station", "run", "--bench", "--port", "0"]
    process = subprocess.Popen(
        [*command, "--data", str(folder.path), *flags], stderr=subprocess.PIPE, text=True
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()
