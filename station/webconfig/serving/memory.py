"""Hands the memory of past visits back to the system."""

import mimetypes
import threading
from typing import Any

from flask import Flask, g
from jinja2.runtime import Context

from station.memory import give_back_memory

_QUIET_S = 5.0


def install_thrift(app: Flask) -> None:
    # Python's own list has the station's few types. The system's takes a third of a megabyte.
    mimetypes.knownfiles.clear()
    app.jinja_env.context_class = _PageContext
    app.teardown_request(_empty_contexts)


class _PageContext(Context):
    """It forms a cycle with its macros, which would hold a page's rows and charts for hours."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A template that is imported without context has no frame, and Jinja keeps it for good.
        if "site_name" in self.parent:
            g.setdefault("contexts", []).append(self)


def _empty_contexts(_: BaseException | None) -> None:
    for context in g.pop("contexts", ()):
        context.parent, context.vars = {}, {}


class Trimmer:
    """glibc keeps what has been freed, and a few visits add up to megabytes."""

    def __init__(self) -> None:
        self._waiting = threading.Lock()

    def soon(self) -> None:
        if self._waiting.acquire(blocking=False):
            timer = threading.Timer(_QUIET_S, self._trim)
            timer.daemon = True
            timer.start()

    def _trim(self) -> None:
        self._waiting.release()
        give_back_memory()
