from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

# The active share from January to December: large fish spawn from October to April, small ones for less.
LARGE = np.array([1, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1]) * 0.8 + 0.05
SMALL = np.array([1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]) * 0.6 + 0.05


def landings(rng):
    """Simulated monthly samples, four of 40 females each, which differ more than chance would make them."""
    haul = np.repeat(np.arange(48), 40)
    month, length = haul // 4 + 1, rng.uniform(13, 22, len(haul))
    share = np.where(length < 16, SMALL[month - 1], LARGE[month - 1]) * rng.uniform(0.85, 1.15, 48)[haul]
    return pd.DataFrame(
        {"haul": haul, "month": month, "length": length, "active": rng.random(len(haul)) < share}
    )


def batches(rng, fish=150):
    table = pd.DataFrame(
        {"gutted_weight": rng.uniform(15, 80, fish), "relative_weight": rng.normal(1, 0.08, fish)}
    )
    # The south coast in 2002, from Table 3 of Nunes et al.
    mean = 1110.40 + 413.96 * table.gutted_weight - 3633.65 * table.relative_weight
    return table.assign(batch_fecundity=mean * rng.gamma(25, 1 / 25, fish))


def follicles(rng, hauls=60):
    haul = np.repeat(np.arange(hauls), 30)
    length = rng.uniform(14, 21, hauls)[haul]
    fraction = expit(-2.2 + 0.1 * (length - 17)) * rng.gamma(10, 1 / 10, hauls)[haul]
    day = np.minimum(rng.random(len(haul)) // fraction, 3).astype(int)
    return pd.DataFrame({"haul": haul, "length": length, "pof_day": np.array(["0", "1", "2", "none"])[day]})


@pytest.fixture(scope="session")
def sardine():
    """Makers of simulated samples of a sardine stock, and its true monthly activity."""
    return SimpleNamespace(landings=landings, batches=batches, follicles=follicles, LARGE=LARGE, SMALL=SMALL)
