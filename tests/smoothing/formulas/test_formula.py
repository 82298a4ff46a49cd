import re

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError, gam
from depmgam.smoothing import formula_variables


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ('normal ~ s(a, bs="ad")', 'bs="ad" is not available'),
        ('normal ~ s(a, vessel_number, bs="fs")', "factor(year)"),
        ('normal ~ te(a, group, bs="fs")', "goes in s()"),
        ('normal ~ s(a, b, bs="ds", m=c(1, 1))', "from -0.5 to 0.5"),
        ('normal ~ s(a, bs="gp", m=6)', "The kinds are"),
        ('normal ~ s(a, b, bs="so")', "needs its boundary"),
        ('normal ~ s(a, b, bs="so", xt=list(bnd=coast))', '"coast", which is not in env='),
        ("normal ~ t2(a, b, fx=TRUE)", "fx= is not available"),
        ("normal ~ s(a, id=1) + s(b, c, id=1)", "different ids"),
        ("normal ~ s(a, pc=0)", "pc= is not available"),
        ("normal ~ s(a, xt=list(max.knot=90))", 'Did you mean "max.knots"'),
        ("normal ~ te(a, b, np=FALSE)", "np= is not available"),
        ("normal ~ ti(a, b, mc=c(0, 1))", "mc= is not available"),
        ("normal ~ s(a, m=c(2, 1))", "takes one m"),
        ("normal ~ s(a, m=1.5)", "whole numbers"),
        ('normal ~ s(a, b, bs="cr")', "smooths one variable"),
        ('normal ~ te(a, b, c, bs="cs")', "three or more margins"),
        ("normal ~ poly(a, b, degree=2)", "one variable"),
        ("normal ~ poly(one, 2)", "distinct values"),
        ("normal ~ s(poly(a, 2))", '"poly()" is not a function'),
        ("normal ~ .", 'cannot use "."'),
        ("normal ~ a + (1 | group)", 'bs="re"'),
        ("normal ~ s(a):group", "by=column"),
        ("normal ~ a^2", "I(a^2)"),
        ("normal ~ 2 * a", "not a term"),
        ("normal ~ s(a) + s(a, k=5)", "s(a) twice"),
        ("normal ~ s(a, 5)", "name the rest"),
        ("normal ~ s(a, k=K)", "must be written out"),
        ("normal ~ s(a, k='five')", "whole numbers"),
        ("normal ~ te(a, b, fx=c(T, F, T))", "3 values for 2 margin"),
        ("normal ~ te(a, b, d=c(2, 1))", "must add up"),
        ("normal ~ s(a, sp=c(1, 2))", "has 1 penalties"),
        ("normal ~ s(group)", 'holds the text or level "east"'),
        ("normal ~ s(nosie)", 'Did you mean "noise"'),
        ("group ~ a", 'must be a number, but is "'),
        ("cbind(successes, trials) ~ a", 'needs family="binomial"'),
        ("normal ~ 0", "nothing to estimate"),
        ("~ s(a)", "no response"),
        ("normal", "no ~"),
        ("normal ~ te(a, b, c, k=1000)", "1,000,000,001 coefficients, and the limit is 2,000"),
        ("normal ~ factor(a):factor(b)", "the limit is 2,000"),
    ],
)
def test_what_is_not_available_is_refused_by_name(formula, message, simulated):
    with pytest.raises(InputError, match=re.escape(message)):
        gam(formula, simulated)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "scat"}, 'family "scat" is not available'),
        ({"family": "gamma"}, 'Did you mean "Gamma"'),
        ({"family": "negbin"}, "needs its parameter"),
        ({"family": "Tweedie(p=2.5)"}, "between 1 and 2"),
        ({"family": "tw(a=1.1)"}, "a= is not available"),
        ({"family": "poisson", "link": "cauchit"}, '"cauchit" is not available'),
        ({"family": "poisson(link=log)", "link": "sqrt"}, "different links"),
        ({"family": "Gamma"}, 'with zeros, use family="tw"'),
        ({"family": "binomial"}, "cbind(successes, failures)"),
        ({"method": "P-REML"}, 'method="P-REML" is not available'),
        ({"engine": "mgcv"}, 'engine="mgcv" is not available'),
        ({"offset": [1]}, "offset has 1 value(s)"),
        ({"offset": "log(a - 0.5)"}, "offset is nan in"),
        ({"subset": "a"}, "true or false"),
        ({"subset": "a > 2"}, "leaves no row"),
        ({"select": "FALSE"}, "must be True or False"),
        ({"scale": "known"}, "must be a number"),
        ({"env": ["k"]}, "env= maps"),
        ({"discrete": True}, "Use bam()"),
        ({"paraPen": {}}, "paraPen= is not available"),
        ({"sp": [1, 2]}, "needs 1 number(s), for s(a)"),
        ({"weights": "normal"}, "must be 0 or more"),
        ({"weights": "group"}, "weights must be numbers"),
        ({"weights": pd.Series(1.0, range(1000, 1300))}, "index is not that of the rows"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused_by_name(options, message, simulated):
    with pytest.raises(InputError, match=re.escape(message)):
        gam("count ~ s(a)", simulated, **options)


def test_a_model_matrix_past_the_limit_is_refused_before_it_is_made():
    x = np.arange(100_000.0)
    with pytest.raises(InputError, match="limit of 100,000,000 numbers"):
        gam("y ~ s(x, k=1500)", {"x": x, "y": x})


@pytest.mark.parametrize(
    "attack",
    ["__import__('pathlib').Path({path!r}).touch()", "I(open({path!r}, 'w'))", "s(a, k=open({path!r}, 'w'))"],
)
def test_python_in_a_formula_is_refused_and_never_run(attack, simulated, tmp_path):
    path = tmp_path / "touched"
    with pytest.raises(InputError):
        gam("normal ~ " + attack.format(path=str(path)), simulated)
    assert not path.exists()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("tw", "tw()"),
        ("nb", "mgcv::nb(theta=NULL)"),
        ("negbin(3)", "nb(theta=3)"),
        ("poisson", "poisson('log')"),
    ],
)
def test_a_familys_spellings_give_one_fit(one, other, simulated):
    first, second = (gam("count ~ s(c)", simulated, family=family, method="REML") for family in (one, other))
    np.testing.assert_allclose(first.fitted, second.fitted)


