"""The upload job in a process that a test can kill. The clock and the modem stay with the test.

Each line from the process is a request in JSON, and the test answers it with the time.
"""

import json
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

from station.folder import DataFolder
from station.scheduler.context import Station
from station.scheduler.reporting.upload import upload_due
from station.settings.file import load_settings, save_settings
from station.storage.database import Database


class StationProcess:
    def __init__(self, field):
        self._field = field
        self._process = None
        self.deaths = 0

    def tick(self):
        """Run the job once, in a new process if the last was killed."""
        field = self._field
        if self._process is None:
            save_settings(field.folder, field.settings)
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, field.folder.path, field.modem.path],
                cwd=Path(__file__).parents[2],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
            )
        request = None
        while request != "done":
            try:
                self._process.stdin.write(f"{field.clock.now().timestamp()}\n".encode())
                request, *values = json.loads(self._process.stdout.readline())
            except (BrokenPipeError, json.JSONDecodeError):
                assert self._end() == -9, "the process ended by itself"
                self.deaths += 1
                return
            if request == "sleep":
                field.clock.sleep(*values)
            elif request == "pin":
                field.board.gpio.setup(values[0], field.board.gpio.OUT, initial=values[1])

    def kill(self):
        if process := self._process:
            process.kill()

    def stop(self):
        if self._process:
            self.kill()
            self._end()

    def _end(self):
        with self._process as process:
            self._process = None
        return process.returncode

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class _Remote:
    """The clock and the pins, as the process sees them."""

    OUT, LOW, HIGH = 0, 0, 1

    def __init__(self):
        self._time = float(input())

    def ask(self, *request):
        print(json.dumps(request), flush=True)
        self._time = float(input())

    def now(self):
        return datetime.fromtimestamp(self._time, UTC)

    def monotonic(self):
        return self._time

    def sleep(self, seconds):
        if seconds > 0:
            self.ask("sleep", seconds)

    def setup(self, pin, direction, initial):
        self.ask("pin", pin, initial)

    def output(self, pin, level):
        self.ask("pin", pin, level)

    def release(self, pins):
        pass


def _main(path, port):
    folder, remote = DataFolder(Path(path)), _Remote()
    settings = load_settings(folder)
    rig = SimpleNamespace(
        board=SimpleNamespace(gpio=remote, release=remote.release, serial_path=lambda _: port)
    )
    station = Station(
        folder, Database(folder.database, durable=False), remote, rig, lambda: settings
    )
    while True:
        upload_due(station)
        remote.ask("done")


if __name__ == "__main__":
    _main(*sys.argv[1:])
