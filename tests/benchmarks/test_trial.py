import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.quick
def test_the_trial_takes_nothing_from_depmgam_but_the_calls_that_it_scores():
    used = set()
    for path in (ROOT / "benchmarks" / "trial").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                used.add(node.module)
            elif isinstance(node, ast.Import):
                used.update(name.name for name in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "depmgam":
                used.add(f"depmgam.{node.attr}")
    ours = {name for name in used if name.startswith(("depmgam", "geofun"))}
    assert "depmgam.run" in ours
    assert ours <= {"depmgam", "depmgam.run", "depmgam.run_series"}


def test_one_survey_of_the_trial_comes_near_its_truth():
    command = [sys.executable, "-m", "benchmarks.trial", "--surveys", "1", "--jobs", "1"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    biases = [float(line.split()[-4]) for line in printed.splitlines() if "egg_production" in line]
    assert len(biases) == 2
    assert max(map(abs, biases)) < 45  # percent, or about three standard errors
