"""A limit on guesses at the password and the set-up code."""

import threading
from collections.abc import Callable

_WINDOW_S = 300.0
_MOST_FROM_ONE = 5
# On a local network a guesser can change address at will.
_MOST_FROM_ALL = 30


class Tries:
    """At most five wrong tries from one address in five minutes, and thirty from all."""

    def __init__(self, monotonic: Callable[[], float]) -> None:
        self._monotonic = monotonic
        self._lock = threading.Lock()
        self._tries: list[tuple[float, str]] = []

    def take(self, address: str) -> float:
        """Count a try and return 0, or return the seconds until one is allowed.

        It counts before the password is checked, so tries at the same moment gain nothing.
        """
        with self._lock:
            now = self._monotonic()
            self._tries = [entry for entry in self._tries if entry[0] > now - _WINDOW_S]
            own = [entry for entry in self._tries if entry[1] == address]
            for tries, most in ((own, _MOST_FROM_ONE), (self._tries, _MOST_FROM_ALL)):
                if len(tries) >= most:
                    return tries[0][0] + _WINDOW_S - now
            self._tries.append((now, address))
            return 0.0

    def forgive(self, address: str) -> None:
        with self._lock:
            self._tries = [entry for entry in self._tries if entry[1] != address]
