"""The checks of a cluster, on one that the tests start on this machine."""

import numpy as np
import pytest

from depmgam import DepmWarning, InputError
from depmgam.inference import cluster

distributed = pytest.importorskip("distributed")
LOCAL = {
    "threads_per_worker": 1,
    "dashboard_address": "127.0.0.1:0",
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "processes": False,
}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=1, **LOCAL) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def run(client, work=lambda key, packed, batch: packed[batch].sum()):
    return list(cluster.run_on_cluster(client, work, "key", np.arange(6), [range(3), range(3, 6)]))


@pytest.fixture
def pretend(client, monkeypatch):
    """Change the versions that dask reports of the workers or of the scheduler."""
    get_versions = client.get_versions

    def pretend(machine, **versions):
        def changed(**options):
            report = get_versions(**options)
            for found in report["workers"].values() if machine == "worker" else [report["scheduler"]]:
                found["packages"] = found["packages"] | versions
            return report

        monkeypatch.setattr(client, "get_versions", changed)

    return pretend


@pytest.mark.filterwarnings("error::depmgam.DepmWarning")
def test_a_matching_cluster_gives_each_batch_in_order_with_no_warning(client):
    assert run(client) == [3, 12]


@pytest.mark.parametrize("machine", ["worker", "scheduler"])
@pytest.mark.parametrize(
    ("theirs", "words"), [(None, "cannot import depmgam"), ("0.0.1", "has depmgam 0.0.1")]
)
def test_a_machine_without_this_version_is_named(client, pretend, machine, theirs, words):
    pretend(machine, depmgam=theirs)
    with pytest.raises(InputError, match=f"dask {machine}.* {words}"):
        run(client)


@pytest.mark.parametrize(
    ("answer", "words"),
    [("0.1.0 (code 0)", r"has depmgam 0.1.0 \(code 0\)"), (ImportError(), "cannot import")],
)
def test_other_code_under_the_same_version_is_refused(client, monkeypatch, answer, words):
    monkeypatch.setattr(client, "run", lambda _, workers, on_error: dict.fromkeys(workers, answer))
    with pytest.raises(InputError, match=words):
        run(client)


def test_a_worker_that_joins_unseen_checks_itself():
    with pytest.raises(InputError, match=r"this machine has 9\.9"):
        cluster.checked_work("9.9", sum, [1, 2])


def test_another_numerical_library_is_pointed_out_and_blamed_for_a_failure(client, pretend):
    pretend("worker", numpy="1.26.4", python="3.9.1.final.0")
    with pytest.warns(DepmWarning, match=r"numpy 1\.26\.4 \(here .*Python 3\.9 \(here"):
        assert run(client) == [3, 12]
    with pytest.warns(DepmWarning), pytest.raises(InputError, match=r"ZeroDivisionError.*numpy 1\.26\.4"):
        run(client, lambda *_: 1 / 0)


def test_a_scheduler_with_no_workers_says_so_and_the_remedy_works(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        with pytest.raises(InputError, match="has had no workers"):
            run(client)
        assert "Waiting up to" in caplog.text
        local.scale(1)
        client.wait_for_workers(1)
        assert run(client) == [3, 12]
