"""Models in blocks, beside the same models fitted as one dense matrix. All the data are simulated."""

import math
import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError, bam, delta_gam, gam, load_fit
from depmgam.smoothing.design import blocking
from depmgam.smoothing.diagnostics import concurvity
from depmgam.smoothing.fit_attributes import fitted_parts
from depmgam.smoothing.inference import summary

YEARLY = 'year + s(x, z, k=10) + s(x, z, bs="ds", m=c(1, .5), k=10, by=year, id=1)'
TERMS = [
    YEARLY,
    "year + s(x, by=year, k=5) + s(z, k=5)",
    'rank + s(x, k=5) + s(x, by=rank, k=5, bs="cr", id=1)',
    's(x, year, bs="fs", k=5) + s(z, k=5) + depth',
    's(year, bs="re") + s(year, depth, bs="re") + s(x, k=5)',
    'year * depth + s(x, by=year, k=5, id=1) + s(z, by=year, k=4, bs="cs", id=2)',
    'year + s(x, by=year, k=5, id=1) + s(ship, bs="re") + s(z, ship, bs="fs", k=4)',
    'year + te(x, z, by=year, k=3, id=1) + s(ship, year, bs="re")',
    's(ship, year, bs="re") + s(x, k=5) + ship',
    '0 + year + s(x, by=year, k=5, id=1) + s(ship, bs="re", by=year, id=2)',
    's(x, year, bs="fs", k=4, by=depth) + s(z, k=5)',
]
FAMILIES = [
    ("normal", "gaussian"),
    ("n", "poisson"),
    ("n", "quasipoisson"),
    ("n", "nb"),
    ("catch", "tw"),
    ("present", "binomial"),
    ("I(catch + 1)", "Gamma(link=log)"),
    ("I(catch + 1)", "lognormal"),
]


def survey(seed, sizes=(90, 30, 140, 60, 45)):
    generator = np.random.default_rng(seed)
    year = generator.permutation(np.arange(len(sizes)).repeat(sizes))
    x, z, depth = generator.random((3, len(year)))
    ship = generator.integers(4, size=len(year))
    level, phase, slope = generator.normal(0, [[0.4], [2], [0.6]], (3, len(sizes)))[:, year]
    eta = (
        1.3 + level + 0.7 * np.sin(5 * x + phase) + 0.6 * np.cos(5 * z) + slope * depth + 0.25 * (ship - 1.5)
    )
    n = generator.negative_binomial(6, 6 / (6 + np.exp(eta)))
    years = np.array([f"y{2000 + at}" for at in range(len(sizes))])
    return pd.DataFrame(
        {"x": x, "z": z, "depth": depth, "year": years[year], "ship": np.array(list("abcd"))[ship], "n": n}
    ).assign(
        rank=pd.Categorical(years[year], ordered=True),
        catch=generator.gamma(n + 1e-300, 0.7) * (n > 0),
        normal=eta + generator.normal(0, 0.4, len(n)),
        present=generator.logistic(eta - eta.mean()) > 0,
        weight=generator.choice([0, 1, 1, 2, 3], len(n)),
    )


@pytest.fixture
def both(monkeypatch):
    """Fit in blocks however small the model is, and then with none."""

    def fit(function, *arguments, **options):
        fits = []
        for fewest in (0, math.inf):
            with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                patch.setattr(blocking, "_FEWEST_SPARED", fewest)
                patch.setattr(blocking, "_LEAST_SHARE", 0)
                patch.setattr(blocking, "_discrete_work", lambda *_: math.inf)
                fits.append((function(*arguments, **options), [str(each.message) for each in caught]))
        (blocked, said), (plain, expected) = fits
        assert said == expected
        assert all(part.model.coordinates.has_blocks for part in fitted_parts(blocked))
        assert not any(part.model.coordinates.has_blocks for part in fitted_parts(plain))
        return blocked, plain

    return fit


def agree(fits, answer, tolerance=1e-5):
    found, expected = (np.asarray(answer(fit), dtype=float) for fit in fits)
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance * size)


