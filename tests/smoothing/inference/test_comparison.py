import pytest

from depmgam import DepmWarning, InputError, gam
from depmgam.smoothing import compare


def test_the_comparison_puts_the_true_model_first(egg_fit, egg_formula, tows):
    flat = gam("count ~ age + offset(log(area))", tows, family="nb")
    table = compare({"flat": flat, "poisson": gam(egg_formula, tows, family="poisson"), "true": egg_fit})
    assert table.index[0] == "true"
    assert table.loc["flat", "delta_aic"] == pytest.approx(flat.aic - egg_fit.aic)
    assert table["weight"].iloc[0] > 0.99
    assert len(compare([flat, flat])) == 2


def test_models_of_different_data_are_not_compared(egg_fit, tows):
    with pytest.raises(InputError, match=r"400 rows .* 399"):
        compare([egg_fit, gam("count ~ 1", tows[1:], family="nb")])
    with pytest.raises(InputError, match="different responses"):
        compare([egg_fit, gam("log1p(count) ~ 1", tows)])
    with pytest.warns(DepmWarning, match="densities"):
        compare([egg_fit, gam("count ~ 1", tows, family="tw")])
