import json

import pytest

from station.iv.catalogue import find_module
from station.iv.datasheet import expected_curve
from station.settings.module import Module

RATINGS = ("--isc", 3, "--voc", 22, "--imp", 2.78, "--vmp", 18)
OUTSIDE = ("--irradiance", 900, "--temp", 45)


def write(path, module=None, before="", heading=""):
    points = expected_curve(module or Module(), 900, 45).points()
    path.write_text(
        f"{heading}voltage,current\n" + "".join(f"{before}{v},{i}\n" for v, i in points)
    )
    return path


@pytest.fixture
def file(tmp_path):
    return write(tmp_path / "roof $1$.csv")


def one(done):
    assert done.status == 0, done.err
    (result,) = json.loads(done.out)
    return result


def test_a_curve_needs_no_station_and_no_datasheet(cli, file):
    result = one(cli("iv", file, "--json"))
    assert result["p_mp"] == pytest.approx(expected_curve(Module(), 900, 45).p_mp, rel=1e-4)
    assert (result["stc"], result["expected"], result["findings"]) == (None, None, [])


def test_stc_without_a_datasheet_says_what_it_assumed(cli, file):
    result = one(cli("iv", file, "--cells", 36, *OUTSIDE, "--json"))
    assert result["stc"]["p_mp"] == pytest.approx(50, rel=0.005)
    assert "usual α, β and γ" in result["warnings"][0]
    steeper = one(cli("iv", file, *OUTSIDE, "--gamma", -0.6, "--json"))
    assert steeper["stc"]["p_mp"] == pytest.approx(50 * 0.916 / 0.88, rel=0.005)


def test_a_datasheet_comes_from_flags_or_a_station(cli, file, folder):
    for source in (RATINGS, ("--data", folder.path)):
        result = one(cli("iv", file, *OUTSIDE, *source, "--json"))
        assert result["share_of_expected"] == pytest.approx(1, abs=0.002)


def test_a_datasheet_comes_by_name_for_a_string(cli, tmp_path):
    name = "Trina Solar TSM-250PA05.08"
    assert name in cli("iv", "--search", "trina 250pa05").out
    file = write(tmp_path / "one.csv", find_module(name))
    result = one(cli("iv", file, *OUTSIDE, "--module", name, "--series", 2, "--json"))
    assert result["share_of_expected"] == pytest.approx(0.5)
    assert [finding["kind"] for finding in result["findings"]] == ["low_voltage"]


def test_the_station_in_the_environment_judges_only_its_own_curves(cli, file, folder, monkeypatch):
    monkeypatch.setenv("STATION_DATA", str(folder.path))
    assert one(cli("iv", file, *OUTSIDE, "--json"))["expected"] is None
    write(file, before="ref,900,45,", heading="module,irradiance,temp,")
    assert one(cli("iv", file, "--json"))["share_of_expected"] == 1


def test_the_text_gives_evidence_and_what_to_check(cli, file):
    out = cli("iv", file, *RATINGS, "--irradiance", 1100, "--temp", 45).out
    assert "18 % under" in out and "Clean the module" in out and "At STC" in out


def test_many_curves_are_one_line_each(cli, file):
    assert len(cli("iv", *[file] * 6).out.splitlines()) == 7


@pytest.mark.parametrize("count", [1, 3, 9])
def test_a_plot_shows_current_and_power(cli, file, tmp_path, count):
    plot = tmp_path / "out.svg"
    assert cli("iv", *[file] * count, *RATINGS, *OUTSIDE, "--plot", plot).status == 0
    drawn = plot.read_text()
    assert "Current (A)" in drawn and "Power (W)" in drawn and file.name in drawn
    assert ("At STC" in drawn) == (count == 1)


def test_three_points_give_nulls_a_warning_and_a_plot(cli, file, tmp_path):
    file.write_text("V,I\n0,3\n18,2.8\n22,0\n")
    result = one(cli("iv", file, "--json", "--plot", tmp_path / "out.png"))
    assert result["p_mp"] is None and "there are 3" in result["warnings"][0]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_one_bad_file_keeps_its_place_and_spares_the_others(cli, file, tmp_path):
    (tmp_path / "empty.csv").touch()
    done = cli("iv", tmp_path / "empty.csv", file, "--json")
    bad, good = json.loads(done.out)
    assert done.status == 2 and "is empty" in done.err
    assert bad["p_mp"] is None and good["p_mp"] > 40


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (("--isc", 3), "--voc, --imp, --vmp"),
        ((*RATINGS, "--imp", 4), "Imp and Vmp"),
        (("--alpha", "0.05"), "unit"),
        (("--module", "nonesuch"), "No module"),
        (("--plot", "out.doc"), ".png"),
        (("--data", "nowhere"), "no station"),
        (("--voltage", "volts"), "voltage, current"),
    ],
)
def test_bad_input_is_named(cli, file, words, says):
    done = cli("iv", file, *words, "--json")
    assert (done.status, done.out) == (2, "")
    assert says in done.err
