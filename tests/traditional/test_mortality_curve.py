from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam.errors import DepmWarning
from depmgam.traditional import stratified_production

REFERENCE = Path(__file__).with_name("reference")
FITS = ["negative_binomial", "least_squares", "log_linear"]


@pytest.mark.parametrize("fit", FITS)
def test_each_fit_matches_r(fit):
    cohorts = pd.read_csv(REFERENCE / "cohorts.csv")
    cohorts["n"] += fit == "log_linear"
    expected = pd.read_csv(REFERENCE / "curves.csv", index_col="fit").loc[fit]
    found = stratified_production(cohorts, cohorts.drop_duplicates("tow").assign(positive=True), fit=fit)
    for region in ("north", "south"):
        assert found.estimate("p0", region).value == pytest.approx(expected[region], rel=1e-5)
    assert found.estimate("mortality").value == pytest.approx(expected.mortality, abs=1e-5)


pytestmark = pytest.mark.filterwarnings("ignore:The log-linear fit gives")


def test_the_log_linear_fit_is_unbiased_for_log_normal_cohorts_of_which_some_are_empty():
    rng = np.random.default_rng(1)
    tow, age = np.repeat(np.arange(3000), 3), np.tile([0.5, 1.5, 2.5], 3000)
    share = 0.4 * np.exp(0.3 * age)
    n = (rng.random(9000) < share) / share * 500 * np.exp(-0.4 * age) * rng.lognormal(-0.32, 0.8, 9000)
    cohorts = pd.DataFrame({"tow": tow, "age": age, "n": n, "efarea": 1.0})
    found = stratified_production(
        cohorts, pd.DataFrame({"area": np.ones(3000), "positive": 1}), fit="log_linear"
    )
    assert found.estimate("p0").value == pytest.approx(500, abs=2.5 * found.estimate("p0").se)
    assert found.estimate("p0").cv < 0.05


def test_the_log_linear_fit_is_pointed_out_where_patchy_counts_make_it_too_low(patchy_survey):
    with pytest.warns(DepmWarning, match="less production than the negative binomial"):
        found = stratified_production(*patchy_survey(1, 2000, shape=0.3), fit="log_linear")
    assert found.estimate("p0").value < 0.9 * 200


@pytest.mark.parametrize("fit", FITS)
def test_one_huge_tow_among_small_ones_gives_a_finite_estimate(patchy_survey, fit):
    cohorts, tows = patchy_survey(1, 100, p0=20)
    cohorts.loc[1, "n"] = 20000
    assert np.isfinite(stratified_production(cohorts, tows, fit=fit, mortality=0.3).estimate().se)
