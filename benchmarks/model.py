"""The benchmark model, and a simulated egg survey to fit it to."""

import numpy as np
import pandas as pd

FORMULA = "count ~ s(lon, lat, k=60) + s(log(depth)) + s(temp) + age + offset(log(area))"
CASES = (("quasipoisson", "GCV.Cp"), ("quasipoisson", "REML"), ("nb", "REML"), ("tw", "REML"))


def simulate(tows: int = 800, cohorts: int = 3, seed: int = 1) -> pd.DataFrame:
    """A row for each daily cohort of each tow, with patchy counts of which about half are zero."""
    generator = np.random.default_rng(seed)
    lon, lat = generator.uniform(-11, -8, tows), generator.uniform(37, 44, tows)
    depth = np.exp(3.5 + 1.1 * (-8 - lon) + generator.normal(0, 0.4, tows))
    temp = 17 - 0.5 * (lat - 37) + generator.normal(0, 0.8, tows)
    surface = 1.2 * np.sin(1.6 * lat) * np.cos(1.5 * lon) + 0.6 * np.cos(3.1 * lat + lon)
    log_density = 4.5 + surface - 0.8 * (np.log(depth) - 4.7) ** 2 - 0.15 * (temp - 15) ** 2
    area = generator.uniform(0.04, 0.06, tows)
    table = pd.DataFrame({"lon": lon, "lat": lat, "depth": depth, "temp": temp, "area": area})
    table = table.loc[table.index.repeat(cohorts)].reset_index(drop=True)
    table["age"] = np.arange(len(table)) % 3 + generator.random(tows).repeat(cohorts)
    mean = table["area"] * np.exp(log_density.repeat(cohorts) + 1 - 0.4 * table["age"])
    return table.assign(count=generator.negative_binomial(0.8, 0.8 / (0.8 + mean)))


def replicate_weights(rows: int) -> np.ndarray:
    return np.random.default_rng(2).exponential(size=rows)
