from dataclasses import replace
from inspect import signature

import matplotlib.pyplot as plt
import numpy as np
import pytest

from depmgam import InputError, report
from depmgam.assessment import plan_survey
from depmgam.report.figures.charts.coast import places_along

OF_A_RESULT = {
    name
    for name in report.__all__
    if name.startswith("plot_") and "result" in signature(getattr(report, name)).parameters
}


def estimates(result, quantity, method="gam"):
    return result.estimates.query("quantity == @quantity and method == @method").set_index("region")


@pytest.mark.parametrize(
    "name", sorted(OF_A_RESULT - {"plot_by_weight", "plot_season", "plot_periods", "plot_sampler"})
)
def test_each_plot_draws_on_the_axes_given_and_returns_them(result, ax, name):
    age = [1] * (name == "plot_age_map")
    assert getattr(report, name)(result, *age, ax=ax) is ax
    assert ax.has_data() and plt.get_fignums() == []


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plot_fecundity", "no fecundity line"),
        ("plot_maturity", "no maturity ogive"),
        ("plot_at_age", "no numbers at age"),
        ("plot_along_coast", "no coast"),
        ("plot_replicates", "no replicates"),
        ("plot_variance", "with 100 replicates"),
        ("plot_plan", "with 100 replicates"),
        ("plot_season", "no curve of a season"),
        ("plot_periods", "no periods"),
    ],
)
def test_a_plot_of_what_the_run_lacks_says_so(eggs_only, name, message):
    with pytest.raises(InputError, match=message):
        getattr(report, name)(eggs_only)
    assert plt.get_fignums() == []


@pytest.mark.parametrize("quantity", ["ssb", "egg_production"])
def test_the_bars_along_the_coast_add_up_to_each_regions_total(result, ax, quantity):
    report.plot_along_coast(result, quantity, ax=ax)
    sums = [sum(bar.get_width() * bar.get_height() for bar in bars) for bars in ax.containers]
    np.testing.assert_allclose(sums, estimates(result, quantity)["estimate"][list(result.geometry.regions)])


def test_a_marked_distance_along_the_coast_is_at_that_distance(result):
    along = result.grid["along"].quantile([0.2, 0.5, 0.8]).to_numpy()
    places = places_along(result, along)
    np.testing.assert_allclose(result.geometry.locate(places["lon"], places["lat"])["along"], along, atol=1)


def test_the_stages_drawn_add_up_to_one_until_hatching_begins(result, ax, drawn):
    report.plot_development(result, ax=ax)
    curves = np.array([drawn(ax, f"stage_{stage}")[0].get_ydata() for stage in range(1, 12)])
    np.testing.assert_allclose(curves.sum(axis=0)[:50], 1, atol=2e-3)
    assert (np.diff(curves.argmax(axis=1)) > 0).all()
    assert [text.get_text() for text in ax.texts] == [str(stage) for stage in range(1, 12)]


def test_a_temperature_that_the_run_did_not_keep_is_refused_with_those_it_did(result):
    with pytest.raises(InputError, match="at 10, 14, 18 °C, not at 11"):
        report.plot_development(result, 11)


def test_cohorts_that_follow_the_model_exactly_lie_on_the_mortality_curve(result, ax, drawn):
    p0, rate = (estimates(result, name)["estimate"]["all"] for name in ("p0", "mortality"))
    cohorts = result.tables["cohorts"]
    exact = cohorts.assign(n=cohorts["efarea"] * cohorts["p0"] * np.exp(-rate * cohorts["age"]))
    report.plot_mortality(replace(result, tables={**result.tables, "cohorts": exact}), ax=ax)
    for line in (drawn(ax, "curve")[0], ax.containers[0].lines[0]):
        age, density = line.get_xydata().T.astype(float)
        np.testing.assert_allclose(density, p0 * np.exp(-rate * age), rtol=0.01)


def test_the_fecundity_plot_shows_every_batch_count_and_the_line(result, ax):
    counts, line = report.plot_fecundity(result, ax=ax).lines
    np.testing.assert_array_equal(counts.get_ydata(), result.tables["batch_counts"]["batch_fecundity"])
    np.testing.assert_array_equal(line.get_ydata(), result.tables["fecundity_line"]["fit"])


