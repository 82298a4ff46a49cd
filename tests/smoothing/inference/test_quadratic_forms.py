import numpy as np
import pytest
from scipy import stats

from depmgam.smoothing.inference.term_tests import upper_tail


@pytest.mark.parametrize("terms", [1, 4, 150])
@pytest.mark.parametrize("tail", [0.99, 0.3, 1e-3, 1e-14])
def test_equal_weights_give_the_chi_squared_and_f_tails(terms, tail):
    weights = np.full(terms, 2.0)
    assert upper_tail(2 * stats.chi2.isf(tail, terms), weights) == pytest.approx(tail, rel=1e-4, abs=0)
    statistic = stats.f.isf(tail, terms, 30)
    expected = stats.f.sf(statistic, terms, 30)
    assert upper_tail(2 * terms * statistic, weights, 30) == pytest.approx(expected, rel=1e-4, abs=0)
