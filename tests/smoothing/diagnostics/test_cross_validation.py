import numpy as np
import pytest

from depmgam import InputError, gam


def test_each_transect_is_predicted_from_the_others_alone(tows):
    found = gam("count ~ age", tows, family="poisson").cross_validate(by="transect")
    held = tows["transect"] == 3
    expected = gam("count ~ age", tows[~held], family="poisson").predict(tows[held])
    np.testing.assert_allclose(found.predictions["predicted"][held], expected, rtol=1e-4)
    assert found.folds["rows"].tolist() == tows.groupby("transect").size().tolist()
    assert found.rmse == pytest.approx(
        np.sqrt(((found.predictions["predicted"] - tows["count"]) ** 2).mean())
    )


def test_spatial_blocks_stay_whole_and_prefer_the_true_model(egg_fit, tows):
    flat = gam("count ~ age + offset(log(area))", tows, family="nb")
    true, wrong = (fit.cross_validate(blocks=("x", "y"), block_size=20, folds=5) for fit in (egg_fit, flat))
    blocks = [(tows[name] - tows[name].min()) // 20 for name in "xy"]
    assert true.predictions.groupby(blocks)["fold"].nunique().max() == 1
    assert len(true.folds) == 5
    assert true.mae < 0.9 * wrong.mae


def test_a_fold_that_holds_a_whole_factor_level_is_refused(tows):
    with pytest.raises(InputError, match="factor level"):
        gam("count ~ ship", tows).cross_validate(by="ship")
    with pytest.raises(InputError, match="Say what to leave out"):
        gam("count ~ ship", tows).cross_validate()


def test_groups_can_be_given_as_numbers_and_rows_without_weight_are_in_none():
    fit = gam("n ~ 1", {"n": [1, 3, 100, 5, 9]}, family="poisson", weights=[1, 1, 0, 1, 1])
    predicted = fit.cross_validate(by=[7, 7, 4, 2, 2]).predictions["predicted"]
    assert predicted.tolist() == pytest.approx([7, 7, 2, 2], rel=1e-5)
