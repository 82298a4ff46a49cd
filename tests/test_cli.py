import hashlib
import io
import json
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from depmgam import InputError
from depmgam.cli import main
from depmgam.simulate import Scenario, simulate_survey

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")]
ROOT = Path(__file__).parents[1]


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command line in a temporary folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["depmgam", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def survey(tmp_path):
    return simulate_survey(Scenario(tows=120, hauls=12)).write(tmp_path / "campaña 2024")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.quick
def test_the_example_is_checked_run_and_mapped(command):
    assert command("example", "example")[0] == 0
    code, out, _ = command("check", "example/survey.toml")
    assert (code, "No problems found" in out) == (0, True)
    code, out, err = command("run", "example/survey.toml", "--out", "out", "--replicates", 10, "--seed", 3)
    assert (code, err) == (0, "")
    assert f"SSB map: {Path('out/figures/ssb.png')}" in out
    assert {"estimates.csv", "grid.csv", "report.html", "report.docx"} < {
        path.name for path in Path("out").iterdir()
    }
    assert len(list(Path("out/figures").glob("*.png"))) >= 10
    record = Path("out/run.json").read_text(encoding="utf-8")
    assert hashlib.sha256(Path("example/stations.csv").read_bytes()).hexdigest() in record
    assert json.loads(record)["seed"] == 3


def test_a_failed_run_names_the_place_and_leaves_earlier_results_whole(command, survey):
    arguments = ("run", survey, "--out", "out", "--replicates", 0, "--no-report")
    assert command(*arguments)[0] == 0
    before, tows = contents("out"), pd.read_csv(survey.parent / "stations.csv")
    tows.loc[10, "temp"] = -9
    tows.to_csv(survey.parent / "stations.csv", index=False)
    for code, _, err in (command(*arguments), command("check", survey)):
        assert code == 2
        assert 'stations.csv, line 12, column "temp"' in err
    assert contents("out") == before


def test_rows_set_aside_are_counted_on_screen_and_listed_in_the_record(command, survey):
    tows = pd.read_csv(survey.parent / "stations.csv")
    tows.loc[[3, 40], "temp"] = None
    tows.to_csv(survey.parent / "stations.csv", index=False)
    _, out, _ = command("run", survey, "--out", "out", "--replicates", 0, "--no-report")
    assert "Set aside: stations.csv, lines 5, 42" in out
    assert "[5,42]" in "".join(Path("out/run.json").read_text(encoding="utf-8").split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "missing.toml", "--out", "out"), "missing.toml"),
        (("run", "{survey}", "--out", "out", "--replicates", "-3"), "replicates"),
        (("run", "{survey}", "--out", "{survey.parent}"), "campaña"),
        (("biomass", "missing.csv"), "missing.csv"),
        (("series", "{survey.parent}", "--out", "out"), "campaña"),
        (("example", "{survey.parent}"), "campaña"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(command, survey, arguments, message):
    code, _, err = command(*(argument.format(survey=survey) for argument in arguments))
    assert code == 2
    assert message in err


@pytest.mark.quick
def test_the_published_biomasses_come_out_as_csv(command):
    code, out, _ = command("biomass", ROOT / "data" / "published" / "biomass.csv")
    table = pd.read_csv(io.StringIO(out))
    assert code == 0
    assert table["cv_ssb"][:3].round(3).tolist() == [0.651, 0.303, 0.565]
    assert table["source"][0] == "García et al. 1992"


def test_a_wheel_runs_the_example_outside_the_checkout(tmp_path):
    pytest.importorskip("hatchling")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path, "zip")
    assert all((tmp_path / package / "py.typed").exists() for package in ("depmgam", "geofun"))
    # The working folder comes first on the path, so these import the wheel's files.
    for arguments in (
        ["example", "survey"],
        ["run", "survey/survey.toml", "--out", "out", "--replicates", "0"],
    ):
        subprocess.run(
            [sys.executable, "-m", "depmgam", *arguments], cwd=tmp_path, check=True, capture_output=True
        )
    assert (tmp_path / "out" / "report.html").exists()


def test_a_folder_stands_for_its_settings_file_and_a_table_is_told_from_one(command, survey):
    assert command("check", survey.parent)[0] == 0
    code, _, err = command("check", survey.parent / "stations.csv")
    assert (code, "depmgam init" in " ".join(err.split())) == (2, True)
    assert command("init", survey.parent, "--out", "new/survey.toml")[0] == 0
    assert command("check", "new")[0] == 0


def test_a_run_that_fails_in_a_model_first_prints_its_doubts_about_the_files(command, survey):
    path = survey.parent / "incubation.csv"
    samples = pd.read_csv(path)
    samples.assign(hours=samples["hours"] / 24).to_csv(path, index=False)
    code, _, err = command("run", survey, "--out", "out", "--replicates", 0, "--no-report")
    assert code == 2
    assert "If the ages are in days" in " ".join(err.partition("Error:")[0].split())


def test_an_interrupted_run_says_how_to_resume(command, survey, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("depmgam.run", interrupted)
    code, _, err = command("run", survey, "--out", "out")
    assert (code, "Repeat the command" in err) == (130, True)


def test_a_control_character_in_the_name_does_not_reach_the_terminal(command, survey):
    text = survey.read_text(encoding="utf-8").replace('name = "', 'name = "\\u001b', 1)
    survey.write_text(text, encoding="utf-8")
    assert command("run", survey, "--out", "out", "--replicates", 0, "--no-report")[1].startswith("\\x1b")


def test_a_minus_sign_survives_output_redirected_on_a_windows_code_page(command, monkeypatch):
    def refuse(*_):
        print("Z = −0.25 per day")
        raise InputError("θ is −3 × 10¹⁵.")

    monkeypatch.setattr("depmgam.series.check_survey", refuse)
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for name in ("out", "err")}
    with monkeypatch.context() as patch:
        for name, stream in streams.items():
            patch.setattr(sys, f"std{name}", stream)
        assert command("check", "survey.toml")[0] == 2
    found = [stream.buffer.getvalue().decode("cp1252").strip() for stream in streams.values()]
    assert found == ["Z = -0.25 per day", "Error: theta is -3 × 10^15."]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a Unix shell's rules")
@pytest.mark.parametrize("name", ["./-2024", "Ana's $urvey!"])
def test_the_command_that_is_suggested_works_as_printed(command, survey, name):
    survey.parent.rename(name)
    Path(name, "survey.toml").unlink()
    _, *suggested = shlex.split(command("init", name)[1].splitlines()[-1])
    assert command(*suggested)[0] == 0
