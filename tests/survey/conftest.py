import copy
import re
import tomllib
from pathlib import Path

import numpy as np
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


@pytest.fixture
def tows():
    """Made-up tows on six transects off Biscay, in two stages, with many empty ones."""
    rng = np.random.default_rng(1)
    station = np.arange(120)
    eggs = rng.negative_binomial(0.4, 0.1, (2, 120))
    times = pd.Timestamp("2024-04-02 06:07", tz="UTC") + pd.to_timedelta(station * 97, "min")
    return pd.DataFrame(
        {
            "station": station + 1,
            "lon": (-7.5 + station % 20 * 0.217).round(4),
            "lat": (44.2 + station // 20 * 0.43 + rng.uniform(0, 0.02, 120)).round(4),
            "time": times.strftime("%Y-%m-%dT%H:%MZ"),
            "temp": rng.uniform(13, 16, 120).round(2),
            "efarea": rng.uniform(0.04, 0.07, 120).round(4),
            "stage_1": eggs[0],
            "stage_2": eggs[1],
        }
    )


@pytest.fixture
def inspect(tmp_path):
    """Inspects some tows. Keywords are settings under [eggs]; `counts` is the table of [egg_counts]."""

    def look(table, sections=None, counts=None, **eggs):
        settings = {"ageing": {"stage_end_hours": [20, 40]}, "eggs": eggs, **copy.deepcopy(sections or {})}
        if counts is not None:
            counts.to_csv(tmp_path / "counts.csv", index=False)
            settings["egg_counts"] = {"file": "counts.csv", **settings.get("egg_counts", {})}
        return inspect_survey(settings, eggs=table, folder=tmp_path)

    return look


@pytest.fixture
def melt():
    """The long form of some tows: a row for each stage with eggs, and one for each empty tow."""

    def long(wide):
        rows = wide.melt(wide.columns.drop(["stage_1", "stage_2"]), var_name="stage", value_name="count")
        rows["stage"] = rows["stage"].str[-1].astype(int)
        empty = (rows.groupby("station")["count"].transform("sum") == 0) & (rows["stage"] == 1)
        return rows[(rows["count"] > 0) | empty].sort_values(["station", "stage"], ignore_index=True)

    return long


@pytest.fixture
def advised():
    """The first setting that a remedy spells out, as TOML reads it."""
    return lambda problem: tomllib.loads(re.search(r"  (\w+ = .*?)(  |\.$)", problem.remedy)[1])
