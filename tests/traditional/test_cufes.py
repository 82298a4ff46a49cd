import numpy as np
import pandas as pd
import pytest
import shapely

from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.traditional import cufes_regions
from depmgam.traditional.cufes import density_ratio, two_region_production

TRANSECT, STEP = (index.ravel() for index in np.mgrid[:12, :20])
PATCH = (STEP >= 5) & (STEP < 10)
LIMITS = shapely.box(-130.05, 33.9, -128.05, 36.3)


def samples(density):
    positions = {"lon": -130 + 0.1 * STEP, "lat": 34 + 0.2 * TRANSECT}
    return pd.DataFrame(positions | {"transect": TRANSECT, "eggs_per_minute": density})


def test_california_2004_matches_lo():
    # The paper prints P0 in both regions with their CVs, from which the ratio and its CV follow.
    ratio = 0.16 / 3.92
    table = two_region_production(
        Estimate(3.92 * 20, 0.23 * 3.92 * 20),
        Estimate(ratio, ratio * np.sqrt(0.43**2 - 0.23**2)),
        68234,
        320620 - 68234,
    )
    assert table.estimate["all", "p0"] / 20 == pytest.approx(0.96, abs=0.005)
    assert table.cv["all", "p0"] == pytest.approx(0.24, abs=0.006)
    share = table.estimate["high", "egg_production"] / table.estimate["all", "egg_production"]
    assert share == pytest.approx(0.87, abs=0.005)


def test_a_patch_becomes_the_high_region_whatever_single_samples_do():
    density = np.where(PATCH, 8.0, 0.2)
    density[(TRANSECT == 3) & (STEP == 7)] = 0.2
    density[(TRANSECT == 3) & (STEP == 15)] = 1.5
    regions = cufes_regions(samples(density), limits=LIMITS)
    assert (regions.samples.high == PATCH).all()
    assert regions.table.area["high"] / regions.table.area.sum() == pytest.approx(0.25, rel=1e-3)
    assert regions.ratio.value == pytest.approx(density[~PATCH].mean() / density[PATCH].mean(), rel=1e-3)
    assert regions.high.contains(shapely.Point(-129.3, 35))
    assert regions.in_high([-129.3, -128.5], [35, 35]).tolist() == [True, False]
    production = regions.production(Estimate(80, 8)).estimate
    assert production["all", "p0"] == pytest.approx(80 * density.mean() / density[PATCH].mean(), rel=1e-3)


def test_the_ratios_error_matches_the_spread_when_transects_differ():
    rng = np.random.default_rng(1)
    ratios = []
    for _ in range(400):
        of_transect = rng.gamma(8, 1 / 8, (12, 2))[TRANSECT, PATCH.astype(int)]
        density = np.where(PATCH, 8.0, 0.2) * of_transect * rng.gamma(4, 1 / 4, 240)
        ratios.append(density_ratio(density, np.ones(240), PATCH, TRANSECT))
    values = np.array([ratio.value for ratio in ratios])
    assert values.mean() == pytest.approx(0.025, rel=0.04)
    assert np.mean([ratio.se for ratio in ratios]) == pytest.approx(values.std(), rel=0.12)


def test_a_threshold_that_nothing_reaches_is_refused():
    with pytest.raises(InputError, match="Lower the threshold"):
        cufes_regions(samples(np.full(240, 0.2)), limits=LIMITS)
