"""Each text file here lists a release's modules, and their public names with their arguments.

`f(a,b=,*,c=)` takes `a`, may take `b`, and may take `c` by name. Never edit a released list.
"""

import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path

import pytest

import station
from station._moved import MOVED

LINES = [
    line.split()
    for path in sorted(Path(__file__).parent.glob("*.txt"))
    for line in path.read_text().splitlines()
]


def check_calls(thing, arguments):
    """Both the shortest and the longest call of the release still fit, by place and by name."""
    by_place, _, by_name = ([a for a in part.split(",") if a] for part in arguments.partition("*"))
    now = signature(thing)
    places = [p.name for p in now.parameters.values() if p.kind < Parameter.VAR_POSITIONAL]
    assert places[: len(by_place)] == [name.rstrip("=") for name in by_place]
    for wanted in (lambda name: True, lambda name: not name.endswith("=")):
        named = dict.fromkeys(name.rstrip("=") for name in filter(wanted, by_name))
        now.bind(*filter(wanted, by_place), **named)


def test_every_released_name_imports_by_its_old_path_and_takes_its_old_arguments():
    broken = []
    for path, *entries in LINES:
        module = import_module(path)
        for entry in entries:
            name, called, arguments = entry.removesuffix(")").partition("(")
            try:
                thing = reduce(getattr, name.split("."), module)
                if called:
                    check_calls(thing, arguments)
            except (AttributeError, AssertionError, TypeError) as error:
                broken.append(f"{path}: {entry}: {error}")
    assert LINES
    assert not broken, "\n".join(broken)


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)


def test_an_old_path_is_the_same_module_even_when_it_is_imported_first():
    """Two copies would have two of each class, lock and cache."""
    gone = {
        old: new
        for old, new in MOVED.items()
        if not (Path(station.__file__).parent / old.replace(".", "/")).with_suffix(".py").exists()
        and not (Path(station.__file__).parent / old.replace(".", "/") / "__init__.py").exists()
    }
    script = "".join(
        f"import station.{old} as old, station.{new} as new\n"
        f"assert old is new is station.{old} and new.__spec__.name == 'station.{new}'\n"
        for old, new in gone.items()
    )
    assert gone and python("-c", f"import station\n{script}print('same')").stdout == "same\n"


def test_old_paths_serve_a_star_a_pickle_and_python_dash_m():
    names = {}
    exec("from station.files.curves import *", names)
    assert {"Curve", "read_curves"} <= names.keys()
    assert pickle.loads(b"cstation.files.curves\nCurve\n.") is names["Curve"]
    with pytest.raises(subprocess.CalledProcessError) as stop:
        python("-m", "station.cli.demo_history")
    assert "sys.argv[1]" in stop.value.stderr  # it ran, and missed its arguments


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        exec("from station.files.curves import no_such_name")
    with pytest.raises(ModuleNotFoundError):
        import_module("station.scheduler.no_such_module")