def agree_in_everything(fits, new, tolerance=1e-5):
    assert fits[0].coefficient_names == fits[1].coefficient_names
    assert fits[0].sp_names == fits[1].sp_names
    for name in ("fitted", "term_edf", "edf", "scale", "score"):
        agree(fits, lambda fit, name=name: getattr(fit, name), tolerance)
    agree(fits, lambda fit: fit.predict(new, se=True), tolerance)
    agree(fits, lambda fit: fit.predict(new, type="terms", se=True), tolerance)
    # Rounding can decide the sign of a coefficient, so these are compared through the model matrix.
    agree(fits, lambda fit: fit.model_matrix(new) @ fit.coefficients, tolerance)
    agree(fits, lambda fit: (rows := fit.model_matrix(new)) @ fit.covariance @ rows.T, tolerance)
    agree(fits, lambda fit: (rows := fit.model_matrix(new)) @ fit.frequentist_covariance @ rows.T, tolerance)
    agree(fits, lambda fit: fit.total(new, by="year", covariance=True, bias_correct=True), tolerance)
    agree(fits, lambda fit: fit.effect(fit.terms[-1], points=5), tolerance)
    agree(fits, lambda fit: fit.summary().parametric, tolerance)
    agree(fits, lambda fit: fit.anova().smooths, 100 * tolerance)


@pytest.mark.parametrize("seed", range(33))
def test_blocks_give_the_answers_of_the_dense_fit(seed, both):
    generator, (response, family) = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    options = {
        "family": family,
        "method": ("REML", "ML", "GCV.Cp")[seed % 3],
        "select": bool(generator.random() < 0.3),
        "weights": "weight" if generator.random() < 0.5 else None,
    }
    function = generator.choice([gam, gam, bam]) if family != "lognormal" else gam
    if function is bam:
        options["discrete"] = int(generator.choice([0, 40]))
    data = survey(seed)
    fits = both(function, f"{response} ~ {TERMS[seed % len(TERMS)]}", data, **options)
    agree_in_everything(fits, survey(seed + 100, (9,) * 5))
    weights = generator.exponential(size=len(data)) * (generator.random(len(data)) < 0.9)
    agree(fits, lambda fit: fit.refit(weights, smoothness=("estimated", "fixed")[seed % 2]).fitted)


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ('0 + s(year, bs="re")', {}),
        ('0 + s(x, year, bs="fs", k=5)', {"method": "ML"}),
        ('0 + s(x, year, bs="fs", k=5)', {"method": "GCV.Cp"}),
        ("year + s(x, by=year, k=4, fx=TRUE)", {"method": "ML"}),
        ("year + s(x, by=year, k=4, id=1) + s(z, k=5)", {"sp": [0, -1]}),
        ("year + s(x, by=year, k=4) + s(z, k=5)", {"sp": [0, 1, -1, -1, 5, 2], "gamma": 1.4}),
        ("year + s(x, by=year, k=4, id=1) + s(z, k=5)", {"sp": [1, 2], "offset": "depth"}),
        ("year * x + s(x, by=year, k=5, id=1)", {}),
        ("year + s(x, by=year, k=4, id=1) + te(x, z, by=year, k=c(4, 3), id=2)", {}),
        ("year + s(x, k=5) + s(x, by=year, k=5, id=1) + offset(depth)", {}),
        ("year + t2(x, z, by=year, k=3, id=1)", {}),
        ("s(x, by=year, k=5, id=1)", {}),
        ("0 + s(x, by=rank, k=5, id=1)", {}),
        ("year + s(x, by=year, k=5, id=1) + s(z, by=year, k=5, id=1)", {}),
        ('s(x, year, bs="fs", k=4, id=1) + s(z, ship, bs="fs", k=4, id=1)', {}),
    ],
)
def test_so_do_models_with_no_border_no_penalty_or_terms_that_overlap(terms, options, both):
    fits = both(gam, f"n ~ {terms}", survey(1), **{"family": "nb", "method": "REML", **options})
    agree_in_everything(fits, survey(2, (9,) * 5))


@pytest.mark.parametrize("function", [gam, bam])
@pytest.mark.parametrize("terms", [YEARLY, TERMS[1], TERMS[3]])
def test_a_year_with_no_tows_no_weight_no_catch_or_two_tows_is_as_in_the_dense_fit(terms, function, both):
    data, new = survey(3, (80, 0, 60, 2, 70, 50, 40)), survey(4, (5,) * 7)
    data["year"] = pd.Categorical(data["year"], sorted(set(new["year"])))
    data.loc[data["year"] == "y2005", "n"] = 0
    options = {"weights": 1.0 * (data["year"] != "y2004"), "drop_unused_levels": False}
    fits = both(function, f"n ~ {terms}", data, family="poisson", method="REML", **options)
    sound = new["year"].isin(["y2000", "y2002", "y2006"])
    agree(fits, lambda fit: fit.predict(new[sound], se=True), 1e-4)
    agree(fits, lambda fit: fit.edf, 1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DepmWarning)
        agree(fits, lambda fit: np.isinf(fit.predict(new, se=True)["se"]))
        agree(fits, lambda fit: fit.total(new, by="year").loc[["y2001", "y2006"]], 1e-4)
        agree(fits, lambda fit: fit.total(new, by="year")["upper"]["y2005"], 0.02)


