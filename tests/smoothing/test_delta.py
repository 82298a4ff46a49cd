"""Delta models beside mgcv's two fits, closed forms and a known truth. All data are simulated."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from depmgam import DepmWarning, InputError, anova, delta_gam, gam, load_fit
from depmgam.smoothing import DeltaFit, Fit, compare

FORMULA = "tweedie ~ group + s(a, c, k=15) + offset(log(weight))"


@pytest.fixture(scope="module")
def fit(simulated):
    return delta_gam(FORMULA, simulated)


def hauls(seed, rows=400):
    """Two years of hauls along a line, and the mean catch in each."""
    generator = np.random.default_rng(seed)
    x, year = generator.uniform(0, 6, rows), np.arange(rows) % 2
    chance, amount = special.expit(np.sin(x) + 0.5 * year), np.exp(1 + np.cos(x) + 0.4 * year)
    catch = generator.gamma(2, amount / 2) * (generator.random(rows) < chance)
    return pd.DataFrame({"x": x, "year": 2024 + year, "catch": catch, "mean": chance * amount})


@pytest.mark.parametrize("family", ["Gamma", "lognormal"])
def test_the_mean_is_the_product_of_mgcvs_two_fits(family, simulated, wider_expected):
    fit = delta_gam(FORMULA, simulated, family=family)
    np.testing.assert_allclose(fit.predict(simulated.head(30)), wider_expected["delta"][family], rtol=1e-3)
    np.testing.assert_allclose(fit.fitted, fit.presence.fitted * fit.positive.fitted)


@pytest.mark.parametrize("family", ["Gamma", "poisson", "nb", "gaussian", "inverse.gaussian"])
def test_with_no_terms_the_mean_is_that_of_the_sample(family, simulated):
    fit = delta_gam("count ~ 1", simulated, family=family)
    total = fit.total({"cell": [1]})
    assert total["estimate"].item() == pytest.approx(simulated["count"].mean(), rel=1e-5)
    if family in ("Gamma", "gaussian"):
        assert total["se"].item() == pytest.approx(simulated["count"].sem(), rel=0.01)


def test_a_lognormal_total_has_aitchisons_error(simulated):
    logs, share = np.log(simulated["tweedie"][lambda y: y > 0]), (simulated["tweedie"] > 0).mean()
    count, variance = len(logs), logs.var()
    total = delta_gam("tweedie ~ 1", simulated, family="lognormal").total({"cell": [1]})
    assert total["estimate"].item() == pytest.approx(share * np.exp(logs.mean() + variance / 2), rel=1e-6)
    square = (1 - share) / count + variance / count + variance**2 / (2 * (count - 1))
    assert total["cv"].item() == pytest.approx(square**0.5, rel=1e-3)


def test_truncated_counts_maximise_scipys_likelihood(simulated):
    counts = simulated["count"][lambda n: n > 0]

    def loss(point):
        theta, mean = np.exp(point)
        own = stats.nbinom(theta, theta / (theta + mean))
        return -np.sum(own.logpmf(counts) - own.logsf(0))

    best = optimize.minimize(loss, [0.0, 1.0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    positive = delta_gam("count ~ 1", simulated, family="nb", method="ML").positive
    assert [np.log(positive.theta), *positive.coefficients] == pytest.approx(best.x, abs=1e-3)
    assert positive.log_likelihood == pytest.approx(-best.fun, abs=1e-4)


def test_doubling_every_effort_halves_the_density(fit, simulated):
    doubled, cells = (
        delta_gam(FORMULA, simulated.assign(weight=2 * simulated["weight"])),
        simulated.assign(weight=1),
    )
    np.testing.assert_allclose(doubled.predict(cells), fit.predict(cells) / 2, rtol=1e-4)


def test_each_part_may_have_its_own_formula_and_both_have_the_same_rows(simulated):
    data = simulated.assign(b=simulated["b"].mask(simulated.index < 4))
    with pytest.warns(DepmWarning, match="296 of 300 rows"):
        named = delta_gam(
            "tweedie ~ s(c)", data, presence="~ b + offset(log(weight))", presence_link="cloglog"
        )
    paired = delta_gam(["tweedie ~ b + offset(log(weight))", "~ s(c)"], data[4:], presence_link="cloglog")
    by_hand = gam("tweedie > 0 ~ b + offset(log(weight))", data[4:], family="binomial", link="cloglog")
    np.testing.assert_allclose(named.presence.fitted, by_hand.fitted, rtol=1e-6)
    np.testing.assert_allclose(named.fitted, paired.fitted)
    assert named.terms == ("presence: b", "positive: s(c)")


def test_the_covariance_of_an_index_is_that_of_its_draws():
    data = hauls(1)
    fit, years = delta_gam("catch ~ factor(year) + s(x)", data), data["year"].astype(str)
    table = fit.total(data, by="year", covariance=True)
    drawn = fit.draws(data, count=4000).groupby(years).sum()
    np.testing.assert_allclose(
        table.loc[drawn.index, drawn.index], np.cov(drawn), rtol=0.1, atol=0.03 * np.cov(drawn).max()
    )
    np.testing.assert_allclose(np.diag(table[table.index]), table["se"] ** 2)


@pytest.mark.slow
def test_the_interval_holds_the_true_total():
    held = 0
    for seed in range(100):
        data = hauls(seed, rows=200)
        total = delta_gam("catch ~ factor(year) + s(x, k=7)", data).total(data).iloc[0]
        held += total["lower"] < data["mean"].sum() < total["upper"]
    assert 89 <= held <= 99


def test_the_bias_correction_is_the_posterior_mean_of_random_effects_by_quadrature():
    generator = np.random.default_rng(1)
    ship = np.repeat(np.arange(40), 4)
    data = pd.DataFrame(
        {"ship": ship, "y": generator.gamma(3, np.exp(generator.normal(0, 0.5, 40))[ship] / 3)}
    )
    fit = gam(
        'y ~ 0 + s(factor(ship), bs="re")', data, family="Gamma", link="log", scale=1 / 3, method="REML"
    )
    effect = np.linspace(-4, 4, 2001)[:, None]
    loss = 3 * (data.groupby("ship")["y"].sum().to_numpy() * np.exp(-effect) + 4 * effect)
    posterior = special.softmax(-loss - 3 * fit.sp * effect**2 / 2, axis=0)
    exact, ships = (posterior * np.exp(effect)).sum(), {"ship": range(40)}
    plain, corrected = (fit.total(ships, bias_correct=flag)["estimate"].item() for flag in (False, True))
    assert plain / exact < 0.96
    assert corrected == pytest.approx(exact, rel=0.005)


def test_a_model_with_no_penalty_has_no_bias_to_correct(simulated):
    fit = delta_gam("tweedie ~ group + a", simulated)
    pd.testing.assert_frame_equal(fit.total(simulated, bias_correct=True), fit.total(simulated))


def test_a_year_with_no_catch_has_a_total_of_zero_and_an_upper_limit():
    data = hauls(2)
    data = pd.concat([data, data.head(30).assign(year=2023, catch=0.0)], ignore_index=True)
    with pytest.warns(DepmWarning, match="2023"):
        fit = delta_gam("catch ~ factor(year) + s(x)", data)
    table = fit.total(
        data.head(100).merge(pd.Series([2023, 2024], name="when"), how="cross").eval("year = when"), by="year"
    )
    assert table.loc["2023", "estimate"] < 1e-4 * table.loc["2024", "estimate"]
    assert 0.02 < table.loc["2023", "upper"] / table.loc["2024", "estimate"] < 0.4


def test_a_ship_that_caught_nothing_has_no_random_effect_on_the_positive_part(simulated):
    data = simulated.assign(tweedie=simulated["tweedie"].mask(simulated["vessel"] == "v3", 0.0))
    fit = delta_gam('tweedie ~ s(vessel, bs="re")', data)
    assert fit.effect("positive: s(vessel)").loc["v3", "fit"] == pytest.approx(0, abs=1e-9)
    assert fit.predict(data, exclude="s(vessel)").std() == pytest.approx(0, abs=1e-9)


def test_the_check_passes_a_true_model_and_names_the_part_that_is_wrong():
    data = hauls(3, rows=800)
    check = delta_gam("catch ~ factor(year) + s(x)", data).check()
    assert check.ok
    assert stats.kstest(check.rows["residual"], "norm").pvalue > 0.01
    data.loc[data["catch"].idxmax(), "catch"] = 1e5
    wrong = delta_gam("catch ~ factor(year) + s(x)", data).check()
    assert wrong.influential.index.tolist() == [data["catch"].idxmax()]
    assert all(problem.startswith("In the positive part") for problem in wrong.problems)


def test_cross_validation_refits_both_parts(simulated):
    found = delta_gam("tweedie ~ 1", simulated).cross_validate(by="group").predictions
    others = simulated["group"].map(lambda own: simulated["tweedie"][simulated["group"] != own].mean())
    np.testing.assert_allclose(found["predicted"], others, rtol=1e-4)
    np.testing.assert_allclose(found["observed"], simulated["tweedie"])


def test_a_refit_may_have_other_zeros(simulated):
    refit = delta_gam("tweedie ~ group", simulated).refit(simulated["weight"], response=simulated["count"])
    by_group = (simulated["count"] * simulated["weight"]).groupby(simulated["group"]).transform("sum")
    np.testing.assert_allclose(
        refit.fitted, by_group / simulated.groupby("group")["weight"].transform("sum"), rtol=1e-3
    )


def test_the_aic_prefers_the_family_that_made_the_data():
    data = hauls(4)
    fits = {
        name: delta_gam("catch ~ factor(year) + s(x)", data, family=name) for name in ("lognormal", "Gamma")
    }
    assert compare(fits).index[0] == "Gamma"
    assert fits["Gamma"].aic == pytest.approx(fits["Gamma"].presence.aic + fits["Gamma"].positive.aic)
    with pytest.raises(InputError, match="compare"):
        anova(*fits.values())


def test_a_loaded_delta_fit_is_the_same(fit, simulated, tmp_path):
    fit.save(tmp_path / "index.gam")
    loaded = load_fit(tmp_path / "index.gam")
    pd.testing.assert_frame_equal(loaded.total(simulated, by="group"), fit.total(simulated, by="group"))
    assert isinstance(loaded, DeltaFit)
    assert [repr(each.summary()) + repr(each.check()) + repr(each.anova()) for each in (loaded, fit)].count(
        repr(fit.summary()) + repr(fit.check()) + repr(fit.anova())
    ) == 2


def test_gam_fits_a_delta_family_by_name_or_from_another_fit(fit, simulated):
    for family in ("delta_gamma", "delta-Gamma(link=log)", fit.family):
        np.testing.assert_allclose(gam(FORMULA, simulated, family=family, method="REML").fitted, fit.fitted)


def test_the_matrix_terms_and_link_have_columns_for_each_part(fit, simulated):
    matrix, link = fit.predict(simulated, type="lpmatrix"), fit.predict(simulated, type="link", se=True)
    assert tuple(matrix) == fit.coefficient_names
    assert tuple(fit.predict(simulated, type="terms")) == fit.terms
    np.testing.assert_allclose(link["fit"], fit.linear_predictor, atol=1e-9)
    np.testing.assert_allclose(matrix @ fit.coefficients + fit.offset, link["fit"].sum(axis=1), atol=1e-9)


def test_only_what_holds_for_both_parts_is_inherited():
    inherited = {name for name, _ in inspect.getmembers(Fit) if name[0] != "_" and name not in vars(DeltaFit)}
    of_the_positive_part = {
        "formula",
        "method",
        "engine",
        "data",
        "dropped",
        "response",
        "offset",
        "theta",
        "scale",
    }
    by_parts = {
        "aic",
        "aicc",
        "bic",
        "predict",
        "model_matrix",
        "total",
        "draws",
        "coefficient_draws",
        "cross_validate",
        "save",
    }
    assert inherited == of_the_positive_part | by_parts


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("normal ~ a", {}, "must be zero or more"),
        ("I(0 * a) ~ b", {}, "zero in every row"),
        ("log(tweedie) ~ a", {}, 'family="lognormal"'),
        ("tweedie ~ a", {"family": "tw"}, "cannot be tw"),
        ("tweedie ~ a", {"family": "lognormol"}, 'Did you mean "lognormal"'),
        ("tweedie ~ a", {"family": "nb"}, "a count of 1 or more"),
        ("I(count > 40) ~ s(a, k=60)", {}, "In the positive part, of"),
        ("tweedie ~ a", {"presence_link": "log"}, "logit, probit"),
    ],
)
@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_what_a_delta_model_cannot_fit_is_refused(formula, options, message, simulated):
    with pytest.raises(InputError, match=re.escape(message)):
        delta_gam(formula, simulated, **options)
