"""Years that are not alike still make a series, or are refused by name."""

import numpy as np
import pytest

import depmgam
from depmgam.report import RunFolder

YEARS = (2021, 2022, 2023)


def totals(series):
    return series.estimates.query("method == 'gam' and region == 'all' and quantity == 'ssb'")


def spawners(series):
    """The biomass that spawns each day, which a given S does not change."""
    table = series.estimates.query("method == 'gam' and region == 'all'").set_index(["quantity", "year"])
    return table["estimate"]["ssb"] * table["estimate"]["S"]


@pytest.fixture(scope="module")
def plain(read_year, run_years):
    return run_years([read_year(year) for year in YEARS])


def test_a_year_that_is_given_its_own_mortality_keeps_its_estimate(read_year, run_years, plain):
    given = {"mortality": plain.tables["mortality"]["mortality"][1]}
    series = run_years([read_year(2021), read_year(2022, eggs=given), read_year(2023)], 4)
    assert spawners(series)[2022] == pytest.approx(spawners(plain)[2022], rel=0.02)
    assert all((result.replicates["failure"] == "").all() for result in series.results)


@pytest.mark.parametrize(
    ("every_year", "in_2022"),
    [
        ({"eggs": {"mortality": "~ region"}}, {}),
        ({"series": {"gear_changes": [2023], "peels": 0}}, {}),
        ({"observation": {"fit": False}}, {}),
        ({"engine": "pygam"}, {}),
        ({"adults": {"fecundity": "power", "W": "~ s(x, y, k=5)", "S": {"value": 0.11, "cv": 0.1}}}, {}),
        ({}, {"eggs": {"estimator": "cohorts"}}),
        ({}, {"area": {"regions": None}, "bootstrap": {"unit": "transect"}}),
    ],
    ids=str,
)
def test_other_choices_give_much_the_same_series(read_year, run_years, plain, every_year, in_2022, tmp_path):
    series = run_years(
        [read_year(year, **(in_2022 if year == 2022 and in_2022 else every_year)) for year in YEARS], 4
    )
    np.testing.assert_allclose(spawners(series), spawners(plain), rtol=0.05)
    assert all((result.replicates["failure"] == "").all() for result in series.results)
    RunFolder(tmp_path).write(series, report=False)
    assert depmgam.load_run(tmp_path).methods == series.methods


def test_a_year_without_an_egg_has_no_biomass(read_year, run_years, simulated_years, tmp_path):
    empty = simulated_years[2022].stations.copy()
    empty[[*empty.filter(like="stage_"), "disintegrated"]] = 0
    series = run_years([read_year(2021), read_year(2022, empty), read_year(2023)], 4)
    assert list(totals(series)["estimate"] > 0) == [True, False, True]
    RunFolder(tmp_path).write(series)
    assert "No egg was caught" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_report_names_a_tow_set_aside_in_an_earlier_year(read_year, run_years, simulated_years, tmp_path):
    tows = simulated_years[2021].stations.copy()
    tows.loc[5, "temp"] = np.nan
    RunFolder(tmp_path).write(run_years([read_year(2021, tows), read_year(2022)]))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The input files have 1 warning" in page
    assert "2021: Set aside: the eggs DataFrame, line 7" in page


def test_another_staging_scale_is_refused(read_year, run_years, simulated_years):
    tows = simulated_years[2022].stations
    tows = tows.drop(columns=[name for name in tows.filter(like="stage_") if int(name[6:]) > 3])
    coarse = read_year(2022, tows, ageing={"incubation": None, "stage_end_hours": [3, 14, 22]})
    with pytest.raises(depmgam.InputError, match="stag"):
        run_years([read_year(2021), coarse])


def test_a_dask_cluster_gives_the_same_intervals(read_year, run_years):
    distributed = pytest.importorskip("distributed")
    surveys = [read_year(2021), read_year(2022)]
    here = run_years(surveys, 12)
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None):
        there = run_years(surveys, 12)
    np.testing.assert_allclose(totals(there)["cv"], totals(here)["cv"])


def test_years_that_refer_their_catch_to_different_gear_are_told(read_year, run_years):
    years = [
        read_year(year, observation={"catchability": {"depth": at}})
        for year, at in ((2021, 100.0), (2022, 150.0))
    ]
    found = [each.subject for each in run_years(years).findings if each.code == "settings-disagree"]
    assert found == ["observation.catchability"]


@pytest.mark.quick
def test_years_that_ask_for_different_bootstraps_are_told_which_one_ran(read_year, run_years):
    series = run_years([read_year(2021), read_year(2022, bootstrap={"weights": "resample"})])
    assert [each.subject for each in series.findings if each.code == "settings-disagree"] == [
        "bootstrap.weights"
    ]
    assert series.results[1].settings.bootstrap.weights == "continuous"


def test_a_series_has_a_total_for_each_year(joint):
    np.testing.assert_allclose(
        joint.total()[["estimate", "upper"]], totals(joint)[["estimate", "upper"]], rtol=1e-6
    )
    assert list(joint.total().index.get_level_values("year")) == [2021, 2022, 2023, 2024]


def test_the_formulas_printed_for_the_years_give_the_same_series(read_year, run_years, plain):
    pasted = [
        read_year(
            each.year,
            eggs={"formula": each.fits["eggs"].formula},
            adults={name: each.fits[name].formula for name in "WRFS"},
        )
        for each in plain.results
    ]
    np.testing.assert_allclose(totals(run_years(pasted))["estimate"], totals(plain)["estimate"], rtol=1e-6)
