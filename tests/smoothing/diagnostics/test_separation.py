import numpy as np
import pytest

from depmgam import DepmWarning, bam, gam

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("options", [None, {}, {"discrete": True}])
@pytest.mark.parametrize("empty", ["a", "b"])
def test_the_upper_limit_of_an_empty_level_is_the_poisson_likelihoods(empty, options):
    ship = np.repeat(["a", "b", "c"], 20)
    data = {"ship": ship, "n": np.random.default_rng(1).poisson(50, 60) * (ship != empty)}
    with pytest.warns(DepmWarning, match=f'always 0 where ship is "{empty}"'):
        fit = (gam if options is None else bam)("n ~ ship", data, family="poisson", **options or {})
    totals = fit.total(data, by="ship")
    assert totals.loc[empty, ["lower", "upper"]].tolist() == pytest.approx([0, 1.96**2 / 2], rel=1e-3)
    assert totals.loc["c", "cv"] == pytest.approx(totals.loc["c", "estimate"] ** -0.5, rel=1e-3)
    assert not fit.check().ok


def test_an_empty_cell_of_an_interaction_is_named(simulated):
    data = simulated.assign(deep=simulated["a"] > 0.5)
    data["count"] *= ~(data["deep"] & (data["group"] == "west"))
    with pytest.warns(DepmWarning, match='group is "west" and deep is "TRUE"'):
        gam("count ~ group * deep + s(c)", data, family="tw")


def test_a_level_of_all_ones_and_a_slope_that_empties_rows_are_named(simulated):
    data = simulated.assign(present=simulated["present"] | (simulated["group"] == "east"))
    with pytest.warns(DepmWarning, match='always 1 where group is "east"'):
        gam("present ~ group", data, family="binomial")
    data["count"] *= data["a"] < 0.8
    with pytest.warns(DepmWarning, match="from the rest perfectly"):
        gam("count ~ pmax(a - 0.8, 0)", data, family="poisson")


def test_a_curve_that_tells_every_0_from_every_1_is_a_problem():
    x = np.linspace(0, 1, 100)
    with pytest.warns(DepmWarning, match="every 0 from every 1"):
        fit = gam("y ~ s(x)", {"x": x, "y": np.abs(x - 0.5) < 0.2}, family="binomial", method="REML")
    assert any("separate" in problem for problem in fit.check().problems)


@pytest.mark.parametrize("family", ["quasipoisson", "nb", "tw"])
def test_an_empty_half_of_the_sea_and_an_empty_random_level_raise_no_alarm(family, tows):
    data = tows.assign(count=tows["count"] * (tows["y"] < 100))
    for formula in ("count ~ s(x, y)", 'count ~ s(factor(transect), bs="re")'):
        problems = gam(formula, data, family=family, method="REML").check().problems
        assert not any("separate" in problem or "always" in problem for problem in problems)
