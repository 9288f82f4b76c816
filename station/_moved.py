"""Import paths of earlier releases, and where their code is now.

A path that no longer exists gives the very module that it leads to. A path that still exists
looks there for the names that it has lost.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

# Both sides are below `station.`.
MOVED = {
    "cli.demo_history": "bench.running.demo",
    "cli.simulation": "bench.running.simulation",
    "cli.soiling_log": "scheduler.analysing.logs",
}


class _Alias:
    """Loads a path that no longer exists."""

    def __init__(self, new: str) -> None:
        self._new = new

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        run = f"import runpy; runpy.run_module({self._new!r}, run_name='__main__', alter_sys=True)"
        return compile(run, name, "exec")


class _Forwarding(SourceFileLoader):
    """Loads a path that still exists."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        new = f"station.{MOVED[self.name.removeprefix('station.')]}"

        def lost(name: str) -> Any:
            if name == "__all__":
                both = vars(module) | vars(import_module(new))
                return [each for each in both if not each.startswith("_")]
            # `from package import module` asks here first, and must not load anything else.
            folder = vars(module).get("__path__", [])
            if name.startswith("__") or PathFinder.find_spec(name, folder):
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            return getattr(import_module(new), name)

        vars(module)["__getattr__"] = lost


class OldPaths:
    """The finder, for `sys.meta_path`."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top, _, old = name.partition(".")
        if top != "station" or old not in MOVED:
            return None
        # Under an old name for a package, `path` is the new folder, whose files have new names.
        package = name.rpartition(".")[0]
        in_place = import_module(package).__name__ == package
        spec = PathFinder.find_spec(name, path) if in_place else None
        # No origin: only a folder of stale bytecode is left.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Alias(f"station.{MOVED[old]}"))  # type: ignore[arg-type]
        spec.loader = _Forwarding(name, spec.origin)
        return spec
