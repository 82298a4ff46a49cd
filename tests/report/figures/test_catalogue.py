import io
import re
import warnings

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
import pytest

import depmgam
from depmgam.report.figures.catalogue import run_figures
from depmgam.report.figures.style import default_style

ALWAYS = {"egg_production", "stations", "survey_area", "development", "covariates"}
NEED_REPLICATES = {"cell_cv", "variance", "survey_plan", "replicates"}
NEED_HAULS = {
    "adults",
    "adult_residuals",
    "fecundity",
    "maturity",
    "at_age",
    "fish_sizes",
    "spawning",
    "length_at_age",
    "follicles",
    "age_maps",
}
NEED_EGGS = {
    "mortality",
    "stages_by_hour",
    "along_coast",
    "estimates",
    "parameters",
    "egg_effects",
    "egg_residuals",
    "egg_residual_map",
}
PURE_NUMBERS = re.compile("residual|quantile|number of|share of|CV|density$|semivariance", re.IGNORECASE)


def by_name(result):
    with warnings.catch_warnings(action="error"):
        return {each.name: each for each in run_figures(result)}


def faulty(figures, layout_faults):
    return {name: faults for name, each in figures.items() if (faults := layout_faults(each.figure))}


@pytest.fixture(scope="module")
def figures(result):
    return by_name(result)


def test_a_whole_run_has_every_figure_and_leads_with_ssb(figures):
    assert set(figures) == {"ssb"} | ALWAYS | NEED_REPLICATES | NEED_HAULS | NEED_EGGS
    assert [name for name, each in figures.items() if each.section == "lead"] == ["ssb"]
    assert sum(each.section not in ("further", "hauls", "diagnostics") for each in figures.values()) <= 9


def test_no_text_is_small_cut_off_or_overlapping(figures, layout_faults):
    assert faulty(figures, layout_faults) == {}


def test_every_axis_and_colour_bar_has_a_unit_or_is_a_pure_number(figures):
    axes = [each for item in figures.values() for ax in item.figure.axes for each in (ax, *ax.child_axes)]
    labels = {label.strip() for ax in axes for label in (ax.get_xlabel(), ax.get_ylabel())} - {""}
    assert len(labels) > 30
    assert [label for label in labels if not label.endswith(")") and not PURE_NUMBERS.search(label)] == []
    assert all(ax.get_ylabel() for ax in axes if ax.get_label() == "colour bar")


def test_captions_are_sentences_and_the_lead_names_the_survey(figures, result):
    assert all(each.caption.endswith(".") and "nan" not in each.caption.split() for each in figures.values())
    assert figures["ssb"].caption.startswith(result.name)


@pytest.mark.parametrize("name", ["ssb", "survey_area", "along_coast", "estimates"])
def test_users_text_is_printed_as_typed(figures, name):
    with default_style(), mpl.rc_context({"svg.fonttype": "none"}):
        figures[name].figure.savefig(svg := io.StringIO(), format="svg")
    assert ("&lt;b&gt;&amp; $x_$" if name == "ssb" else "_south $x_$") in svg.getvalue()


def test_a_pdf_embeds_truetype_fonts(figures):
    with default_style():
        figures["ssb"].figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue()


def test_the_users_matplotlib_settings_neither_change_nor_matter(eggs_only):
    def first_as_png():
        figure = next(run_figures(eggs_only)).figure
        with default_style():
            figure.savefig(png := io.BytesIO(), format="png", dpi=40)
        return png.getvalue()

    plain = first_as_png()
    with mpl.rc_context(
        {"font.size": 20, "axes.facecolor": "black", "savefig.bbox": "tight", "text.usetex": True}
    ):
        before = dict(mpl.rcParams)
        assert first_as_png() == plain
        assert dict(mpl.rcParams) == before
    assert plt.get_fignums() == []


def test_eggs_alone_in_the_open_ocean_lead_with_production(eggs_only, layout_faults):
    figures = by_name(eggs_only)
    assert set(figures) == ALWAYS | NEED_EGGS - {"along_coast", "parameters"}
    assert figures["egg_production"].section == "lead"
    assert faulty(figures, layout_faults) == {}


def test_a_survey_with_no_egg_maps_zero_and_says_why(make_run):
    def empty(settings, folder):
        tows = pd.read_csv(folder / "stations.csv")
        tows[list(tows.filter(regex="stage_|disintegrated"))] = 0
        tows.to_csv(folder / "stations.csv", index=False)

    figures = by_name(make_run(empty, replicates=5))
    assert {"ssb"} | ALWAYS <= set(figures) and not set(figures) & (NEED_EGGS | NEED_REPLICATES)
    assert "SSB: 0 t, as no egg was caught" in figures["ssb"].figure.axes[0].get_title("left")


def test_given_values_are_not_mapped_but_a_varying_mortality_is(make_run):
    def edit(settings, folder):
        settings["eggs"] |= {"estimator": "cohorts", "mortality": "~ temp"}
        settings["adults"] |= {"R": {"value": 0.5}, "S": {"value": 0.1, "cv": 0.1}}

    figures = by_name(make_run(edit))
    assert [ax.get_title("left")[-1] for ax in figures["adults"].figure.axes] == ["W", "F"]
    assert "R and S are given" in figures["adults"].caption
    assert "mortality_map" in figures and not set(figures) & NEED_REPLICATES


def test_an_impossible_mortality_gets_a_figure_of_the_totals_at_fixed_rates(make_run):
    def more_old_eggs(settings, folder):
        del settings["adults"]
        tows = pd.read_csv(folder / "stations.csv")
        tows[[f"stage_{stage}" for stage in range(7, 12)]] *= 5
        tows.to_csv(folder / "stations.csv", index=False)

    result = make_run(more_old_eggs, tows=40, mortality=0)
    fixed, estimated = by_name(result)["mortality_sensitivity"].figure.axes[0].lines
    assert list(fixed.get_ydata()) == list(result.tables["mortality_sensitivity"]["egg_production"])
    assert estimated.get_xdata()[0] < 0


@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_the_real_mackerel_survey_needs_no_retouching(validation_data, layout_faults):
    figures = by_name(depmgam.run(validation_data / "ices-mackerel" / "survey.toml", replicates=5))
    assert "mortality" not in figures  # one stage cannot show a decline with age
    assert len(figures["development"].figure.axes) == 1
    assert faulty(figures, layout_faults) == {}
