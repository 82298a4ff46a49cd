import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam import gam


@pytest.fixture(scope="session")
def simulated():
    """The rows that reference/expected.R simulated."""
    data = pd.read_csv(Path(__file__).parent / "reference" / "simulated.csv")
    return data.assign(rank=pd.Categorical(data["group"], ordered=True))


@pytest.fixture(scope="session")
def wider_expected():
    """mgcv's results, which reference/wider.R recorded."""
    return json.loads(
        (Path(__file__).parent / "reference" / "wider_expected.json").read_text(encoding="utf-8")
    )


@pytest.fixture(scope="session")
def make_tows():
    """Tows over 100 by 200 km with a known density, and negative binomial counts."""

    def make(seed=1, rows=400, theta=2.0, waves=1.0):
        generator = np.random.default_rng(seed)
        x, y = generator.uniform(0, 100, rows), generator.uniform(0, 200, rows)
        density = np.exp(4 + 1.2 * np.sin(waves * y / 35) + np.cos(waves * x / 30))
        area, age = generator.uniform(0.03, 0.07, rows), generator.uniform(0, 3, rows)
        mean = density * area * np.exp(-0.3 * age)
        count = generator.negative_binomial(theta, theta / (theta + mean))
        columns = {"x": x, "y": y, "area": area, "age": age, "density": density, "mean": mean, "count": count}
        return pd.DataFrame(
            {**columns, "transect": (y // 25).astype(int), "ship": np.where(x < 50, "Ada", "Bo")}
        )

    return make


@pytest.fixture(scope="session")
def tows(make_tows):
    return make_tows()


@pytest.fixture(scope="session")
def egg_formula():
    return "count ~ s(x, y, k=25) + age + offset(log(area))"


@pytest.fixture(scope="session")
def egg_fit(egg_formula, tows):
    return gam(egg_formula, tows, family="nb")


@pytest.fixture(scope="session")
def grid():
    """Cells of 25 km², as a net of unit area would sample them at age zero."""
    x, y = np.meshgrid(np.arange(2.5, 100, 5), np.arange(2.5, 200, 5))
    cells = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "area": 1.0, "age": 0.0, "size": 25.0})
    return cells.assign(density=np.exp(4 + 1.2 * np.sin(cells["y"] / 35) + np.cos(cells["x"] / 30)))