def test_no_catch_at_all_is_a_total_of_zero(both):
    data = survey(1).assign(n=0)
    blocked, _ = both(gam, f"n ~ {YEARLY}", data, family="poisson")
    assert blocked.total(data)["estimate"]["all"] < 1e-6


@pytest.mark.parametrize("terms", [TERMS[1], TERMS[3], "year + s(x, by=year, k=5, id=1)"])
@pytest.mark.parametrize("family", ["nb", "quasipoisson"])
def test_uncertain_smoothness_adds_what_it_does_to_the_dense_fit(terms, family, both):
    """The correction depends on the order of the coefficients, so here the blocks' terms come first."""
    fits, new = both(gam, f"n ~ {terms}", survey(5), family=family, method="REML"), survey(6, (9,) * 5)
    tolerance = 1e-4 if "year +" not in terms else 0.02  # unpenalised columns of blocks come first too
    agree(fits, lambda fit: fit.df, tolerance)
    agree(fits, lambda fit: fit.unconditional_covariance, tolerance)
    agree(fits, lambda fit: fit.predict(new, se=True, unconditional=True), tolerance)


@pytest.mark.parametrize("unconditional", [False, True])
def test_draws_have_the_fits_covariance(unconditional, both):
    (fit, _), new = both(gam, f"n ~ {YEARLY}", survey(7), family="nb"), survey(8, (3,) * 5)
    matrix = fit.model_matrix(new)
    expected = matrix @ (fit.unconditional_covariance if unconditional else fit.covariance) @ matrix.T
    draws = fit.draws(new, count=20_000, type="link", unconditional=unconditional).to_numpy()
    errors = np.sqrt(expected.diagonal())
    assert np.abs((draws.mean(axis=1) - fit.predict(new, type="link")) / errors).max() < 0.03
    assert np.abs((np.cov(draws) - expected) / errors / errors[:, None]).max() < 0.04


def test_checks_folds_and_new_levels_are_those_of_the_dense_fit(both):
    data = survey(9)
    fits = both(gam, f'n ~ {TERMS[1]} + s(year, ship, bs="re")', data, family="nb")
    for table in ("concurvity", "basis", "rows"):
        agree(fits, lambda fit, table=table: getattr(fit.check(), table), 1e-4)
    agree(fits, lambda fit: fit.cross_validate(by="ship").deviance)
    with pytest.raises(InputError, match="cannot be estimated"):
        fits[0].cross_validate(by="year")
    with pytest.warns(DepmWarning, match="random effect is taken as zero"):
        agree(fits, lambda fit: fit.predict(data.assign(ship=data["ship"].replace("a", "new")), se=True))
    grid = data.head(20).drop(columns="year").merge(data[["year"]].drop_duplicates(), how="cross")
    agree(fits, lambda fit: fit.predict(grid, se=True, exclude="s(x):year"))
    assert fits[0].predict(grid.head(0), se=True).empty


@pytest.mark.parametrize("family", ["Gamma", "lognormal"])
def test_both_parts_of_a_delta_model_can_be_in_blocks(family, both):
    data, new = survey(10), survey(11, (9,) * 5)
    data["catch"] *= data["present"]
    fits = both(delta_gam, f"catch ~ {YEARLY}", data, family=family)
    agree(fits, lambda fit: fit.total(new, by="year"))
    agree(fits, lambda fit: fit.covariance)
    agree(fits, lambda fit: fit.refit(data["weight"]).fitted)


