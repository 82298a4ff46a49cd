import numpy as np
import pandas as pd
import pytest

from depmgam.adults import (
    batch_fecundity_glm,
    condition_indices,
    spawning_fraction_glm,
)
from depmgam.errors import InputError


def test_relative_weight_recovers_each_fishs_condition_whatever_its_length():
    rng = np.random.default_rng(1)
    length, condition = rng.uniform(12, 24, 2000), rng.gamma(100, 1 / 100, 2000)
    fish = pd.DataFrame(
        {"length": length, "gutted_weight": 0.005 * length**3.1 * condition, "gonad_weight": 1.0}
    )
    fish.loc[3, "length"] = np.nan
    found = condition_indices(fish)
    assert found.relative_weight.drop(3).to_numpy() == pytest.approx(np.delete(condition, 3), rel=0.015)
    assert np.isnan(found.relative_weight[3])
    assert found.gsi.to_numpy() == pytest.approx(100 / fish.gutted_weight)
    with pytest.raises(InputError, match="unit of length"):
        condition_indices(fish.assign(length=10 * length), standard=(0.005, 3.1))


def test_the_two_glms_recover_their_true_coefficients(sardine):
    rng = np.random.default_rng(1)
    for fit, truth in (
        (batch_fecundity_glm(sardine.batches(rng, 1000)), [1110.40, 413.96, -3633.65]),
        (spawning_fraction_glm(sardine.follicles(rng, 300), "~ length"), [-3.9, 0.1]),
    ):
        errors = np.sqrt(np.diag(fit.covariance))
        assert (np.abs(np.asarray(fit.coefficients) - truth) < 3 * errors).all()
        assert errors[1] < 0.25 * truth[1]
