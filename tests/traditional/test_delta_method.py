import numpy as np
import pandas as pd
import pytest

from depmgam.errors import DepmWarning, InputError
from depmgam.estimate import Estimate
from depmgam.traditional import biomass_table, spawning_biomass

pytestmark = pytest.mark.filterwarnings("ignore:.*cv_ssb is left blank")


@pytest.fixture
def parameters(published):
    return pd.read_csv(published / "biomass.csv")


def test_all_eleven_published_biomasses_come_out(published):
    table = biomass_table(published / "biomass.csv")
    expected = table.published_ssb.to_numpy(float)
    expected[1:3] = 32678, 14259  # García's own parameters do not give the printed 33,503 and 12,467 t
    assert table.ssb.to_numpy() == pytest.approx(expected, rel=0.005)
    assert table.cv_ssb[:3].round(3).tolist() == [0.651, 0.303, 0.565]
    assert table.cv_ssb[4:9].to_numpy() == pytest.approx([0.40, 0.33, 0.1322, 0.521, 0.282], abs=0.015)


def test_a_blank_cv_is_not_a_zero(parameters):
    with pytest.warns(DepmWarning, match="line 5: cv_ssb is left blank for want of cv_W, cv_R"):
        table = biomass_table(parameters)
    assert table.cv_ssb.isna().tolist() == parameters.cv_W.isna().tolist()
    pd.testing.assert_frame_equal(table.drop(columns=["ssb", "cv_ssb"]), parameters)


def test_a_spanish_spreadsheet_gives_the_same_and_its_labels_come_back_unchanged(parameters, tmp_path):
    path = tmp_path / "parámetros.csv"
    labelled = parameters.assign(code="007", station="1,10").rename(columns={"cv_W": "CV W"})
    labelled.to_csv(path, sep=";", decimal=",", encoding="cp1252", index=False)
    table = biomass_table(path, encoding="cp1252")
    assert table.cv_ssb[:3].round(3).tolist() == [0.651, 0.303, 0.565]
    assert table.loc[0, ["source", "code", "station"]].tolist() == ["García et al. 1992", "007", "1,10"]
    assert list(table.columns) == [*labelled.columns, "ssb", "cv_ssb"]


def test_the_delta_method_matches_simulation_when_errors_are_small():
    means, cvs = np.array([2e12, 50, 0.5, 20000, 0.1]), np.array([0.01, 0.02, 0.01, 0.03, 0.02])
    correlation = np.eye(5)
    correlation[1, 3] = correlation[3, 1] = 0.9
    correlation[2, 4] = correlation[4, 2] = 0.5
    draws = means * (
        1 + cvs * np.random.default_rng(1).multivariate_normal(np.zeros(5), correlation, 100_000)
    )
    ssb = draws[:, :2].prod(axis=1) / draws[:, 2:].prod(axis=1) / 1e6
    eggs, *adults = (Estimate(*pair) for pair in zip(means, means * cvs, strict=True))
    matrix = pd.DataFrame((correlation * np.outer(means * cvs, means * cvs))[1:, 1:], [*"WRFS"], [*"WRFS"])
    found = spawning_biomass(eggs, **dict(zip("WRFS", adults, strict=True)), covariance=matrix)
    assert found.se == pytest.approx(ssb.std(), rel=0.01)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("S", 8.0, "line 2.*not a percentage"),
        ("S", 0.0, "not above 0"),
        ("W", np.nan, 'line 2, column "W"'),
        ("cv_S", 20.0, "not a percentage"),
        ("cov_RS", 0.3, "not a correlation"),
    ],
)
def test_impossible_parameters_are_refused(parameters, column, value, message):
    parameters.loc[0, column] = value
    with pytest.raises(InputError, match=message):
        biomass_table(parameters)


def test_a_covariance_is_found_in_either_order_and_a_misspelt_one_is_pointed_out(parameters):
    assert biomass_table(parameters.rename(columns={"cov_WF": "cov_FW"})).cv_ssb[1] == pytest.approx(
        0.303, abs=5e-4
    )
    with pytest.warns(DepmWarning, match='"cov_WFF" is not a covariance that is used'):
        biomass_table(parameters.rename(columns={"cov_WF": "cov_WFF"}))


def test_a_column_called_ssb_is_kept(parameters):
    with pytest.warns(DepmWarning, match="ssb_given"):
        table = biomass_table(parameters.rename(columns={"published_ssb": "ssb"}))
    assert table.ssb_given[0] == 134195


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"W": 0.05}, "W is in grams"),
        ({"F": 400}, "whole batch"),
        ({"egg_production": 120}, "over the whole area"),
    ],
)
def test_a_parameter_in_another_unit_is_pointed_out_by_both_functions(change, message):
    values = {"egg_production": 2e12, "W": 50, "R": 0.5, "F": 20000, "S": 0.1} | change
    for compute in (lambda: spawning_biomass(**values), lambda: biomass_table(pd.DataFrame([values]))):
        with pytest.warns(DepmWarning, match=message):
            compute()