@pytest.mark.parametrize("terms", ['s(year, bs="re")', 's(z, year, bs="fs", k=4)'])
@pytest.mark.parametrize(("response", "family"), [("n", "poisson"), ("normal", "gaussian")])
def test_the_test_of_very_many_levels_is_close_to_the_exact_one(terms, response, family, both, monkeypatch):
    generator = np.random.default_rng(12)
    data = survey(12, generator.integers(2, 9, 60))
    signal = np.sin(4 * data["x"]) + generator.normal(0, 0.2, 60)[pd.factorize(data["year"])[0]]
    data = data.assign(n=generator.poisson(np.exp(1 + signal)), normal=generator.normal(signal, 0.5))
    formula = f'{response} ~ {terms} + s(x, k=5) + s(ship, bs="re")'
    blocked, plain = both(gam, formula, data, family=family, method="REML")
    exact, overlap = plain.summary().smooths.iloc[0], plain.check().concurvity
    for module in (summary, concurvity):
        monkeypatch.setattr(module, "MAX_COEFFICIENTS", 50)
    found = blocked.summary().smooths.iloc[0]
    chi_squared = [each.statistic * (each.ref_df if family == "gaussian" else 1) for each in (found, exact)]
    assert chi_squared[0] == pytest.approx(chi_squared[1], rel=1e-4)
    assert 1e-8 < exact.p_value < 0.5
    assert math.log(found.p_value) == pytest.approx(math.log(exact.p_value), rel=0.05)
    np.testing.assert_allclose(blocked.check().concurvity, overlap, atol=1e-3)


def test_very_many_levels_with_no_penalty_are_said_to_have_no_test(both, monkeypatch):
    formula = 'normal ~ s(z, year, bs="fs", k=4) + s(x, k=5)'
    data = survey(12, [20] * 15)
    data["normal"] = np.random.default_rng(1).normal(np.sin(4 * data["x"]))
    fit, _ = both(gam, formula, data, sp=[0, 1, 1, -1])
    monkeypatch.setattr(summary, "MAX_COEFFICIENTS", 50)
    with pytest.warns(DepmWarning) as said:
        found = fit.summary().smooths
    assert [each.message.finding.code for each in said] == ["term-not-tested"]
    assert found["p_value"].isna().tolist() == [True, False]


@pytest.mark.parametrize("terms", [YEARLY, TERMS[6], TERMS[10]])
def test_a_fit_in_blocks_is_saved_whole(terms, both, tmp_path):
    data = survey(13)
    fit, _ = both(gam, f"n ~ {terms}", data, family="nb")
    fit.save(tmp_path / "years.gam")
    fits = load_fit(tmp_path / "years.gam"), fit
    agree_in_everything(fits, data.head(30), 1e-12)
    agree(fits, lambda fit: fit.refit(data["weight"]).fitted, 1e-12)


def test_twelve_thousand_coefficients_are_fitted_and_used_with_no_matrix_of_them_all():
    generator = np.random.default_rng(14)
    site, effects = np.arange(12_000).repeat(2), generator.normal(0, 0.7, 12_000)
    x = generator.random(len(site))
    data = pd.DataFrame({"site": site, "x": x, "y": generator.normal(np.sin(5 * x) + effects[site], 0.5)})
    tracemalloc.start()
    fit = gam('y ~ s(x) + s(factor(site), bs="re")', data, method="REML")
    errors, tests = fit.predict(data.head(100), se=True)["se"], fit.summary().smooths
    assert fit.draws(data.head(100), count=10).shape == (100, 10)
    assert np.isfinite([fit.aic, *fit.total(data).loc["all"]]).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * 12_000**2
    assert fit.scale == pytest.approx(0.5**2, rel=0.04)
    # The closed form for a mean of two rows, shrunk by a normal prior.
    assert errors.median() == pytest.approx((2 / 0.5**2 + 1 / 0.7**2) ** -0.5, rel=0.03)
    assert tests["p_value"].max() < 1e-10
    with pytest.raises(InputError, match=r"covariance of 12,010 coefficients.*total\(covariance=True\)"):
        _ = fit.covariance
    with pytest.raises(InputError, match="Take at most 8,325 groups of site at a time"):
        fit.total(data, by="site")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ('s(x, a, bs="fs", k=50)', "150,001 coefficients, and the limit is 100,000"),
        ('s(a, bs="re") + s(b, bs="re")', "2,502 of them bear on each level of a, where the limit is 2,000"),
        ("a + s(x, by=a, id=1)", "3,001 of them are parametric"),
        ("s(x, by=a, k=4, id=1)", "3,001 coefficients with no penalty"),
        ('s(a, bs="re", sp=0)', "3,001 coefficients with no penalty"),
        ('s(x, by=b, bs="cs")', "With id=1"),
    ],
)
def test_a_model_too_large_even_for_blocks_is_refused_with_its_remedy(terms, message):
    row = np.arange(6000)
    data = {
        "x": np.sin(row),
        "y": np.cos(row),
        "a": pd.Categorical(row % 3000),
        "b": pd.Categorical(row % 2500),
    }
    with pytest.raises(InputError, match=re.escape(message)):
        gam(f"y ~ {terms}", data)
