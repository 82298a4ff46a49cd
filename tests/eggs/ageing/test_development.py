import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depmgam import DepmWarning, InputError
from depmgam.eggs import LoCurve, StageEnds, fit_incubation, fit_lo_curve
from depmgam.resampling import Resampler

GARCIA = LoCurve(17.515, -0.13621, -0.1734, 2.222, stages=11)
ENDS_AT_15 = np.array([4.0, 14, 22, 36, 50, 60])


def experiment(spread, temperatures=(11, 13, 15, 18), ends=ENDS_AT_15, eggs=30):
    """Eggs whose pace is log-normal, and 12% faster for each degree."""
    rng, rows = np.random.default_rng(1), []
    for temp in temperatures:
        for hours in [1, 2, 3, 4, 5, *range(6, 200, 3)]:
            paced = hours * np.exp(0.12 * (temp - 15)) * rng.lognormal(0, spread, eggs)
            rows.append([temp, hours, *np.bincount(np.searchsorted(ends, paced), minlength=len(ends) + 1)])
    return pd.DataFrame(
        rows, columns=["temp", "hours", *(f"stage_{s + 1}" for s in range(len(ends))), "hatched"]
    )


@pytest.mark.parametrize(
    ("spread", "tolerance"), [(0.08, 0.04), (0.0, 0.07)], ids=["overlapping", "separated"]
)
def test_the_incubation_model_finds_the_true_end_of_each_stage(spread, tolerance):
    found = fit_incubation(experiment(spread)).end_hours([12.0, 16.5])
    np.testing.assert_allclose(
        found, np.outer(np.exp(-0.12 * np.array([-3, 1.5])), ENDS_AT_15), rtol=tolerance
    )


def test_replicates_of_the_incubation_model_vary_a_little_about_it():
    model = fit_incubation(experiment(0.08))
    hatching = np.array([model.replicate(Resampler(1, n)).end_hours(15)[0, -1] for n in range(30)])
    assert 0.001 < hatching.std() / 60 < 0.02
    assert hatching.mean() == pytest.approx(60, rel=0.02)


def test_long_tails_are_pointed_out():
    with pytest.warns(DepmWarning, match="long tails"):
        fit_incubation(experiment(0.3))


def test_an_experiment_without_hatching_or_a_second_temperature_is_refused():
    with pytest.raises(InputError, match="hatched"):
        fit_incubation(experiment(0.08).assign(hatched=0))
    with pytest.raises(InputError, match="other temperatures"):
        fit_incubation(experiment(0.08, temperatures=[15]))


def test_garcias_curve_gives_the_age_that_its_coefficients_imply():
    assert GARCIA.mean_hours(11, 13.0) == pytest.approx(17.515 * np.exp(-1.77073 - 1.9074) * 11**2.222)


def test_lo_curve_is_recovered_from_an_experiment_that_follows_it():
    fitted = fit_lo_curve(experiment(0.05, ends=GARCIA.mean_end_hours(np.array([15.0]))[0], eggs=200))
    assert fitted.b == pytest.approx(-0.12, abs=0.01)
    np.testing.assert_allclose(fitted.mean_hours([3, 6, 9], 15), GARCIA.mean_hours([3, 6, 9], 15), rtol=0.1)


def test_stages_that_end_out_of_order_are_refused():
    with pytest.raises(InputError, match="stage 2 would end at an age of 5 hours"):
        StageEnds([10, "20 - temp"]).probabilities([1.0], [15.0])


@given(st.floats(0, 400), st.floats(5, 25))
def test_the_chances_of_the_stages_are_a_distribution(hours, temp):
    chances = GARCIA.probabilities([hours], [temp])
    assert chances.min() >= 0
    assert chances.sum() <= 1 + 1e-12
