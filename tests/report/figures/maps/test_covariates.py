import numpy as np
import pandas as pd
import pytest

from depmgam import InputError
from depmgam.report import plot_covariate, plot_map, plot_stations
from depmgam.report.figures.catalogue import run_figures


@pytest.fixture(scope="module")
def with_covariates(make_run):
    def edit(settings, folder):
        tows = pd.read_csv(folder / "stations.csv")
        tows["bottom"] = np.where(tows["lat"] > 45.5, "sand", "mud")
        tows.to_csv(folder / "stations.csv", index=False)
        settings["eggs"]["formula"] = "~ s(x, y, k=15) + s(log(depth), k=4) + bottom"
        del settings["adults"]

    return make_run(edit)


def test_each_covariate_is_mapped_as_the_model_saw_it(with_covariates, ax, drawn, layout_faults):
    [cells] = drawn(plot_covariate(with_covariates, "depth", ax=ax), "cells")
    np.testing.assert_array_equal(cells.get_array(), with_covariates.grid["depth"])
    figure = next(each.figure for each in run_figures(with_covariates) if each.name == "covariates")
    assert {ax.get_title("left") for ax in figure.axes} == {"Sea temperature", "depth", "bottom"}
    assert layout_faults(figure) == []
    with pytest.raises(InputError, match="Choose one of temp, "):
        plot_covariate(with_covariates, "salinity")


def test_the_methods_name_the_covariates_in_words(with_covariates):
    text = with_covariates.methods["Egg production"]
    assert "smooth functions of position and of log(depth), and an effect of bottom" in text


def test_the_shaded_area_is_the_positive_area_of_the_traditional_estimate(result, ax, drawn):
    [shaded] = drawn(plot_stations(result, ax=ax), "positive")
    tows = result.tables["tows"]
    estimate = result.estimates.query("region == 'all' and quantity == 'positive_area'")["estimate"].item()
    assert len(shaded.get_paths()) == tows["positive"].sum() < len(tows)
    assert tows["area"][tows["positive"]].sum() == pytest.approx(estimate, rel=0.03)


def test_each_region_is_named_inside_itself(with_covariates, ax, drawn):
    geometry = with_covariates.geometry
    names = drawn(plot_map(with_covariates, ax=ax), "region")
    x, y = np.transpose([name.get_position() for name in names])
    found = geometry.locate(*geometry.projection.inverse(x, y))["region"]
    assert [name.get_text() for name in names] == list(found) == list(geometry.regions)
