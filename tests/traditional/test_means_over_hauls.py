import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depmgam.errors import InputError
from depmgam.traditional import haul_mean, haul_means


@pytest.fixture
def hauls(published):
    return pd.read_csv(published / "pacific_sardine_2004_hauls.csv")


def test_pacific_sardine_2004_matches_lo(hauls):
    # Lo counts day-1 follicles alone, and weights the sex ratio by the weight of the sample.
    hauls["adjusted"] = hauls.mature_females - hauls.day_0 + hauls.day_1
    hauls["S"] = hauls.day_1 / hauls.adjusted
    hauls["sample_weight"] = hauls.fish * hauls.weight
    sizes = dict.fromkeys(["weight", "ovary_free_weight", "batch_fecundity"], "mature_females")
    means = haul_means(hauls, sizes | {"S": "adjusted", "female_fraction": "sample_weight"})
    assert means["weight"].value == pytest.approx(166.99, abs=0.005)
    assert means["ovary_free_weight"].value == pytest.approx(156.29, abs=0.005)
    assert means["batch_fecundity"].value == pytest.approx(55711, abs=0.5)
    assert means["S"].value == pytest.approx(0.131, abs=0.0005)
    assert means["female_fraction"].value == pytest.approx(0.618, abs=0.002)
    assert "167" in repr(means)
    assert "<table" in means._repr_html_()


def test_covariances_follow_picquelle_and_stauffer(hauls):
    m, n = hauls.mature_females, len(hauls)
    means = haul_means(hauls, {"weight": "mature_females", "batch_fecundity": "mature_females"})
    w, f = hauls.weight - means["weight"].value, hauls.batch_fecundity - means["batch_fecundity"].value
    divisor = m.mean() ** 2 * n * (n - 1)
    assert means["weight"].se ** 2 == pytest.approx((m**2 * w**2).sum() / divisor)
    assert means.covariance.weight.batch_fecundity == pytest.approx((m**2 * w * f).sum() / divisor)


@given(st.lists(st.floats(1, 500), min_size=2, max_size=20), st.integers(1, 50))
def test_equal_samples_give_the_usual_standard_error_and_empty_hauls_change_nothing(values, size):
    mean = haul_mean([*values, np.nan], [size] * len(values) + [0])
    assert mean.value == pytest.approx(np.mean(values))
    assert mean.se == pytest.approx(np.std(values, ddof=1) / np.sqrt(len(values)), abs=1e-9)


def test_one_haul_has_a_mean_but_no_error():
    mean = haul_mean([40.0], [25])
    assert mean.value == 40
    assert np.isnan(mean.se)


@pytest.mark.parametrize(
    ("values", "sizes", "message"),
    [
        ([40, np.nan], [25, 25], "number 2.*blank"),
        ([40, 50], [25, -1], "number 2.*zero or more"),
        ([40, 50], [0, 0], "No haul"),
        ([40, 50], [25], "2 values for 1 sizes"),
        (["a", 50], [25, 25], "needs numbers"),
    ],
)
def test_unusable_hauls_are_refused(values, sizes, message):
    with pytest.raises(InputError, match=message):
        haul_mean(values, sizes)
