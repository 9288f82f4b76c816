import argparse

import pytest

from station.cli.try_out import example


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A folder with what `station example` writes."""
    folder = tmp_path_factory.mktemp("examples")
    example.run(argparse.Namespace(folder=folder))
    return folder


@pytest.fixture(scope="session")
def log_file(examples):
    """The example's first two months, with one cleaning."""
    lines = (examples / "made-up-log.csv").read_text().splitlines(keepends=True)
    path = examples / "short.csv"
    path.write_text("".join(line for line in lines if not "2025-06-28" <= line < "3"))
    return path
