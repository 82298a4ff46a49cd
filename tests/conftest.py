import os
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import depmgam
from depmgam.reuse import Memory
from depmgam.simulate import Scenario, simulate_survey

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# Nearly every test in these folders makes a whole run, and these fixtures read or run a whole survey.
SLOW_FOLDERS = ("assessment", "benchmarks", "inference", "report", "results")
SLOW_FIXTURES = {"sharing", "lab", "validation_data"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`pytest -m quick` takes the first case of each test that is not slow, and those marked by hand."""
    folders, seen = [Path(__file__).parent / name for name in SLOW_FOLDERS], set()
    for item in items:
        test = item.nodeid.partition("[")[0]
        is_slow = (
            item.get_closest_marker("slow")
            or SLOW_FIXTURES.intersection(getattr(item, "fixturenames", ()))
            or any(map(item.path.is_relative_to, folders))
        )
        if test not in seen and not is_slow:
            item.add_marker("quick")
        seen.add(test)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests run in several processes, whose BLAS threads would fight over the cores."""
    with threadpool_limits(1):
        yield


class Sharing:
    """Gives surveys one memory, so that their runs repeat only the steps whose content differs.

    A run gets its own copy of each step, so no test can change what another receives.
    """

    memory = None

    def __call__(self, survey):
        if self.memory is None:
            return survey
        sources = survey._sources
        return replace(survey, _sources=replace(sources, given=replace(sources.given, memory=self.memory)))


SHARING = Sharing()


@pytest.fixture(scope="session")
def sharing():
    """Wrap it round a survey that the tests of a file read and run many times with small changes."""
    return SHARING


@pytest.fixture(scope="module", autouse=True)
def share_within_a_file():
    SHARING.memory = Memory()
    yield
    SHARING.memory = None


@pytest.fixture(autouse=True)
def share_nothing_if_asked(request):
    """A test shares no step if it is marked `afresh`, or if it can patch the code."""
    memory = SHARING.memory
    if request.node.get_closest_marker("afresh") or "monkeypatch" in request.fixturenames:
        SHARING.memory = None
    yield
    SHARING.memory = memory


@pytest.fixture(scope="session")
def published():
    """The folder of figures from the papers."""
    return Path(__file__).parents[1] / "data" / "published"


@pytest.fixture(scope="session")
def validation_data():
    """The folder of third-party survey files, which may not be committed."""
    folder = os.environ.get("DEPMGAM_VALIDATION_DATA")
    if not folder:
        pytest.skip("set DEPMGAM_VALIDATION_DATA to the folder of third-party survey files")
    return Path(folder)


@pytest.fixture(scope="session")
def small_survey():
    """A simulated survey of a known stock, small enough to fit in half a second."""
    return simulate_survey(Scenario(tows=250, hauls=30), seed=4)


@pytest.fixture(scope="session")
def read_small(small_survey, sharing, tmp_path_factory):
    """Reads the small survey with some tables replaced and some settings changed. None removes a setting."""
    path = small_survey.write(tmp_path_factory.mktemp("small"))

    def read(tows=None, fish=None, **sections):
        settings = tomllib.loads(path.read_text(encoding="utf-8"))
        settings["area"]["cell_km"] = 10
        for name, section in sections.items():
            if isinstance(section, dict):
                merged = {**settings.get(name, {}), **section}
                section = {key: value for key, value in merged.items() if value is not None}
            settings[name] = section
        return sharing(depmgam.read_survey(settings, eggs=tows, adults=fish, folder=path.parent))

    return read


@pytest.fixture(scope="session")
def run_small(read_small):
    """Runs what `read_small` reads. The warnings are in the result."""

    def run(replicates=0, **changes):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", depmgam.DepmWarning)
            return depmgam.run(read_small(**changes), replicates=replicates)

    return run


@pytest.fixture(scope="session")
def pick():
    """Picks one number out of a result's estimates."""

    def value(result, quantity, column="estimate", region="all", method="gam"):
        return result.estimates.set_index(["method", "region", "quantity"]).loc[
            (method, region, quantity), column
        ]

    return value
