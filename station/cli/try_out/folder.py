"""What `simulate`, `replay` and `demo` share: a folder to work in."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from station.cli.operate.run import only_daemon
from station.cli.options import named_folder
from station.folder import DataFolder
from station.settings.file import new_settings, save_settings

BAND = "The ± covers the scatter of the readings, K and the instrument, at 95 %."


@contextmanager
def simulation_folder(args: argparse.Namespace, site: dict[str, object]) -> Iterator[DataFolder]:
    """The folder that was named, made if need be; else one that lasts only for this run."""
    with tempfile.TemporaryDirectory(prefix="station-") as scratch:
        folder = named_folder(args) or DataFolder(Path(scratch))
        if not folder.settings.exists():
            save_settings(folder, new_settings(site))
        with only_daemon(folder):
            yield folder