def test_a_linear_model_is_least_squares(simulated):
    fit = gam("normal ~ a + b", simulated)
    matrix = np.column_stack([np.ones(300), simulated["a"], simulated["b"]])
    beta, squares, *_ = np.linalg.lstsq(matrix, simulated["normal"])
    np.testing.assert_allclose(fit.coefficients, beta, rtol=1e-7)
    for covariance in (fit.covariance, fit.frequentist_covariance):
        np.testing.assert_allclose(covariance, squares / 297 * np.linalg.inv(matrix.T @ matrix), rtol=1e-7)


def test_a_redundant_term_is_left_out_with_a_warning(simulated):
    with pytest.warns(DepmWarning, match=r"cannot tell I\(2 \* a\)"):
        fit = gam("normal ~ a + I(2 * a)", simulated)
    assert fit.coefficient_names == ("(Intercept)", "a")


def test_a_linear_term_inside_a_smooth_changes_nothing(simulated):
    both, smooth = gam("normal ~ c + s(c)", simulated), gam("normal ~ s(c)", simulated)
    np.testing.assert_allclose(both.fitted, smooth.fitted, atol=1e-5)


def test_a_factor_of_numbers_is_known_whether_a_file_gave_3_or_3_point_0(simulated):
    fit = gam("normal ~ factor(vessel_number)", simulated)
    expected = simulated["normal"][simulated["vessel_number"] == 3].mean()
    for value in (3, 3.0, "3"):
        assert fit.predict({"vessel_number": value}).item() == pytest.approx(expected)


def test_weights_in_a_series_follow_its_index(simulated):
    by_name, reversed_series = (
        gam("normal ~ a", simulated, weights=weights) for weights in ("weight", simulated["weight"][::-1])
    )
    np.testing.assert_allclose(reversed_series.coefficients, by_name.coefficients)


def test_a_formulas_variables_leave_out_its_arguments():
    assert formula_variables("cbind(a, n - a) ~ te(x, y, fx=T, by=f) + factor(g)") == (
        "a",
        "n",
        "g",
        "x",
        "y",
        "f",
    )
    assert formula_variables("~ 1") == ()
