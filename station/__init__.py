"""A soiling station: what dirt costs a solar park, and when to clean.

The names below are the Python API, which docs/python.md describes. Each is loaded on first use.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from station._moved import OldPaths

if TYPE_CHECKING:
    from station.api.curves import analyse_curve, analyse_curves, read_curves
    from station.api.folder import StationData, import_log
    from station.api.folder import open as open
    from station.api.logs import SoilingAnalysis, analyse_soiling, read_log
    from station.errors import InputError, StationError

__version__ = "0.1.0"
# Without `open`, so that `from station import *` leaves Python's own alone.
__all__ = [
    "InputError",
    "SoilingAnalysis",
    "StationData",
    "StationError",
    "analyse_curve",
    "analyse_curves",
    "analyse_soiling",
    "import_log",
    "read_curves",
    "read_log",
]

_HOMES = {
    "api.curves": ("analyse_curve", "analyse_curves", "read_curves"),
    "api.folder": ("StationData", "import_log", "open"),
    "api.logs": ("SoilingAnalysis", "analyse_soiling", "read_log"),
    "errors": ("InputError", "StationError"),
}

sys.meta_path.insert(0, OldPaths)

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"station.{home}"), name)
        raise AttributeError(f"module 'station' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "open", "__version__"]
