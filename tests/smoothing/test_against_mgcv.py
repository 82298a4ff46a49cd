"""Our fits beside mgcv's, which reference/expected.R and wider.R recorded."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depmgam import bam, gam
from depmgam.smoothing.design import blocking

REFERENCE = Path(__file__).parent / "reference"
CASES = {case["name"]: case for case in json.loads((REFERENCE / "cases.json").read_text(encoding="utf-8"))}
EXPECTED = json.loads((REFERENCE / "expected.json").read_text(encoding="utf-8"))
WIDER = json.loads((REFERENCE / "wider_cases.json").read_text(encoding="utf-8"))

# Rounding error orders mgcv's penalties in the first, and it scales those of the others on padded data.
OTHER_SP = ("factor-smooth", "bam-discrete-rounded", "bam-discrete-factor-smooth")
# In these the criterion differs by a constant, because the coefficients are scaled or coded otherwise.
OTHER_CONSTANT = ("cubic-shrinkage", "ordered-by")
# mgcv's statistic for one random effect beside another is not the likelihood ratio.
OTHER_STATISTIC = ("random-effects",)


def difference(ours, theirs):
    return np.abs(np.asarray(ours) - theirs).sum() / np.abs(theirs).sum()


@pytest.fixture(scope="module")
def fit_case(simulated):
    @cache
    def fit(name):
        options = {key: value for key, value in CASES[name].items() if key not in ("name", "formula")}
        return gam(CASES[name]["formula"], simulated, **options)

    return fit


@pytest.fixture(scope="module")
def new(simulated):
    first = simulated.head(20)
    return first.assign(a=1.2 * first["a"] - 0.1, c=1.1 * first["c"] - 0.05, hour=first["hour"] + 5)


@pytest.mark.parametrize("name", CASES)
def test_fits_predictions_and_errors_are_mgcvs(name, fit_case, new):
    fit, mgcv = fit_case(name), EXPECTED[name]
    link = fit.predict(new, type="link", se=True)
    assert fit.converged
    assert difference(fit.fitted[:40], mgcv["fitted"]) < 1e-3
    assert difference(link["fit"], mgcv["link"]) < 1e-3
    assert difference(link["se"], mgcv["se"]) < 1e-3
    assert difference(fit.check().rows["leverage"][:10], mgcv["leverage"]) < 1e-3
    for quantity in ("edf", "scale", "deviance", "theta"):
        if quantity in mgcv:
            assert getattr(fit, quantity) == pytest.approx(mgcv[quantity], rel=1e-3)
    if name not in OTHER_CONSTANT:
        assert fit.score == pytest.approx(mgcv["score"], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_smoothing_parameters_mean_what_they_do_in_mgcv(name, fit_case, simulated):
    options = {key: value for key, value in CASES[name].items() if key not in ("name", "formula")}
    at_mgcvs = gam(CASES[name]["formula"], simulated, **{**options, "sp": EXPECTED[name]["sp"]})
    assert at_mgcvs.edf == pytest.approx(EXPECTED[name]["edf"], rel=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_summaries_and_aic_are_mgcvs(name, fit_case):
    fit, mgcv = fit_case(name), EXPECTED[name]
    summary = fit.summary()
    assert summary.deviance_explained == pytest.approx(mgcv["explained"], abs=1e-4)
    assert summary.r_squared == pytest.approx(mgcv["r_squared"], abs=1e-4)
    if mgcv["aic"] is None:
        assert np.isnan(fit.aic)
    else:
        assert fit.log_likelihood == pytest.approx(mgcv["df"] - mgcv["aic"] / 2, abs=0.01)
        assert fit.aic == pytest.approx(mgcv["aic"], abs=0.01 if fit.method == "GCV.Cp" else 0.6)
    if name != "ordered-by":  # R gives an ordered factor polynomial contrasts
        assert list(summary.parametric.index) == mgcv["names"]
        np.testing.assert_allclose(summary.parametric, mgcv["parametric"], rtol=2e-3, atol=1e-4)

    assert list(summary.smooths.index) == mgcv["labels"]
    if mgcv["labels"]:
        edf, ref_df, statistic, p_value = np.array(mgcv["smooths"]).T
        np.testing.assert_allclose(summary.smooths[["edf", "ref_df"]].T, [edf, ref_df], atol=0.01)
        present = edf > 0.01  # the p-value of a term that has vanished depends on where the search stopped
        np.testing.assert_allclose(
            summary.smooths["p_value"][present], p_value[present], rtol=0.02, atol=1e-4
        )
        if name not in OTHER_STATISTIC:
            np.testing.assert_allclose(summary.smooths["statistic"], statistic, rtol=0.05, atol=0.15)


@pytest.mark.parametrize("name", ["additive-reml", "anova-decomposition"])
def test_terms_and_concurvity_are_mgcvs(name, fit_case, new):
    fit, mgcv = fit_case(name), EXPECTED[name]
    by_term = fit.predict(new, type="terms", se=True)
    assert difference(by_term["fit"], mgcv["terms"]) < 1e-4
    assert difference(by_term["se"], mgcv["terms_se"]) < 1e-4
    assert difference(fit.check().concurvity, np.array(mgcv["concurvity"])[:, :2]) < 1e-4


@pytest.mark.parametrize(("name", "formula"), [("surface", "y ~ s(x, z, k=40)"), ("curve", "y ~ s(x)")])
def test_past_2000_points_the_sampled_knots_are_mgcvs(name, formula):
    row = np.arange(1.0, 2601)
    x, z = np.round(row * 0.7548776662 % 1 * 20 - 5, 4), np.round(row * 0.5698402910 % 1 * 9, 4)
    shuffled = pd.DataFrame({"x": x, "z": z, "y": np.sin(x) * np.cos(z) + np.sin(row * row)})[::-1]
    fitted = gam(formula, shuffled).fitted.sort_index()
    assert difference(fitted[:40], EXPECTED["sampled-knots"][name]) < 1e-4


@pytest.mark.filterwarnings("ignore:.*as in mgcv")
@pytest.mark.parametrize("case", WIDER, ids=lambda case: case["name"])
def test_further_bases_arguments_and_bam_are_mgcvs(case, simulated, wider_expected):
    options, mgcv = dict(case), wider_expected[case["name"]]
    name, tolerance = options.pop("name"), options.pop("tolerance", 1e-3)
    function = bam if options.pop("function", None) else gam
    fit = function(data=simulated, **options)
    new = fit.data.head(30)
    if "subset" not in case:
        new = new.assign(a=1.1 * new["a"] - 0.05, c=1.1 * new["c"] - 0.05)
    link = fit.predict(new, type="link", se=True)
    ours = {
        "fitted": fit.fitted[:30],
        "link": link["fit"],
        "se": link["se"],
        "edf": fit.edf,
        "scale": fit.scale,
    }
    assert fit.converged
    assert {key for key, value in ours.items() if not difference(value, mgcv[key]) < tolerance} == set()
    if "unconditional" in mgcv:
        errors = fit.predict(new, type="link", se=True, unconditional=True)["se"]
        assert difference(errors, mgcv["unconditional"]) < 0.025
    if likelihood := mgcv.get("likelihood"):
        assert fit.deviance == pytest.approx(likelihood["deviance"], rel=1e-4)
        assert fit.log_likelihood == pytest.approx(likelihood["log_likelihood"], abs=0.02)
        assert fit.bic == pytest.approx(likelihood["bic"], abs=0.2)
        assert (fit.theta or 0) == pytest.approx(likelihood["theta"], rel=1e-3, abs=1e-3)
    for coefficient, value in mgcv.get("coefficients", {}).items():
        assert fit.coefficients[fit.coefficient_names.index(coefficient)] == pytest.approx(value, rel=1e-3)
    if name not in OTHER_SP:
        assert difference(function(data=simulated, sp=mgcv["sp"], **options).edf, mgcv["edf"]) < tolerance
    assert difference(fit.refit().fitted, fit.fitted) < 1e-3
    assert len(fit.check().rows) == len(fit.data)


@pytest.mark.filterwarnings("ignore:.*as in mgcv")
@pytest.mark.parametrize(
    "case",
    [
        case
        for case in WIDER
        if re.search(r"by ?= ?(group|rank|vessel)|\Wfs\W|s\([^)]*\Wre\W", case["formula"])
    ],
    ids=lambda case: case["name"],
)
def test_so_are_those_with_a_factor_when_fitted_in_blocks(case, simulated, wider_expected, monkeypatch):
    monkeypatch.setattr(blocking, "_FEWEST_SPARED", 0)
    monkeypatch.setattr(blocking, "_LEAST_SHARE", 0)
    test_further_bases_arguments_and_bam_are_mgcvs(case, simulated, wider_expected)
