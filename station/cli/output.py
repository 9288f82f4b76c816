"""What commands print. Results go to stdout; progress and remarks go to stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from station.scheduler.analysing.watcher import Watcher


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def remark(message: str) -> None:
    print(message, file=sys.stderr)


def progress(description: str, total: float | None, unit: str) -> "tqdm[Any]":
    """A progress bar, shown only on a terminal. Use it in a `with` and call `update`."""
    return tqdm(desc=description, total=total, unit=unit, disable=None, leave=False)


class _Terminal(Watcher):
    def remark(self, message: str) -> None:
        remark(message)

    @contextmanager
    def stage(self, name: str, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
        with progress(name, total, unit) as bar:
            yield bar.update


TERMINAL = _Terminal()


def shown(value: float | None, spec: str) -> str:
    """A number for a table, or a dash where it is missing."""
    return "-" if value is None else format(value, spec)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
