import tomllib
import warnings

import pytest

import depmgam
from depmgam.simulate import Scenario, simulate_survey

YEARS = (2021, 2022, 2023, 2024)


@pytest.fixture(scope="session")
def simulated_years():
    """Four small simulated surveys of one stock, which falls to a tenth in the last year."""
    return {
        year: simulate_survey(Scenario(year=year, ssb=ssb, tows=250, hauls=30), seed=year)
        for year, ssb in zip(YEARS, (400_000, 500_000, 450_000, 45_000), strict=True)
    }


@pytest.fixture(scope="session")
def settings_files(simulated_years, tmp_path_factory):
    return {year: each.write(tmp_path_factory.mktemp(str(year))) for year, each in simulated_years.items()}


@pytest.fixture(scope="session")
def read_year(settings_files, sharing):
    """Reads one year with its tows replaced and some sections changed. None removes a section."""

    def read(of, tows=None, **sections):
        settings = tomllib.loads(settings_files[of].read_text(encoding="utf-8"))
        settings["area"]["cell_km"] = 12
        settings["series"] = {"peels": 0}
        for name, section in sections.items():
            if isinstance(section, dict):
                merged = {**settings.get(name, {}), **section}
                section = {key: value for key, value in merged.items() if value is not None}
            settings[name] = section
        settings = {name: section for name, section in settings.items() if section is not None}
        return sharing(depmgam.read_survey(settings, eggs=tows, folder=settings_files[of].parent))

    return read


@pytest.fixture(scope="session")
def run_years():
    def run(surveys, replicates=0, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", depmgam.DepmWarning)
            return depmgam.run_series(surveys, replicates=replicates, seed=1, progress=False, **options)

    return run


@pytest.fixture(scope="session")
def joint(read_year, run_years):
    return run_years([read_year(year, series={"peels": 1}) for year in reversed(YEARS)], 30)
