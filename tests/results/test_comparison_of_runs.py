import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import depmgam
from depmgam import DepmWarning, InputError, compare_runs, gam
from depmgam.results.series import SeasonSeries, SeriesResult

STORED = Path(__file__).parents[1] / "report" / "files"


@pytest.fixture(scope="module")
def usual(run_small):
    return run_small(20, eggs={"formula": "~ s(x, y, k=25)"})


@pytest.fixture(scope="module")
def tows(usual):
    """The small survey's tows, with counts that follow a rough covariate and have no pattern in space."""
    random, table = np.random.default_rng(1), usual.fits["eggs"].data[["x", "y"]]
    table["food"] = random.normal(size=len(table))
    return table.assign(n=random.poisson(np.exp(2 + table["food"] / 2) * random.gamma(4, 1 / 4, len(table))))


def with_fits(result, subject, **fits):
    return {name: replace(result, fits={subject: fit}) for name, fit in fits.items()}


def test_rows_keep_their_order_and_hold_the_gam_estimates(usual, run_small, pick):
    flat = run_small(eggs={"formula": "~ 1"}, adults={"S": "constant"})
    with warnings.catch_warnings(action="error"):
        table = compare_runs({"usual": usual, "flat": flat})
    assert table.index.tolist() == ["usual", "flat"]
    for name in ("ssb", "egg_production", "mortality"):
        assert table[name].tolist() == [pick(usual, name), pick(flat, name)]
        assert table.at["usual", f"cv_{name}"] == pick(usual, name, "cv")
    assert table.filter(regex="^(edf|aic|prediction_error)_").shape == (2, 15)
    assert table.loc["usual"].notna().all()
    assert table.at["flat", "edf_eggs"] == pytest.approx(1)
    assert table["aic_eggs"].idxmin() == table["prediction_error_eggs"].idxmin() == "usual"
    assert table.at["usual", "prediction_error_W"] == table.at["flat", "prediction_error_W"]


def test_the_true_covariate_predicts_best_and_an_overfitted_surface_worst(usual, tows):
    formulas = {"true": "n ~ food", "none": "n ~ 1", "wild": "n ~ food + s(x, y, k=120, fx=TRUE)"}
    fits = {name: gam(formula, tows, family="quasipoisson") for name, formula in formulas.items()}
    errors = compare_runs(with_fits(usual, "eggs", **fits))["prediction_error_eggs"]
    assert fits["wild"].deviance < fits["true"].deviance / 1.5
    assert errors["true"] < 0.7 < 1 < errors["none"] < 1.1 < errors["wild"]


def test_the_error_is_the_same_whatever_the_family_the_unit_or_the_rows_of_a_tow(usual, tows):
    """A constant predicts the mean of the other folds in every family."""
    halves = pd.concat([tows.assign(n=0.3 * tows["n"]), tows.assign(n=0.7 * tows["n"])])
    fits = {
        "poisson": gam("n ~ 1", tows, family="poisson"),
        "tw": gam("I(10 * n) ~ 1", tows, family="tw"),
        "cohorts": gam("n ~ 1", halves, family="quasipoisson"),
    }
    with pytest.warns(DepmWarning, match="left blank"):
        errors = compare_runs(with_fits(usual, "eggs", **fits))["prediction_error_eggs"]
    assert errors.tolist() == pytest.approx([errors["poisson"]] * 3, rel=1e-5)


def test_the_aic_of_a_constant_is_its_closed_form(usual, tows):
    table = compare_runs(with_fits(usual, "eggs", only=gam("n ~ 1", tows, family="poisson")))
    expected = 2 - 2 * stats.poisson.logpmf(tows["n"], tows["n"].mean()).sum()
    assert table.at["only", "aic_eggs"] == pytest.approx(expected)


def test_qaics_share_the_dispersion_of_the_most_flexible_model(usual):
    hauls = usual.fits["S"].data.assign(S=np.random.default_rng(2).binomial(20, 0.2, 30) / 20, size=20)
    hauls["north"] = np.where(hauls["y"] > 0, "yes", "no")
    fits = {
        each: gam(f"S ~ {each}", hauls, family="quasibinomial", weights="size") for each in ("1", "north")
    }
    aics = compare_runs(with_fits(usual, "S", **fits))["aic_S"]
    pooled, parted = (
        stats.binom.logpmf((20 * hauls["S"]).round(), 20, mean).sum()
        for mean in (hauls["S"].mean(), hauls.groupby("north")["S"].transform("mean"))
    )
    assert aics["1"] - aics["north"] == pytest.approx(2 * (parted - pooled) / fits["north"].scale - 2)


