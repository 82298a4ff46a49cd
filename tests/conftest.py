import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests run in several processes, whose BLAS threads would fight over the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def validation_data():
    """The folder of third-party survey files, which may not be committed."""
    folder = os.environ.get("DEPMGAM_VALIDATION_DATA")
    if not folder:
        pytest.skip("set DEPMGAM_VALIDATION_DATA to the folder of third-party survey files")
    return Path(folder)
