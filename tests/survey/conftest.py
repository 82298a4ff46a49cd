import copy
from pathlib import Path

import pandas as pd
import pytest

from depmgam.simulate import write_example
from depmgam.survey import inspect_survey, read_survey

FILES = {"eggs": "stations.csv", "adults": "adults.csv", "incubation": "incubation.csv"}


@pytest.fixture(scope="session")
def example_path(tmp_path_factory):
    return Path(write_example(tmp_path_factory.mktemp("example")))


@pytest.fixture(scope="session")
def example_text(example_path):
    """The example's tables, with every cell as the text that the file holds."""
    return {
        role: pd.read_csv(example_path.parent / name, dtype=object, keep_default_na=False)
        for role, name in FILES.items()
    }


class Lab:
    """A copy of the example survey for a test to alter. Row 0 of a table is line 2 of its file."""

    def __init__(self, folder, tables, limits):
        self.folder, self.limits = folder, str(limits)
        self.eggs, self.adults, self.incubation = (tables[role].copy() for role in FILES)
        self.settings = {
            "eggs": {"file": FILES["eggs"], "columns": {}},
            "ageing": {"incubation": {"file": FILES["incubation"]}, "peak_hour": 19.0},
            "adults": {"file": FILES["adults"], "columns": {}},
        }
        self.save = lambda table, path: table.to_csv(path, index=False)

    def section(self, role):
        return self.settings["ageing"][role] if role == "incubation" else self.settings[role]

    def numbers(self, role, column):
        return pd.to_numeric(getattr(self, role)[column], errors="coerce")

    def write(self):
        for role in FILES:
            table = getattr(self, role)
            if table is not None and role in {*self.settings, *self.settings["ageing"]}:
                self.save(table, self.folder / self.section(role)["file"])
        return copy.deepcopy(self.settings)

    def read(self):
        return read_survey(self.write(), folder=self.folder)

    def problems(self):
        return inspect_survey(self.write(), folder=self.folder).problems

    def only_problem(self):
        (problem,) = self.problems()
        return problem

    def eggs_only(self):
        del self.settings["adults"]
        return self


@pytest.fixture
def lab(tmp_path, example_text, example_path):
    folder = tmp_path / "campaña de otoño"
    folder.mkdir()
    return Lab(folder, example_text, example_path.parent / "limits.geojson")


@pytest.fixture(scope="session")
def clean(tmp_path_factory, example_text, example_path):
    return Lab(tmp_path_factory.mktemp("clean"), example_text, example_path).read()
