"""The short-lived process for fits and analyses, whose libraries the daemon must not load."""

import json
import os
import pickle
import signal
import subprocess
import sys
from datetime import datetime
from importlib import import_module
from pathlib import Path

from station.errors import StationError
from station.folder import DataFolder
from station.settings.model import Settings
from station.storage.database import Database
from station.text import Text, pack, unpack

_LONGEST_S = 1800
# The exit status of a worker that has printed a message meant for people.
_EXPLAINED = 3


def run_in_worker(task: str, folder: DataFolder, settings: Settings, now: datetime) -> None:
    """Call `module:function` in a new process, and wait."""
    # -P: a folder named `station` in the working directory must not stand in for the package.
    command = [sys.executable, "-P", "-m", __name__, task, str(folder.database), now.isoformat()]
    try:
        done = subprocess.run(
            command,
            input=pickle.dumps(settings),
            capture_output=True,
            timeout=_LONGEST_S,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        raise StationError(Text("The analysis took too long and was stopped.")) from None
    if done.returncode == _EXPLAINED:
        raise StationError(unpack(json.loads(done.stdout.splitlines()[-1])))
    if done.returncode < 0:  # the kernel kills it when memory runs out
        name = signal.strsignal(-done.returncode)
        raise StationError(Text("The analysis failed: {reason}", reason=name))
    if done.returncode:
        reason = (done.stderr.decode(errors="replace").splitlines() or [str(done.returncode)])[-1]
        raise StationError(Text("The analysis failed: {reason}", reason=reason))


def _main(task: str, database: str, now: str) -> int:
    os.nice(10)
    settings = pickle.load(sys.stdin.buffer)  # from our own parent, through a pipe
    module, function = task.split(":")
    try:
        with Database(Path(database)) as db:
            getattr(import_module(module), function)(db, settings, datetime.fromisoformat(now))
    except StationError as error:
        print(json.dumps(pack(error.message)))
        return _EXPLAINED
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
