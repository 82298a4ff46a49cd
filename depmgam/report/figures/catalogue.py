"""Every figure that applies to a run or to a series of runs, with its caption."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from matplotlib.figure import Figure

from depmgam.report.figures import captions, change, diagnostics, panels
from depmgam.report.figures.charts import adults, eggs, samplers, spawners, uncertainty
from depmgam.report.figures.charts import series as by_year
from depmgam.report.figures.charts.coast import has_coast, plot_along_coast
from depmgam.report.figures.charts.estimates import plot_estimates, plot_year_totals
from depmgam.report.figures.maps.ages import age_maps, main_ages
from depmgam.report.figures.maps.layers import extent_of
from depmgam.report.figures.maps.series import period_maps, series_maps
from depmgam.report.figures.maps.stations import covariate_names, plot_stations, plot_survey_area
from depmgam.report.figures.maps.surfaces import has_cvs, plot_map
from depmgam.report.figures.printing import drawn
from depmgam.report.quantities import NAMES, has_eggs, main_method, main_quantity, totals_in, year_rows
from depmgam.results.change import common_totals, last_two_years
from depmgam.results.result import Result
from depmgam.results.series import Series
from depmgam.smoothing import Fit
from depmgam.survey.settings import PARAMETERS

# A figure's name, its caption, and how to draw it.
_Entry = tuple[str, str, Callable[[], Figure]]
_Item = TypeVar("_Item")
_PARAMETERS = ("mortality", "daily_fecundity", *PARAMETERS)
_MOST_REGIONS_IN_PANELS = 4
_IN_FRONT_WITHOUT_EGGS = {
    "adults": "lead",
    "fish_sizes": "data",
    "fecundity": "results",
    "maturity": "results",
}


@dataclass(frozen=True)
class RunFigure:
    """A figure, with the stem of its file's name and a caption in plain text.

    `section` says where a report shows it: "lead", "data", "results" or "reliability" in the main part, and
    "further", "hauls" or "diagnostics" in the annex. A series has more. Save the figure within
    `default_style()`.
    """

    name: str
    section: str
    caption: str
    figure: Figure


def run_figures(result: Result) -> Iterator[RunFigure]:
    """The figures that apply to this run, each drawn when it is asked for."""
    moved = {} if has_eggs(result) else _IN_FRONT_WITHOUT_EGGS
    for section, entries in (
        ("lead", _lead),
        ("data", _data),
        ("results", _results),
        ("reliability", _reliability),
        ("further", _further),
        ("hauls", _hauls),
        ("diagnostics", _diagnostics),
    ):
        for name, caption, draw in entries(result):
            yield RunFigure(name, moved.get(name, section), caption, drawn(result.settings.report, draw))


def series_figures(series: Series) -> Iterator[RunFigure]:
    """The figures of several results, in the last one's style."""
    results, settings = series.results, series.results[-1].settings.report
    main = main_quantity(*results)
    for section, entries in (
        ("lead", _totals_by_year(series)),
        ("change", _change(*pair) if (pair := last_two_years(series)) else ()),
        ("results", _parameters_by_year(series)),
        ("results", _maps_by_year(results, [main])),
        ("alone", _alone_and_joint(series)),
        ("retrospective", _retrospective(series)),
        ("further", _maps_by_year(results, [name for name in totals_in(*results) if name != main])),
    ):
        for name, caption, draw in entries:
            yield RunFigure(name, section, caption, drawn(settings, draw))


def change_figures(earlier: Result, later: Result) -> Iterator[RunFigure]:
    """The figures of the change between two results, in the later one's style."""
    for name, caption, draw in _change(earlier, later):
        yield RunFigure(name, "change", caption, drawn(later.settings.report, draw))


def _change(earlier: Result, later: Result) -> Iterator[_Entry]:
    plots = [
        partial(change.plot_change, earlier, later, name) for name in common_totals(earlier, later)[::-1]
    ]
    yield "change", captions.CHANGE, partial(panels.charts, plots, columns=2, row_cm=4.6)
    draw = partial(
        panels.one_map, later, partial(change.plot_change_map, earlier), extent=extent_of(earlier, later)
    )
    yield "change_map", captions.CHANGE_MAP, draw


