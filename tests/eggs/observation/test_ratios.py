import numpy as np
import pytest

from depmgam.eggs.observation.ratios import Comparison, shared_ratios


def year(levels, *ratios, se=0.05):
    return Comparison(levels, np.log(np.array(ratios, float)), se**2 * np.eye(len(ratios)))


def test_ratios_multiply_along_a_chain_of_years():
    found = shared_ratios([year(["A", "B"], 0.5), year(["b", "C"], 0.5), year(["C"]), year(["D"])], "A")
    assert np.exp(found[2].log_ratios["C"]) == pytest.approx(0.25, rel=0.03)
    assert found[2].se["C"] > 0.05 * 2**0.5
    assert found[3] is None


def test_years_that_agree_pool_their_errors_and_years_that_do_not_keep_their_own():
    agreeing = shared_ratios([year(["A", "B"], 0.5, se=0.2)] * 9, "A")
    assert 0.2 / 3 < agreeing[0].se["B"] < 0.1
    *apart, alone = shared_ratios([year(["A", "B"], 0.4), year(["A", "B"], 0.9), year(["B"])], "A")
    assert [np.exp(each.log_ratios["B"]) for each in apart] == pytest.approx([0.4, 0.9], rel=0.05)
    assert np.exp(alone.log_ratios["B"]) == pytest.approx(0.6, rel=0.05)
    assert alone.se["B"] > 0.3
