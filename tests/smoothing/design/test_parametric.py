import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, gam


@pytest.fixture
def hauls():
    generator = np.random.default_rng(1)
    year = np.arange(300) % 20
    return pd.DataFrame(
        {"year": year, "late": year >= 12, "depth": generator.random(300), "y": generator.normal(year / 10)}
    )


def test_a_factor_of_many_levels_gives_the_mean_of_each(hauls):
    fit = gam("y ~ factor(year)", hauls)
    np.testing.assert_allclose(fit.fitted, hauls.groupby("year")["y"].transform("mean"), atol=1e-8)


def test_only_the_level_that_repeats_an_earlier_term_is_left_out(hauls):
    with pytest.warns(DepmWarning, match=r"cannot tell factor\(year\)19 from"):
        fit = gam("y ~ late + factor(year)", hauls)
    assert fit.edf == pytest.approx(20)


def test_a_smooth_loses_the_straight_line_that_a_factor_of_many_levels_holds(hauls):
    assert len(gam("y ~ factor(year) + s(year, k=5)", hauls).coefficients) == 20 + 3