def _lead(result: Result) -> Iterator[_Entry]:
    if "curve" in result.tables:
        yield "season", captions.SEASON, _chart(by_year.plot_season, result, 8.5)
    elif has_eggs(result):
        yield _surface(result, main_quantity(result))


def _data(result: Result) -> Iterator[_Entry]:
    if has_eggs(result):
        tows = partial(panels.one_map, result, plot_stations, bars="none")
        yield "stations", captions.stations(result), tows


def _results(result: Result) -> Iterator[_Entry]:
    if "period_grid" in result.tables:
        periods = result.tables["period_grid"]["period"].unique().tolist()
        for name, shown in _pages("periods", periods, result, 4, 9):
            yield name, captions.PERIODS, partial(period_maps, result, shown)
        yield _surface(result, main_quantity(result))
    if "ssb" in _totals(result) and "egg_production" in _totals(result):
        yield _surface(result, "egg_production")
    if "cohorts" in result.tables and eggs.stage_count(result) > 1:
        yield "mortality", captions.mortality(result), _chart(eggs.plot_mortality, result, 6)


def _reliability(result: Result) -> Iterator[_Entry]:
    if paired := samplers.paired_samplers(result):
        yield "sample_pairs", samplers.SAMPLE_PAIRS, _charts(samplers.plot_sampler, result, paired, row_cm=8)
    if _has_variance(result):
        draw = _chart(uncertainty.plot_variance, result, 1 + 0.45 * len(result.tables["variance"]))
        yield "variance", captions.variance(result), draw
    if (shares := eggs.stage_shares(result)) is not None:
        height = eggs.chart_height(shares["stage"].nunique())
        draw = _chart(eggs.plot_stages_by_hour, result, height, shrink=False)
        yield "stages_by_hour", captions.stages_by_hour(shares), draw


def _further(result: Result) -> Iterator[_Entry]:
    tables, totals = result.tables, _totals(result)
    if "p0" in result.grid:
        draw = partial(panels.one_map, result, plot_survey_area, bars="none")
        yield "survey_area", captions.area(result), draw
        for name, shown in _pages("covariates", covariate_names(result), result, 2, 4):
            yield name, captions.covariates(shown), partial(panels.covariate_maps, result, shown)
    if known := [name for name in totals if has_cvs(result, name)]:
        yield "cell_cv", captions.cell_cv(known), partial(panels.cv_maps, result, known)
    if captions.mortality_varies(result):
        yield "mortality_map", *_surface(result, "mortality")[1:]
    if any(name in result.fits for name in PARAMETERS):
        yield "adults", captions.adults(result), partial(panels.adult_maps, result)
    if "eggs" in result.fits:
        yield from _comparisons(result)
        yield from _parts_of_the_stock(result)
    if _has_variance(result) and "p0" in result.grid:
        yield "survey_plan", captions.plan(result), _chart(uncertainty.plot_plan, result, 7)
    if "development" in tables:
        yield "development", captions.development(result), partial(panels.development, result)
    if "fecundity_line" in tables:
        yield "fecundity", captions.fecundity(result), _chart(adults.plot_fecundity, result, 6.5)
    if "maturity_at_length" in tables:
        yield "maturity", captions.MATURITY, _chart(adults.plot_maturity, result, 6)


def _parts_of_the_stock(result: Result) -> Iterator[_Entry]:
    if has_coast(result):
        draw = _charts(plot_along_coast, result, _totals(result), row_cm=5, share="x name")
        yield "along_coast", captions.along_coast(_totals(result)), draw
    if "numbers_at_age" in result.tables:
        draw = _charts(adults.plot_at_age, result, ["number", "biomass"], columns=2, row_cm=5.5)
        yield "at_age", captions.AT_AGE, draw
    for name, shown in _pages("age_maps", main_ages(result), result, 4, 6):
        yield name, captions.AGE_MAPS, partial(age_maps, result, shown)
    if "biomass_by_weight" in result.tables:
        yield "by_weight", captions.BY_WEIGHT, _chart(adults.plot_by_weight, result, 7)