def test_an_aic_of_other_rows_or_another_kind_is_blank_and_errors_use_the_shared_tows(usual, tows):
    outlier = tows.assign(n=tows["n"].where(tows.index != tows.index[0], 60))
    fits = {
        "tw": gam("n ~ food", outlier, family="tw"),
        "poisson": gam("n ~ food", outlier, family="poisson"),
        "nb": gam("n ~ food", outlier, family="nb"),
        "fewer": gam("n ~ food", outlier.iloc[1:], family="poisson"),
    }
    with pytest.warns(DepmWarning, match='blank for "tw", "fewer".* those of "poisson"') as caught:
        table = compare_runs(with_fits(usual, "eggs", **fits))
    assert caught[0].message.finding.code == "models-not-comparable"
    assert table["aic_eggs"].notna().tolist() == [False, True, True, False]
    errors = table["prediction_error_eggs"]
    assert errors["poisson"] == pytest.approx(errors["fewer"], rel=0.02)


def test_a_model_that_cannot_predict_a_block_has_a_blank_error(usual, tows):
    fit = gam("n ~ ship", tows.assign(ship=["a", *"b" * (len(tows) - 1)]), family="quasipoisson")
    with pytest.warns(DepmWarning, match='In "ships", the error of prediction of eggs is left blank'):
        table = compare_runs(with_fits(usual, "eggs", ships=fit))
    assert table["prediction_error_eggs"].isna().all()


def test_the_cohorts_estimator_and_pygam_are_scored_beside_the_usual_one(usual, run_small):
    pytest.importorskip("pygam")
    eggs = {"formula": "~ s(x, y, k=25)"}
    runs = {
        "usual": usual,
        "cohorts": run_small(eggs=eggs | {"estimator": "cohorts"}, adults=None),
        "pygam": run_small(eggs=eggs, adults=None, engine="pygam"),
    }
    with pytest.warns(DepmWarning, match='blank for "cohorts", "pygam"'):
        table = compare_runs(runs)
    assert table["ssb"].notna().tolist() == table["edf_S"].notna().tolist() == [True, False, False]
    assert (table["prediction_error_eggs"] > 0).all()


def test_runs_without_eggs_have_blanks(run_small, small_survey):
    empty = small_survey.stations.copy()
    empty[[*empty.filter(like="stage_"), "disintegrated"]] = 0
    none = run_small(tows=empty, adults=None, eggs={"mortality": 0.3})
    with warnings.catch_warnings(action="ignore"):
        adults = depmgam.run(depmgam.read_survey({"adults": {}}, adults=small_survey.adults), replicates=0)
    table = compare_runs({"no egg": none, "adults": adults})
    assert table.at["no egg", "egg_production"] == 0
    assert "edf_eggs" not in table
    assert np.isnan(table.at["adults", "ssb"])
    assert table.at["adults", "prediction_error_W"] > 0


def test_a_folder_gives_what_its_run_gave_and_a_list_is_numbered(usual, tmp_path):
    depmgam.report.RunFolder(tmp_path / "run").write(usual, report=False)
    table = compare_runs([usual, tmp_path / "run"])
    assert table.index.tolist() == [f"1: {usual.name}", f"2: {usual.name}"]
    assert table.iloc[1].tolist() == pytest.approx(table.iloc[0].tolist(), rel=1e-6)


@pytest.mark.parametrize("kind", ["run", "series", "season"])
def test_stored_folders_of_every_kind_are_compared(kind, tmp_path):
    with zipfile.ZipFile(STORED / f"{kind}-format-1.zip") as archive:
        archive.extractall(tmp_path)
    run = depmgam.load_run(min(tmp_path.rglob("run.json"), key=lambda path: len(path.parts)))
    with warnings.catch_warnings(action="error"):
        table = compare_runs({"a": run, "b": run})
    several = isinstance(run, SeriesResult | SeasonSeries)
    assert table.index.names == (["name", "year"] if several else ["name"])
    assert len(table) == 2 * (len(run.results) if several else 1)
    total = "annual_egg_production" if kind == "season" else "egg_production"
    assert table[[total, "aic_eggs", "prediction_error_eggs"]].notna().all(axis=None)


@pytest.mark.parametrize("runs", [[], {}, "results", [1], None])
def test_anything_else_is_refused(runs):
    with pytest.raises(InputError, match="takes a list of runs"):
        compare_runs(runs)
