import json
from pathlib import Path

import pandas as pd
import pytest

from depmgam import DepmWarning, InputError, gam

CASES = json.loads((Path(__file__).parent / "reference" / "egg_surveys.json").read_text(encoding="utf-8"))


@pytest.fixture
def mackerel(validation_data):
    return pd.read_csv(validation_data / "gamair" / "mack.csv")


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['data']}-{case['family']}")
def test_fits_of_real_egg_surveys_are_mgcvs(case, validation_data):
    data = pd.read_csv(validation_data / "gamair" / case["data"])
    fit = gam(case["formula"], data, family=case["family"], method=case["method"])
    ours = {"edf": fit.edf, "scale": fit.scale, "deviance": fit.deviance, "total": fit.fitted.sum()}
    ours["mean_se"] = fit.predict(type="link", se=True)["se"].mean()
    assert ours == pytest.approx(case["mgcv"], rel=2e-3)


def test_the_304_tows_without_salinity_are_counted_and_reported(mackerel):
    with pytest.warns(DepmWarning, match=r"330 of 634 rows.*salinity in 304"):
        fit = gam("egg.count ~ s(salinity)", mackerel, family="tw")
    assert fit.dropped.equals(mackerel.index[mackerel["salinity"].isna()])


def test_grid_cells_of_zero_depth_are_named_and_no_total_skips_them(mackerel, validation_data):
    cells = pd.read_csv(validation_data / "gamair" / "mackp.csv")
    fit = gam("egg.count ~ s(log(b.depth))", mackerel, family="tw")
    dry = cells.index[cells["b.depth"] == 0]
    for use in (fit.predict, fit.total, fit.model_matrix, fit.draws):
        with pytest.raises(InputError, match=rf"log\(b.depth\).* {len(dry)} rows \({dry[0]}, .*b.depth is 0"):
            use(cells)