def _hauls(result: Result) -> Iterator[_Entry]:
    if sizes := adults.fish_sizes(result):
        draw = _charts(adults.plot_fish_sizes, result, sizes, columns=2, row_cm=4.6)
        yield "fish_sizes", captions.fish_sizes(sizes), draw
    if "follicles" in result.tables:
        yield "follicles", captions.FOLLICLES, _chart(spawners.draw_follicles_by_haul, result, 6)
    if "follicles_by_hour" in result.tables:
        kind, shown = spawners.follicle_kind(result), spawners.follicle_classes(result)
        row_cm = 6 if len(shown) < 3 else 3.6
        draw = _charts(spawners.draw_follicles_by_hour, result, shown, columns=3, row_cm=row_cm, share="x")
        yield "follicles_by_hour", captions.follicles_by_hour(kind), draw
    if against := spawners.spawning_panels(result):
        draw = _charts(spawners.draw_spawning, result, against, columns=2, row_cm=5.5)
        yield "spawning", captions.spawning(against), draw
    if len(spawners.aged_lengths(result)):
        yield "length_at_age", captions.LENGTH_AT_AGE, _chart(spawners.draw_length_at_age, result, 5.5)


def _has_variance(result: Result) -> bool:
    table = result.tables.get("variance")
    return "eggs" in result.fits and table is not None and bool(table["share"].notna().any())


def _comparisons(result: Result) -> Iterator[_Entry]:
    regions = len(result.geometry.regions)
    if not regions and "traditional" not in set(result.estimates["method"]):
        return
    draw = _charts(plot_estimates, result, totals_in(result), columns=2, row_cm=3 + 0.9 * regions, share="y")
    yield "estimates", captions.estimates(result, "The totals"), draw
    if "W" in result.grid:
        regions *= regions <= _MOST_REGIONS_IN_PANELS
        plot = partial(plot_estimates, by_region=regions > 0)
        draw = _charts(plot, result, _PARAMETERS, columns=2, row_cm=2.6 + 0.75 * regions, share="y")
        yield "parameters", captions.estimates(result, "Egg mortality and the adult parameters"), draw


def _diagnostics(result: Result) -> Iterator[_Entry]:
    wanted, method = (*totals_in(result), "mortality", "daily_fecundity"), main_method(result)
    if varying := [name for name in wanted if method in uncertainty.replicate_values(result, name)]:
        draw = _charts(uncertainty.plot_replicates, result, varying, columns=2, row_cm=5.5)
        yield "replicates", captions.replicates(result), draw
    if "mortality_sensitivity" in result.tables:
        draw = _chart(diagnostics.draw_mortality_sensitivity, result, 7)
        yield "mortality_sensitivity", captions.sensitivity(result), draw
    if "eggs" in result.fits:
        yield from _egg_diagnostics(result, result.fits["eggs"])
    if fitted := [name for name in PARAMETERS if name in result.fits]:
        draw = _charts(diagnostics.draw_adult_residuals, result, fitted, columns=2, row_cm=5.5)
        yield "adult_residuals", captions.ADULT_RESIDUALS, draw


def _egg_diagnostics(result: Result, fit: Fit) -> Iterator[_Entry]:
    for name, terms in _pages("egg_effects", fit.terms, result, 4, 6):
        draw = _charts(diagnostics.draw_effect, fit, terms, columns=2, row_cm=6.4 if len(terms) > 1 else 10)
        yield name, captions.EFFECTS, draw
    check = fit.check(position=("x", "y"))
    kinds = ["qq", "fitted", "histogram", *["variogram"] * (len(check.variogram) > 0)]
    draw = _charts(diagnostics.draw_egg_residuals, check, kinds, columns=2, row_cm=5.8)
    yield "egg_residuals", captions.EGG_RESIDUALS, draw
    draw = partial(panels.one_map, result, partial(diagnostics.draw_residual_map, check=check))
    yield "egg_residual_map", captions.residual_map(result), draw


def _totals_by_year(series: Series) -> Iterator[_Entry]:
    """Seasons get a row each, because a year may have several components."""
    results, main = series.results, main_quantity(*series.results)
    if "periods" not in results[0].tables:
        draw = _charts(by_year.plot_series, results, [main], heading=by_year.series_title(results))
        yield f"{main}_series", captions.series(results, main), draw
        return
    for name in totals_in(*results)[::-1]:
        rows = year_rows(series.estimates, results, name)["label"].nunique()
        draw = _charts(plot_year_totals, series, [name], row_cm=3 + 1.1 * rows)
        yield name, f"{NAMES[name]} by both methods, with 95% intervals.", draw


