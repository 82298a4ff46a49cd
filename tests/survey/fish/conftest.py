import tomllib

import pytest


@pytest.fixture
def follow(lab):
    """Puts into the lab's settings each setting that a remedy spells out, between its double spaces."""

    def apply(problem, columns=False):
        parts = [part.strip().rstrip(".,") for part in problem.remedy.split("  ")[1:] if " = " in part]
        assert parts, problem.remedy
        section = lab.settings["adults"]["columns"] if columns else lab.settings["adults"]
        section |= tomllib.loads(parts[0])

    return apply
