import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import depmgam
from depmgam.assessment import plan_survey
from depmgam.assessment.model import fit
from depmgam.eggs.production.stages_estimator import StageProduction
from depmgam.inference.intervals import interval
from depmgam.inference.replicates import Replicator
from depmgam.inference.spatial_method import SamplingUnits
from depmgam.report import RunFolder
from depmgam.resampling import Resampler

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture(scope="module")
def result(run_small):
    return run_small(replicates=120)


def assert_same(first, second):
    for table in ("estimates", "replicates", "grid"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


@pytest.mark.parametrize("units", [4, 12, 200])
@pytest.mark.quick
def test_continuous_weights_give_a_mean_its_textbook_variance(units):
    values = np.random.default_rng(1).normal(size=units)
    means = [Resampler(1, number).weights("hauls", units) @ values / units for number in range(3000)]
    assert np.var(means) == pytest.approx(values.var(ddof=1) / units, rel=0.08)


@pytest.mark.quick
def test_a_survey_keeps_its_own_steps_until_it_releases_them_and_the_shared_ones_for_good():
    first, calls = Resampler(1, 0), iter(range(10))
    second = first.of_survey(1)

    def steps():
        own = [each.once_for_survey("step", calls.__next__) for each in (first, second)]
        return *own, *(each.once("step", calls.__next__) for each in (first, second))

    assert steps() == steps() == (0, 1, 2, 2)
    first.release()
    assert steps() == (3, 1, 2, 2)


@given(st.sampled_from(["ssb", "S", "mortality"]), st.floats(0.01, 0.99), st.floats(1e-4, 0.5))
@pytest.mark.quick
def test_an_interval_holds_its_estimate_and_stays_in_range(quantity, estimate, se):
    lower, upper = interval(quantity, estimate, se)
    assert lower < estimate < upper
    assert quantity == "mortality" or lower >= 0
    assert quantity != "S" or upper <= 1


def test_every_quantity_region_and_cell_has_its_error(result):
    table = result.estimates
    for column in ("se", "cv", "lower", "upper"):
        assert table[column].isna().equals(table["quantity"] == "positive_area")
    varying = table[~table["quantity"].str.endswith("area")]
    assert ((varying["lower"] < varying["estimate"]) & (varying["estimate"] < varying["upper"])).all()
    assert (result.grid.filter(like="cv_") > 0).all(axis=None)


def test_the_regions_add_up_in_every_replicate(result):
    by_region = result.replicates.set_index(["region", "method", "replicate"])[["egg_production", "ssb"]]
    np.testing.assert_allclose(
        by_region.loc["North"] + by_region.loc["South"], by_region.loc["all"], rtol=1e-10
    )


def test_every_source_varies_and_together_they_give_the_variance(result):
    variance = result.tables["variance"].set_index("source")
    assert set(variance.index) == {"egg counts", "mortality", "observation model", "development", *"WRFS"}
    assert (variance["cv"] > 0).all()
    assert variance["share"].sum() == pytest.approx(1)
    ssb = result.replicates.query("method == 'gam' and region == 'all'")["ssb"]
    assert result.tables["sources"].drop(columns="replicate").sum(axis=1).std() == pytest.approx(
        np.log(ssb).std()
    )


def test_a_fixed_rate_adds_no_variance_and_its_error_adds_the_expected(run_small, pick):
    exact, uncertain = (
        run_small(replicates=60, adults=None, eggs={"mortality": {"value": 0.3, "se": se}}) for se in (0, 0.1)
    )
    assert pick(exact, "mortality", "se") == 0
    assert exact.tables["variance"].set_index("source").loc["mortality", "cv"] < 1e-9
    # The eggs caught are about 1.3 days old, so production moves by 1.3 times as much as the rate.
    assert uncertain.tables["variance"].set_index("source").loc["mortality", "cv"] == pytest.approx(
        0.13, rel=0.3
    )


@pytest.mark.parametrize("bootstrap", [{"weights": "resample"}, {"unit": "transect"}], ids=str)
def test_the_other_schemes_give_a_similar_cv(run_small, result, pick, bootstrap):
    found = run_small(replicates=80, bootstrap=bootstrap)
    assert pick(found, "ssb", "cv") == pytest.approx(pick(result, "ssb", "cv"), rel=0.35)
    assert pick(found, "ssb", "cv") != pick(result, "ssb", "cv")


@pytest.mark.afresh
def test_one_seed_gives_one_answer_on_any_number_of_workers(read_small):
    alone, shared, other = (
        depmgam.run(read_small(), replicates=25, seed=seed, jobs=jobs)
        for seed, jobs in ((5, 1), (5, 2), (6, 1))
    )
    assert_same(alone, shared)
    assert not alone.estimates.equals(other.estimates)


def test_a_cluster_that_loses_a_worker_gives_the_same_answer(read_small, result):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        workers, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 120
            while not killed and time.monotonic() < deadline:
                for address, tasks in client.processing().items():
                    if not killed and any("work" in str(task) for task in tasks):
                        os.kill(workers[address], getattr(signal, "SIGKILL", signal.SIGTERM))
                        killed.append(address)
                time.sleep(0.02)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        found = depmgam.run(read_small(), replicates=120)
        killer.join()
        assert killed
        assert_same(found, result)
        by_address = depmgam.run(read_small(), replicates=10, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(by_address.replicates, result.replicates.query("replicate <= 10"))


def test_an_interrupted_run_resumes_unless_its_settings_changed(read_small, tmp_path, monkeypatch):
    started, stop_at, batch = [], [21], Replicator.batch

    def watched(self, replicates):
        if replicates[0] in stop_at:
            raise KeyboardInterrupt
        started.append(replicates[0])
        return batch(self, replicates)

    def run(**options):
        started.clear()
        return depmgam.run(read_small(), replicates=30, resume=RunFolder(tmp_path / "out"), **options)

    monkeypatch.setattr(Replicator, "batch", watched)
    with pytest.raises(KeyboardInterrupt):
        run()
    stop_at.clear()
    resumed = run()
    assert started == [21]
    run(seed=2)
    assert started == [1, 11, 21]
    assert_same(resumed, depmgam.run(read_small(), replicates=30))


@pytest.mark.parametrize("every", [10, 1])
def test_failed_replicates_stay_in_the_table_and_are_warned_of(run_small, monkeypatch, pick, every):
    replicate = StageProduction.joint_replicate

    def unlucky(self, weights, survey, draws):
        if draws.replicate % every == 0:
            raise ArithmeticError("Unlucky weights.")
        return replicate(self, weights, survey, draws)

    monkeypatch.setattr(StageProduction, "joint_replicate", unlucky)
    found = run_small(replicates=20)
    assert found.replicates.query("failure != ''")["replicate"].nunique() == 20 // every
    assert any(
        f"{20 // every} of 20 replicates of the gam estimate failed" in each for each in found.warnings
    )
    assert np.isnan(pick(found, "ssb", "se")) == (every == 1)


def test_a_log_gets_no_progress_bar(run_small, capfd):
    run_small(replicates=10)
    assert capfd.readouterr() == ("", "")


def test_a_plan_starts_from_the_survey_and_falls_with_the_square_root_of_effort(result, pick):
    plan = plan_survey(result, tows=[250, 1000], hauls=[30, 120]).set_index(["tows", "hauls"])["cv"]
    assert plan[250, 30] == pytest.approx(pick(result, "ssb", "cv"))
    surface = result.fits["eggs"].edf
    fourfold = round(4 * (250 - surface) + surface)
    halved = plan_survey(result, tows=[fourfold], hauls=[120])["cv"].item()
    assert halved == pytest.approx(plan[250, 30] / 2, rel=0.04)
    assert plan[1000, 120] < plan[1000, 30] < plan[250, 30]


def test_a_plan_needs_replicates(run_small):
    with pytest.raises(depmgam.InputError, match="replicates"):
        plan_survey(run_small())


def test_a_tow_that_the_surface_follows_gets_a_wider_weight(read_small):
    production = fit([read_small()]).sums[0].production
    tows, transects = (SamplingUnits.of(production, unit) for unit in ("tow", "transect"))
    leverage = production.fit.check().rows["leverage"].clip(upper=0.6)
    np.testing.assert_allclose(tows.variance, 1 / (1 - leverage))
    assert transects.variance.mean() > tows.variance.mean()
    weights = np.array([tows.tow_weights(Resampler(1, number)) for number in range(400)])
    assert weights.var(axis=0).mean() == pytest.approx(tows.variance.mean(), rel=0.05)