def _parameters_by_year(series: Series) -> Iterator[_Entry]:
    results, main = series.results, main_quantity(*series.results)
    estimated = set(series.estimates.dropna(subset="estimate")["quantity"]) - {main}
    names = [name for name in ("egg_production", "area", *_PARAMETERS) if name in estimated]
    for name, shown in _pages("parameter_series", names, results[-1], 4, 8):
        row_cm = 4.4 if len(shown) > 2 else 6.5
        draw = _charts(by_year.plot_series, results, shown, columns=2, row_cm=row_cm, share="x")
        yield name, captions.parameter_series(results, main), draw
    if _estimates_mortality(series) and series.tables["mortality"]["temperature"].notna().any():
        draw = _chart(by_year.plot_mortality_by_temperature, series, 7)
        yield "mortality_by_temperature", captions.MORTALITY_BY_TEMPERATURE, draw
    if "distribution" in series.tables:
        draw = _stack(by_year.plot_distribution, series, list(by_year.DISTRIBUTION))
        yield "distribution", captions.DISTRIBUTION, draw


def _maps_by_year(results: Sequence[Result], quantities: Sequence[str]) -> Iterator[_Entry]:
    labels = dict(zip(results, by_year.run_labels(results), strict=True))
    for quantity in quantities:
        runs = {result: label for result, label in labels.items() if quantity in result.grid}
        for name, shown in _pages(f"{quantity}_maps", list(runs), results[-1], 4, 12):
            draw = partial(series_maps, runs, shown, quantity, by_year.series_title(list(runs)))
            yield name, captions.series_maps(list(runs), quantity), draw


def _alone_and_joint(series: Series) -> Iterator[_Entry]:
    if "alone" in series.tables and len(series.results) > 1:
        draw = _stack(by_year.plot_alone_and_joint, series, _revised(series))
        yield "alone_and_joint", captions.ALONE_AND_JOINT, draw


def _retrospective(series: Series) -> Iterator[_Entry]:
    if "retrospective" in series.tables:
        peeled = series.tables["retrospective"].groupby("quantity")["last_year"].nunique()
        if shown := [name for name in _revised(series) if peeled.get(name, 0) > 1]:
            yield "retrospective", captions.RETROSPECTIVE, _stack(by_year.plot_retrospective, series, shown)


def _estimates_mortality(series: Series) -> bool:
    return "mortality" in series.tables and bool((series.tables["mortality"]["se"] > 0).any())


def _revised(series: Series) -> list[str]:
    """What the other years can change."""
    return [main_quantity(*series.results), *["mortality"] * _estimates_mortality(series)]


def _pages(
    name: str, items: Sequence[_Item], result: Result, most_if_narrow: int, most: int
) -> Iterator[tuple[str, Sequence[_Item]]]:
    """The name of each page of a figure, and its even share of the items."""
    pages = -(-len(items) // (most_if_narrow if result.settings.report.narrow else most))
    for page, own in enumerate(np.array_split(range(len(items)), pages) if items else (), 1):
        yield name + f"_{page}" * (page > 1), [items[at] for at in own]


def _surface(result: Result, quantity: str) -> _Entry:
    plot = partial(plot_map, quantity=quantity)
    return quantity, captions.surface(result, quantity), partial(panels.one_map, result, plot)


def _chart(plot: panels.Plot, source: object, height_cm: float, **layout: Any) -> Callable[[], Figure]:
    return partial(panels.charts, [partial(plot, source)], row_cm=height_cm, **layout)


def _charts(plot: panels.Plot, source: object, each: Sequence[str], **layout: Any) -> Callable[[], Figure]:
    return partial(panels.charts, [partial(plot, source, name) for name in each], **layout)


def _stack(plot: panels.Plot, series: Series, each: Sequence[str]) -> Callable[[], Figure]:
    return _charts(plot, series, each, row_cm=7 if len(each) == 1 else 4.4, share="x")


def _totals(result: Result) -> list[str]:
    """Those that have a map, with the eggs first."""
    return [name for name in totals_in(result)[::-1] if name in result.grid]
