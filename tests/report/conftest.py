import json
import warnings

import pandas as pd
import pytest
import shapely

import depmgam
from depmgam.report import RunFolder
from depmgam.simulate import Scenario, simulate_survey

AWKWARD_NAME = "<b>Sardiña & co</b> $x_$ {{ 7 * 7 }} \x07"


def quiet_run(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return depmgam.run(*arguments, **options)


@pytest.fixture(scope="session")
def run():
    return quiet_run


@pytest.fixture(scope="session")
def survey_folder(tmp_path_factory):
    """A small simulated survey, with a plain coast, awkward names and a tow that must be set aside."""
    folder = tmp_path_factory.mktemp("survey")
    simulate_survey(Scenario(tows=90, hauls=14), seed=1).write(folder)
    land = shapely.Polygon(
        [(-12, 41), (2, 41), (2, 50), (-4, 50), (-4, 48.2), (-0.9, 46.5), (-1.2, 43.2), (-12, 43.2)]
    )
    (folder / "coast.geojson").write_text(shapely.to_geojson(land), encoding="utf-8")
    regions = json.loads((folder / "regions.geojson").read_text(encoding="utf-8"))
    for feature, name in zip(regions["features"], ("=1+1", "<i>Ría</i>, north"), strict=True):
        feature["properties"]["name"] = name
    (folder / "regions.geojson").write_text(json.dumps(regions), encoding="utf-8")
    tows = pd.read_csv(folder / "stations.csv")
    tows.loc[3, "temp"] = None
    tows.to_csv(folder / "stations.csv", index=False)
    return folder


@pytest.fixture(scope="session")
def read(survey_folder, sharing):
    def read(**changes):
        settings = {
            "name": AWKWARD_NAME,
            "year": 2024,
            "area": {
                "limits": "limits.geojson",
                "regions": "regions.geojson",
                "coast": "coast.geojson",
                "cell_km": 30,
            },
            "eggs": {"file": "stations.csv"},
            "ageing": {"incubation": "incubation.csv", "peak_hour": 19.0},
            "adults": {"file": "adults.csv"},
        }
        return sharing(depmgam.read_survey(settings | changes, folder=survey_folder))

    return read


@pytest.fixture(scope="session")
def result(read):
    return quiet_run(read(), replicates=20)


@pytest.fixture(scope="session")
def eggs_only(read):
    """No adults, regions or replicates, in another year and with mortality fixed."""
    area = {"limits": "limits.geojson", "coast": "coast.geojson", "cell_km": 30}
    eggs = {"file": "stations.csv", "mortality": 0.3}
    return quiet_run(read(name="Eggs alone", year=2023, area=area, eggs=eggs, adults=None), replicates=0)


@pytest.fixture(scope="session")
def written(result, tmp_path_factory):
    """A whole run folder, which no test may change."""
    folder = tmp_path_factory.mktemp("runs") / "año 2024"
    RunFolder(folder).write(result)
    return folder


@pytest.fixture(scope="session")
def contents():
    def contents(folder):
        """The visible files of a folder."""
        files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
        return {name: path.read_bytes() for name, path in files.items() if not name.startswith(".")}

    return contents
