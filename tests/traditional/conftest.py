import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def patchy_survey():
    """Makes simulated cohorts and tows: three patchy daily cohorts a tow, from a known curve."""

    def make(seed, tows=200, p0=200.0, mortality=0.4, shape=1.0):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(
            {"tow": np.arange(tows), "area": rng.choice([50.0, 100.0], tows), "positive": True}
        )
        tow = np.repeat(np.arange(tows), 3)
        age = rng.uniform(0.15, 1, tows)[tow] + np.tile([0, 1, 2], tows)
        efarea = rng.uniform(0.04, 0.08, tows)[tow]
        patch = rng.gamma(1.5, 1 / 1.5, tows)[tow] * rng.gamma(shape, 1 / shape, len(tow))
        curve = np.broadcast_to(p0, tows)[tow] * np.exp(-np.broadcast_to(mortality, tows)[tow] * age)
        n = rng.poisson(efarea * curve * patch)
        return pd.DataFrame({"tow": tow, "age": age, "n": n, "efarea": efarea}), table

    return make
