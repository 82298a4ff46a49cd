import itertools
import json
import tomllib
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import depmgam
from depmgam.simulate import Scenario, simulate_survey

AWKWARD_NAME = (
    "Simulated <b>& $x_$ survey, with a name that runs on far past the width of any map we could draw"
)
AWKWARD_REGIONS = ("_south $x_$", "A northern region whose name is much too long for it")


@pytest.fixture(scope="session")
def make_run(tmp_path_factory):
    """Run a small simulated survey, after `edit` has changed its settings and the files in its folder."""

    def make(edit=None, *, replicates=0, **scenario):
        folder = tmp_path_factory.mktemp("survey")
        simulate_survey(Scenario(**{"tows": 120, "hauls": 15, **scenario}), seed=3).write(folder)
        settings = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
        settings["area"]["cell_km"] = 12
        if edit:
            edit(settings, folder)
        with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
            patch.chdir(folder)
            return depmgam.run(settings, replicates=replicates)

    return make


@pytest.fixture(scope="session")
def result(make_run):
    """A whole run, whose name and regions would be markup to a careless reader."""

    def rename(settings, folder):
        settings["name"] = AWKWARD_NAME
        boxes = (shapely.box(-8, 43, 0, 45.3), shapely.box(-8, 45.3, 0, 48))
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(box)}
            for name, box in zip(AWKWARD_REGIONS, boxes, strict=True)
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        (folder / "regions.geojson").write_text(text, encoding="utf-8")

    return make_run(rename, replicates=20, tows=200, hauls=25)


@pytest.fixture(scope="session")
def eggs_only(make_run):
    """No adults, replicates, regions, coast or spawning peak, and across 180°."""

    def move(settings, folder):
        del settings["adults"], settings["ageing"]["peak_hour"], settings["ageing"]["peak_sd"]
        settings["area"] = {"cell_km": 12}
        tows = pd.read_csv(folder / "stations.csv")
        tows.assign(lon=(tows["lon"] + 3) % 360 - 180, lat=tows["lat"] - 10).to_csv(
            folder / "stations.csv", index=False
        )

    return make_run(move)


@pytest.fixture(scope="session")
def styled():
    """A result with other `[report]` settings."""

    def change(result, **options):
        report = result.settings.report.model_copy(update=options)
        return replace(result, settings=result.settings.model_copy(update={"report": report}))

    return change


@pytest.fixture
def ax():
    return Figure(figsize=(6.3, 6.3), layout="constrained").add_subplot()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def drawn():
    """The artists of an axes that have this id."""
    return lambda ax, gid: [artist for artist in ax.get_children() if artist.get_gid() == gid]


@pytest.fixture(scope="session")
def printed():
    """Each piece of text that a figure prints, with its box in pixels."""

    def render(figure):
        found, draw = [], Text.draw

        def record(text, renderer):
            draw(text, renderer)
            if text.get_visible() and text.get_text().strip():
                found.append((text.get_text(), Text.get_window_extent(text, renderer).frozen(), text))

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Text, "draw", record)
            FigureCanvasAgg(figure).draw()
        return found

    return render


@pytest.fixture(scope="session")
def layout_faults(printed):
    """What would need retouching: the wrong size, small print, and text that is cut off or overlaps."""

    def faults(figure, wanted_cm=16):
        texts, page = printed(figure), figure.bbox.padded(0.5)
        width, height = figure.get_size_inches() * 2.54
        found = (
            []
            if np.isclose(width, wanted_cm) and height <= (20.5 if wanted_cm >= 16 else 23.5)
            else [f"{width:.1f} by {height:.1f} cm"]
        )
        found += [f"small: {words}" for words, _, text in texts if text.get_fontsize() < 6.5]
        found += [f"cut: {words}" for words, box, _ in texts if page.count_contains(box.corners()) < 4]
        return found + [
            f"overlap: {one[0]} / {other[0]}"
            for one, other in itertools.combinations(texts, 2)
            if one[1].padded(-1).overlaps(other[1].padded(-1))
        ]

    return faults