def test_the_ogive_crosses_one_half_at_l50(result, ax, drawn):
    length, share = drawn(report.plot_maturity(result, ax=ax), "ogive")[0].get_xydata().T
    half = result.tables["maturity_ogive"].set_index("quantity")["estimate"]["length_at_50"]
    assert np.interp(half, length, share) == pytest.approx(0.5, abs=0.005)


def test_the_bars_of_biomass_at_age_add_up_to_ssb(result, ax):
    report.plot_at_age(result, "biomass", ax=ax)
    bars = next(bars for bars in ax.containers if bars.get_label() == "GAM")
    assert sum(bars.datavalues) == pytest.approx(estimates(result, "ssb")["estimate"]["all"])


@pytest.mark.parametrize("method", ["gam", "traditional"])
def test_each_estimate_and_interval_is_in_the_row_of_its_region(result, ax, drawn, method):
    report.plot_estimates(result, ax=ax)
    rows = estimates(result, "ssb", method).loc[["all", *result.geometry.regions]]
    value, row = drawn(ax, method)[0].get_xydata().T
    limits = np.array(drawn(ax, f"{method} interval")[0].get_segments())[:, :, 0]
    np.testing.assert_array_equal(np.c_[value, limits], rows[["estimate", "lower", "upper"]])
    assert row.round().tolist() == [0, 1, 2] and ax.get_yticklabels()[0].get_text() == "Whole survey"


def test_shortened_ticks_and_their_unit_give_back_the_value(result, ax):
    report.plot_estimates(result, "egg_production", ax=ax)
    assert ax.get_xlabel() == "Egg production (10¹² eggs/day)"
    np.testing.assert_allclose(
        [float(tick.get_text()) * 1e12 for tick in ax.get_xticklabels()], ax.get_xticks()
    )


def test_the_histogram_holds_every_replicate_that_did_not_fail_however_wild(result, ax, drawn):
    replicates = result.replicates.copy()
    first, second = replicates.query("method == 'gam' and region == 'all'").index[:2]
    replicates.loc[first, "ssb"], replicates.loc[second, ["ssb", "failure"]] = 1e8, (np.nan, "no fit")
    report.plot_replicates(replace(result, replicates=replicates), ax=ax)
    assert drawn(ax, "gam")[0].get_data().values.sum() == 19
    assert ax.get_xlim()[1] >= 1e8


def test_the_bars_of_variance_are_the_shares_of_their_sources(result, ax):
    report.plot_variance(result, ax=ax)
    shown = dict(
        zip((tick.get_text() for tick in ax.get_yticklabels()), ax.containers[0].datavalues, strict=True)
    )
    assert shown["Spawning fraction, S"] == result.tables["variance"].set_index("source")["share"]["S"]
    assert sum(shown.values()) == pytest.approx(1)


def test_the_plan_has_a_line_of_the_predicted_cvs_for_each_number_of_hauls(result, ax):
    report.plot_plan(result, tows=np.array([100, 200, 400]), hauls=[25, 50], ax=ax)
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    plan = plan_survey(result, tows=[100, 200, 400], hauls=[50])
    np.testing.assert_allclose(lines["50 hauls"], plan[["tows", "cv"]])
    np.testing.assert_allclose(lines["This survey"][0], lines["25 hauls"][1])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("plot_map", {"cv": "no"}),
        ("plot_map", {"quantity": ""}),
        ("plot_map", {"levels": "auto"}),
        ("plot_estimates", {"by_region": "North"}),
        ("plot_development", {"temp": "warm"}),
        ("plot_replicates", {"region": 1}),
        ("plot_series", {"quantity": "SSB"}),
    ],
)
def test_an_unknown_option_is_refused(result, name, options):
    with pytest.raises(InputError):
        getattr(report, name)(result, **options)


@pytest.mark.parametrize(("name", "options"), [("plot_replicates", {}), ("plot_map", {"cv": True})])
def test_the_quantities_that_a_refusal_offers_can_be_drawn(result, ax, name, options):
    with pytest.raises(InputError) as refusal:
        getattr(report, name)(result, "unknown", **options)
    offered = str(refusal.value).rstrip(".").partition("one of ")[2].split(", ")
    assert "ssb" in offered
    for quantity in offered:
        assert getattr(report, name)(result, quantity, ax=ax, **options) is ax
        ax.clear()
