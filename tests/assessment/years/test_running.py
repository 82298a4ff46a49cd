import json

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.assessment import years as comparisons
from depmgam.report import RunFolder, join_runs

NOTHING_SHARED = {
    f"share_{kind}": False for kind in ("mortality", "observation", "grounds", "fecundity", "adults")
}


def spatial(series, quantity):
    rows = series.estimates.query("method == 'gam' and region == 'all'")
    return rows[rows["quantity"] == quantity].set_index("year")


def test_every_year_is_near_its_truth_and_a_collapse_shows_at_once(joint, simulated_years):
    ssb = spatial(joint, "ssb")
    assert list(ssb.index) == list(simulated_years)
    truth = np.array([each.truth.ssb for each in simulated_years.values()])
    assert np.all(np.abs(np.log(ssb["estimate"] / truth)) < 3 * ssb["cv"])
    assert ssb["estimate"].iloc[-1] / ssb["estimate"].iloc[:-1].mean() < 0.17


def test_a_shared_z_is_better_known_than_any_one_year_s(joint, simulated_years):
    table = joint.tables["mortality"]
    truth = simulated_years[2021].truth.mortality
    assert (table["se"] < table["alone_se"]).all()
    assert (np.abs(table["mortality"] - truth) < 3 * table["se"]).all()
    assert table["mortality"].std() < table["alone"].std()


def test_the_covariance_is_that_of_one_bootstrap(joint):
    matrix = joint.tables["covariance"].pivot(index="year", columns="other_year", values="covariance")
    np.testing.assert_allclose(matrix, matrix.T)
    np.testing.assert_allclose(np.sqrt(np.diag(matrix)), spatial(joint, "ssb")["cv"], rtol=0.25)
    assert matrix.to_numpy()[np.triu_indices(4, 1)].mean() > 0


def test_mohns_rho_is_the_revision_of_the_newest_year(joint, read_year, run_years):
    shorter = spatial(run_years([read_year(year) for year in (2021, 2022, 2023)]), "ssb")["estimate"]
    rho = joint.tables["mohns_rho"].set_index("quantity").loc["ssb", "rho"]
    assert rho == pytest.approx(shorter[2023] / spatial(joint, "ssb").loc[2023, "estimate"] - 1, abs=1e-4)


def test_a_series_of_one_is_the_single_run(read_year, run_years):
    single = depmgam.run(read_year(2021), replicates=10, seed=1, progress=False)
    pd.testing.assert_frame_equal(run_years([read_year(2021)], 10).results[0].estimates, single.estimates)


def test_without_sharing_each_year_is_as_it_is_alone(read_year, run_years, joint):
    apart = run_years([read_year(2021, series=NOTHING_SHARED), read_year(2022)])
    alone = joint.tables["alone"].query("region == 'all' and quantity == 'ssb'")["alone"]
    # The extra scatter of the stage counts is still measured on both years.
    np.testing.assert_allclose(spatial(apart, "ssb")["estimate"], alone[:2], rtol=0.01)
    assert "share_grounds = false" in apart.methods["Spawning grounds"]


def test_the_traditional_estimate_shares_nothing(joint, read_year):
    single = depmgam.run(read_year(2022), replicates=0).estimates.query("method == 'traditional'")
    together = joint.results[1].estimates.query("method == 'traditional'")
    np.testing.assert_allclose(together["estimate"], single["estimate"])


def test_a_year_without_adults_borrows_them_with_a_wider_interval(
    read_year, run_years, simulated_years, joint
):
    series = run_years([read_year(2021), read_year(2022, adults=None), read_year(2023)], 30)
    ssb = spatial(series, "ssb").loc[2022]
    assert ssb["lower"] < simulated_years[2022].truth.ssb < ssb["upper"]
    assert ssb["cv"] > 1.2 * spatial(joint, "ssb").loc[2022, "cv"]
    assert set(series.tables["borrowed"]["year"]) == {2022}


def test_a_year_cut_short_is_estimated_for_the_whole_area(read_year, run_years, simulated_years, tmp_path):
    stations = simulated_years[2022].stations
    short = read_year(2022, stations[stations["lon"] < stations["lon"].quantile(0.6)])
    series = run_years([read_year(2021), short, read_year(2023)], 30)
    whole, part = (spatial(series, name).loc[2022] for name in ("egg_production", "egg_production_sampled"))
    assert whole["lower"] < simulated_years[2022].truth.egg_production < whole["upper"]
    assert part["estimate"] < whole["estimate"]
    assert part["cv"] < whole["cv"]
    RunFolder(tmp_path).write(series)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "unsampled sea" in page
    assert "Sampled part" in page


def test_processes_give_the_same_replicates(read_year, run_years):
    surveys = [read_year(2021), read_year(2022)]
    one, two = (run_years(surveys, 12, jobs=jobs).results[1].replicates for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_an_interrupted_series_resumes(read_year, run_years, tmp_path):
    class Interrupted(RunFolder):
        def save(self, name, arrays):
            super().save(name, arrays)
            raise KeyboardInterrupt

    class Watched(RunFolder):
        loaded = 0

        def load(self, name):
            self.loaded += 1
            return super().load(name)

    surveys = [read_year(2021), read_year(2022)]
    with pytest.raises(KeyboardInterrupt):
        run_years(surveys, 40, resume=Interrupted(tmp_path))
    resumed = run_years(surveys, 40, resume=(folder := Watched(tmp_path)))
    assert folder.loaded
    pd.testing.assert_frame_equal(resumed.estimates, run_years(surveys, 40).estimates)


def test_the_folder_loads_back_whole(joint, tmp_path):
    RunFolder(tmp_path).write(joint, report=False)
    loaded = depmgam.load_run(tmp_path)
    assert (loaded.name, loaded.methods, loaded.warnings) == (joint.name, joint.methods, joint.warnings)
    pd.testing.assert_frame_equal(loaded.estimates, joint.estimates)
    for name, table in joint.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    assert list(pd.read_csv(tmp_path / "taf" / "summary.csv")["Year"]) == [2021, 2022, 2023, 2024]
    assert join_runs([tmp_path]).differences.empty

    record = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    (tmp_path / "run.json").write_text(json.dumps({**record, "series_format": 2}), encoding="utf-8")
    with pytest.raises(depmgam.InputError, match="newer depmgam"):
        depmgam.load_run(tmp_path)


def test_a_peel_of_a_long_series_gives_the_recent_years_as_the_shorter_series_does(
    joint, read_year, run_years, monkeypatch
):
    monkeypatch.setattr(comparisons, "_RECENT_YEARS", 3)
    series = run_years([read_year(year, series={"peels": 1}) for year in (2021, 2022, 2023, 2024)])
    peel, whole = (each.tables["retrospective"].query("last_year == 2023") for each in (series, joint))
    assert set(peel["year"]) == {2022, 2023}
    np.testing.assert_allclose(peel["estimate"], whole.query("year > 2021")["estimate"], rtol=1e-9)
