"""How a long piece of work tells whoever asked for it how it is going."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Watcher:
    """This one hears nothing. A terminal's shows bars, and the Python API's gives warnings."""

    def remark(self, message: str) -> None:
        """Something that was assumed or done along the way, and is no part of the result."""

    @contextmanager
    def stage(self, name: str, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
        """Yields a function that takes the number of units done since its last call."""
        yield lambda _: None


UNWATCHED = Watcher()
