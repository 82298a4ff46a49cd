from dataclasses import replace

import numpy as np
import pytest

from depmgam import InputError
from depmgam.report import join_runs, plot_series
from depmgam.report.figures.catalogue import series_figures
from depmgam.report.figures.charts.series import run_labels


def scaled(result, year, factor):
    """The same survey in another year, with `factor` times the biomass."""
    estimates = result.estimates.copy()
    estimates.loc[estimates["quantity"] == "ssb", ["estimate", "lower", "upper"]] *= factor
    return replace(
        result, year=year, estimates=estimates, grid=result.grid.assign(ssb=factor * result.grid["ssb"])
    )


def test_a_series_runs_in_order_of_year_with_a_gap_where_adults_are_missing(result, eggs_only, ax, drawn):
    runs = [scaled(result, 2023, 3), replace(eggs_only, year=2020), scaled(result, 2017, 1)]
    year, ssb = drawn(plot_series(runs, ax=ax), "gam")[0].get_xydata().T
    assert year.round().tolist() == [2017, 2020, 2023]
    np.testing.assert_allclose(ssb / ssb[0], [1, np.nan, 3])
    assert ax.get_ylim()[0] == 0 and ax.get_xlabel() == "Year"


def test_the_maps_of_a_series_share_one_frame_and_one_scale(result, drawn, layout_faults):
    figures = {
        each.name: each.figure
        for each in series_figures(join_runs([scaled(result, 2021, 10), scaled(result, 2020, 1)]))
    }
    assert list(figures) == [
        "ssb_series",
        "change",
        "change_map",
        "parameter_series",
        "ssb_maps",
        "egg_production_maps",
    ]
    first, second = figures["ssb_maps"].axes
    (lean,), (rich,) = drawn(first, "cells"), drawn(second, "cells")
    assert first.get_title("left").startswith("2020") and first.axis() == second.axis()
    assert lean.norm is rich.norm
    np.testing.assert_allclose(rich.get_array(), 10 * lean.get_array())
    assert [fault for figure in figures.values() for fault in layout_faults(figure)] == []


def test_a_long_series_is_mapped_over_several_legible_pages(eggs_only, layout_faults):
    figures = list(series_figures(join_runs(replace(eggs_only, year=year) for year in range(2000, 2013))))
    assert [len(each.figure.axes) for each in figures if "maps" in each.name] == [7, 6]
    assert len({each.name for each in figures}) == len(figures)
    assert [fault for each in figures for fault in layout_faults(each.figure)] == []


@pytest.mark.parametrize(
    ("runs", "labels"),
    [
        ([(2019, "Mackerel"), (2022, "Horse mackerel")], ["2019", "2022"]),
        ([(2019, "Mackerel, period 3"), (2019, "Mackerel, period 4")], ["period 3", "period 4"]),
        ([(2019, "Sardine"), (2019, "Sardine"), (2020, "Sardine")], ["2019 (1)", "2019 (2)", "2020"]),
        ([(2019, "Spring"), (None, "Autumn")], ["2019 Spring", "Autumn"]),
        ([(None, "Sardine"), (None, "Sardine")], ["Run (1)", "Run (2)"]),
    ],
)
def test_runs_are_labelled_by_what_tells_them_apart(result, runs, labels):
    assert run_labels([replace(result, year=year, name=name) for year, name in runs]) == labels


def test_a_series_of_nothing_is_refused(result):
    with pytest.raises(InputError, match="at least one run"):
        plot_series([])
    with pytest.raises(InputError, match='"ssb" for a region "West"'):
        plot_series([result], region="West")
