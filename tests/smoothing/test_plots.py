import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely

from depmgam import InputError, delta_gam, gam
from depmgam.report.figures import gam_plots


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_curve_and_its_band_are_the_effects_table(tows):
    fit = gam("count ~ s(y)", tows, family="nb")
    given = plt.figure().add_subplot()
    assert gam_plots.plot_effect(fit, "s(y)", ax=given) is given
    table = fit.effect("s(y)")
    np.testing.assert_allclose(given.lines[0].get_xydata(), table["fit"].reset_index())
    band = given.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((table["lower"].min(), table["upper"].max()))


def test_a_surface_is_the_right_way_round_and_blank_far_from_the_data(tows):
    data = tows[(tows["x"] < 50) | (tows["y"] < 100)]
    fit = gam("I(x + sin(y)) ~ s(x, y)", data)
    values = gam_plots.plot_surface(fit, "s(x,y)").collections[0].get_array()
    assert values.mask[-1, -1]
    assert values.mask.mean() == pytest.approx(0.4 * 0.4, abs=0.04)
    assert values[10, -2] - values[10, 1] > 80


def test_every_kind_of_term_gets_a_panel_and_names_stay_text(simulated):
    data = simulated.replace({"group": {"east": "$x_$"}})
    formula = 'normal ~ group * b + s(c, by=group, k=5) + te(a, hour, noise, k=3) + s(vessel, bs="re")'
    fit = gam(formula, data, method="REML")
    figure = gam_plots.plot_effects(fit)
    figure.draw_without_rendering()
    titles = [ax.get_title() for ax in figure.axes if ax.get_title()]
    assert len(titles) == len(fit.terms) == 8
    assert any("at noise = " in title for title in titles)


def test_the_check_is_drawn_with_a_map_and_variogram_only_if_it_has_positions(egg_fit, tows):
    labels = [ax.get_ylabel() for ax in gam_plots.plot_check(egg_fit).axes]
    assert {"y", "Semivariance / variance"} <= set(labels)
    flat = gam("count ~ age", tows)
    assert [ax.get_ylabel() for ax in gam_plots.plot_check(flat).axes][-1] == "Density"
    with pytest.raises(InputError, match="needs positions"):
        gam_plots.plot_variogram(flat)
    assert (
        len(gam_plots.plot_residuals(flat.check(position=("x", "y")), "map").collections[0].get_offsets())
        == 400
    )


def test_a_soap_film_is_blank_on_land_and_a_factor_smooth_has_a_curve_or_a_panel_for_each_level(simulated):
    sea = shapely.box(0, 0, 1, 1).difference(shapely.box(0.4, 0, 0.6, 0.5))
    data = simulated[shapely.contains_xy(sea, simulated["a"], simulated["c"])]
    formula = (
        'normal ~ s(a, c, bs="so", xt=list(bnd=sea, n.knots=10)) + s(b, factor(trials), bs="fs", k=3)'
        ' + s(b, noise, group, bs="fs", k=5) + poly(hour, 2)'
    )
    figure = gam_plots.plot_effects(gam(formula, data, method="REML", env={"sea": sea}))
    panels = {ax.get_title().split(", edf")[0]: ax for ax in figure.axes if ax.get_title()}
    assert panels["s(a,c)"].collections[0].get_array().mask.mean() == pytest.approx(0.1, abs=0.03)
    assert len(panels["s(b,factor(trials))"].lines) == 16 + 2
    assert {"poly(hour, 2)", "s(b,noise,group) at group = west"} < set(panels) and len(panels) == 6


def test_a_delta_model_has_a_panel_for_each_part_with_its_own_scale_and_rows(tows):
    fit = delta_gam("count ~ s(y)", tows, family="nb")
    presence, positive = gam_plots.plot_effects(fit).axes
    assert (presence.get_ylabel(), positive.get_ylabel()) == ("Effect (logit scale)", "Effect (log scale)")
    assert positive.get_title().startswith("positive: s(y), edf")
    assert [len(ax.lines[1].get_xdata()) for ax in (presence, positive)] == [400, (tows["count"] > 0).sum()]
