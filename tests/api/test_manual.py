import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import station

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.filterwarnings("ignore:Created a station")
def test_the_examples_of_the_python_page_run(examples, tmp_path, monkeypatch):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    page, names = (ROOT / "docs/python.md").read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
    assert 0.85 < names["days"].soiling_ratio.min() < 0.92
    assert names["model"]["p_mp"] == pytest.approx(names["found"]["p_mp"], rel=0.003)
    assert set(names["june"].index.month) == {6}
    assert [name for name in [*station.__all__, "open"] if f"`{name}" not in page] == []


def test_the_readmes_example_prints_what_it_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [block] = re.findall(r"```console\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    for step in block.split("$ station ")[1:]:
        command, _, shown = step.partition("\n")
        done = cli(*shlex.split(command))
        assert done.status == 0 and done.out.startswith(shown.removesuffix("...\n"))


def test_the_examples_say_that_they_are_made_up_and_overwrite_nothing(cli, examples, tmp_path):
    assert all(path.read_text().startswith("# Made-up") for path in examples.glob("made-up-*"))
    (mine := tmp_path / "made-up-curve.csv").write_text("mine")
    done = cli("example", tmp_path)
    assert (done.status, mine.read_text(), list(tmp_path.iterdir())) == (2, "mine", [mine])


def test_importing_station_loads_next_to_nothing():
    script = "import sys, station; print(*sorted(sys.modules))"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = [name for name in loaded if name.startswith(("station.", "numpy", "pandas"))]
    assert heavy == ["station._moved"]
