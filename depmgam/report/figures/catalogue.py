"""Every figure that applies to a run or to a series of runs, with its caption."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from depmgam.report.figures import captions, diagnostics, panels
from depmgam.report.figures.charts.adults import (
    fish_sizes,
    plot_at_age,
    plot_by_weight,
    plot_fecundity,
    plot_fish_sizes,
    plot_maturity,
)
from depmgam.report.figures.charts.coast import has_coast, plot_along_coast
from depmgam.report.figures.charts.eggs import plot_mortality, stage_count
from depmgam.report.figures.charts.estimates import plot_estimates
from depmgam.report.figures.charts.series import (
    in_order,
    plot_series,
    run_labels,
    series_quantity,
    series_title,
)
from depmgam.report.figures.charts.stages import chart_height, plot_stages_by_hour, stage_shares
from depmgam.report.figures.charts.uncertainty import (
    plot_plan,
    plot_replicates,
    plot_variance,
    replicate_values,
)
from depmgam.report.figures.maps.covariates import covariate_names
from depmgam.report.figures.maps.series import series_maps
from depmgam.report.figures.maps.stations import plot_stations, plot_survey_area
from depmgam.report.figures.maps.surfaces import has_cvs, plot_map
from depmgam.report.figures.printing import drawn, turn_grey
from depmgam.report.figures.style import default_style, printed_as
from depmgam.report.quantities import has_eggs, main_quantity
from depmgam.results.result import Result
from depmgam.smoothing import Fit
from depmgam.survey.settings import PARAMETERS

# A figure's name, its caption, and how to draw it.
_Entry = tuple[str, str, Callable[[], Figure]]
_PARAMETERS = ("mortality", "daily_fecundity", *PARAMETERS)
_MOST_REGIONS_IN_PANELS = 4


@dataclass(frozen=True)
class RunFigure:
    """A figure, with the stem of its file's name and a caption in plain text.

    `section` says where a report shows it: "lead", "data", "results" or "reliability" in the main part, and
    "further" or "diagnostics" in the annex. A series has more. Save the figure within `default_style()`.
    """

    name: str
    section: str
    caption: str
    figure: Figure


def run_figures(result: Result) -> Iterator[RunFigure]:
    """The figures that apply to this run, each drawn when it is asked for."""
    sections = {
        "lead": _lead,
        "data": _data,
        "results": _results,
        "reliability": _reliability,
        "further": _further,
        "diagnostics": _diagnostics,
    }
    if not has_eggs(result):
        sections = {
            "lead": _adult_maps,
            "data": _fish,
            "results": _reproduction,
            "diagnostics": _adult_residuals,
        }
    for section, entries in sections.items():
        for name, caption, draw in entries(result):
            yield RunFigure(name, section, caption, drawn(result.settings.report, draw))


def series_figures(results: Sequence[Result]) -> Iterator[RunFigure]:
    """SSB and its parameters by year, and the maps of all years on one scale, in the last year's style."""
    results = in_order(results)
    main, estimated, settings = series_quantity(results), _estimated(*results), results[-1].settings.report
    draw = _charts(plot_series, results, [main], heading=series_title(results))
    yield RunFigure(f"{main}_series", "lead", captions.series(results, main), drawn(settings, draw))
    names = [name for name in ("egg_production", "area", *_PARAMETERS) if name in estimated - {main}]
    for page, shown in _pages(names, 4 if settings.narrow else 8):
        row_cm = 4.4 if len(shown) > 2 else 6.5
        draw = _charts(plot_series, results, shown, columns=2, row_cm=row_cm, share="x")
        caption = captions.parameter_series(results, main)
        yield RunFigure(_paged("parameter_series", page), "results", caption, drawn(settings, draw))

    for quantity in (name for name in ("ssb", "egg_production") if name in estimated):
        mapped = [pair for pair in zip(results, run_labels(results), strict=True) if quantity in pair[0].grid]
        runs, labels = zip(*mapped, strict=True)
        with default_style(), printed_as(settings):
            pages = list(series_maps(runs, labels, quantity, series_title(runs)))
        for page, figure in enumerate(pages, 1):
            if settings.greyscale:
                turn_grey(figure)
            caption, section = captions.series_maps(runs, quantity), "maps" if quantity == main else "further"
            yield RunFigure(_paged(f"{quantity}_maps", page), section, caption, figure)


def _lead(result: Result) -> Iterator[_Entry]:
    yield _surface(result, main_quantity(result))


def _data(result: Result) -> Iterator[_Entry]:
    yield "stations", captions.stations(result), partial(panels.one_map, result, plot_stations, bars="none")
    for page, shown in _pages(covariate_names(result), 2 if result.settings.report.narrow else 4):
        yield (
            _paged("covariates", page),
            captions.covariates(shown),
            partial(panels.covariate_maps, result, shown),
        )
    yield from _fish(result)


def _fish(result: Result) -> Iterator[_Entry]:
    if sizes := fish_sizes(result):
        draw = _charts(plot_fish_sizes, result, sizes, columns=2, row_cm=4.6)
        yield "fish_sizes", captions.fish_sizes(sizes), draw


def _adult_maps(result: Result) -> Iterator[_Entry]:
    if any(name in result.fits for name in PARAMETERS):
        yield "adults", captions.adults(result), partial(panels.adult_maps, result)


def _reproduction(result: Result) -> Iterator[_Entry]:
    if "fecundity_line" in result.tables:
        yield "fecundity", captions.fecundity(result), _chart(plot_fecundity, result, 6.5)
    if "maturity_at_length" in result.tables:
        yield "maturity", captions.MATURITY, _chart(plot_maturity, result, 6)


def _adult_residuals(result: Result) -> Iterator[_Entry]:
    if fitted := [name for name in PARAMETERS if name in result.fits]:
        draw = _charts(diagnostics.draw_adult_residuals, result, fitted, columns=2, row_cm=5.5)
        yield "adult_residuals", captions.ADULT_RESIDUALS, draw


def _results(result: Result) -> Iterator[_Entry]:
    if main_quantity(result) == "ssb":
        yield _surface(result, "egg_production")
    if "cohorts" in result.tables and stage_count(result) > 1:
        yield "mortality", captions.mortality(result), _chart(plot_mortality, result, 6)


def _reliability(result: Result) -> Iterator[_Entry]:
    if _has_variance(result):
        rows = len(result.tables["variance"])
        yield "variance", captions.variance(result), _chart(plot_variance, result, 1 + 0.45 * rows)
    if (shares := stage_shares(result)) is not None:
        height = chart_height(shares["stage"].nunique())
        draw = partial(panels.charts, [partial(plot_stages_by_hour, result)], row_cm=height, shrink=False)
        yield "stages_by_hour", captions.stages_by_hour(shares), draw


def _further(result: Result) -> Iterator[_Entry]:
    tables, totals = result.tables, _totals(result)
    yield "survey_area", captions.area(result), partial(panels.one_map, result, plot_survey_area, bars="none")
    if known := [name for name in totals if has_cvs(result, name)]:
        yield "cell_cv", captions.cell_cv(known), partial(panels.cv_maps, result, known)
    if captions.mortality_varies(result):
        yield "mortality_map", *_surface(result, "mortality")[1:]
    yield from _adult_maps(result)
    if "eggs" in result.fits:
        yield from _comparisons(result)
        if has_coast(result):
            draw = _charts(plot_along_coast, result, totals, row_cm=5, share="x name")
            yield "along_coast", captions.along_coast(totals), draw
        if "numbers_at_age" in tables:
            draw = _charts(plot_at_age, result, ["number", "biomass"], columns=2, row_cm=5.5)
            yield "at_age", captions.AT_AGE, draw
        if "biomass_by_weight" in tables:
            yield "by_weight", captions.BY_WEIGHT, _chart(plot_by_weight, result, 7)
    if _has_variance(result):
        yield "survey_plan", captions.plan(result), _chart(plot_plan, result, 7)
    yield "development", captions.development(result), partial(panels.development, result)
    yield from _reproduction(result)


def _has_variance(result: Result) -> bool:
    table = result.tables.get("variance")
    return "eggs" in result.fits and table is not None and bool(table["share"].notna().any())


def _comparisons(result: Result) -> Iterator[_Entry]:
    regions = len(result.geometry.regions)
    if not regions and "traditional" not in set(result.estimates["method"]):
        return
    draw = _charts(
        plot_estimates, result, _totals(result)[::-1], columns=2, row_cm=3 + 0.9 * regions, share="y"
    )
    yield "estimates", captions.estimates(result, "The totals"), draw
    if "ssb" in result.grid:
        regions *= regions <= _MOST_REGIONS_IN_PANELS
        plot = partial(plot_estimates, by_region=regions > 0)
        draw = _charts(plot, result, _PARAMETERS, columns=2, row_cm=2.6 + 0.75 * regions, share="y")
        yield "parameters", captions.estimates(result, "Egg mortality and the adult parameters"), draw


def _diagnostics(result: Result) -> Iterator[_Entry]:
    wanted = (*_totals(result)[::-1], "mortality", "daily_fecundity")
    if varying := [name for name in wanted if "gam" in replicate_values(result, name)]:
        draw = _charts(plot_replicates, result, varying, columns=2, row_cm=5.5)
        yield "replicates", captions.replicates(result), draw
    if "mortality_sensitivity" in result.tables:
        draw = _chart(diagnostics.draw_mortality_sensitivity, result, 7)
        yield "mortality_sensitivity", captions.sensitivity(result), draw
    if "eggs" in result.fits:
        yield from _egg_diagnostics(result, result.fits["eggs"])
    yield from _adult_residuals(result)


def _egg_diagnostics(result: Result, fit: Fit) -> Iterator[_Entry]:
    for page, terms in _pages(fit.terms, 4 if result.settings.report.narrow else 6):
        draw = _charts(diagnostics.draw_effect, fit, terms, columns=2, row_cm=6.4 if len(terms) > 1 else 10)
        yield _paged("egg_effects", page), captions.EFFECTS, draw
    check = fit.check(position=("x", "y"))
    kinds = ["qq", "fitted", "histogram", *["variogram"] * (len(check.variogram) > 0)]
    draw = _charts(diagnostics.draw_egg_residuals, check, kinds, columns=2, row_cm=5.8)
    yield "egg_residuals", captions.EGG_RESIDUALS, draw
    draw = partial(panels.one_map, result, partial(diagnostics.draw_residual_map, check=check))
    yield "egg_residual_map", captions.residual_map(result), draw


def _pages(names: Sequence[str], most: int) -> Iterator[tuple[int, Sequence[str]]]:
    return enumerate((names[start : start + most] for start in range(0, len(names), most)), 1)


def _paged(name: str, page: int) -> str:
    return name if page == 1 else f"{name}_{page}"


def _surface(result: Result, quantity: str) -> _Entry:
    plot = partial(plot_map, quantity=quantity)
    return quantity, captions.surface(result, quantity), partial(panels.one_map, result, plot)


def _chart(plot: panels.Plot, result: Result, height_cm: float = 8) -> Callable[[], Figure]:
    return partial(panels.charts, [partial(plot, result)], row_cm=height_cm)


def _charts(plot: panels.Plot, source: object, each: Sequence[str], **layout: Any) -> Callable[[], Figure]:
    return partial(panels.charts, [partial(plot, source, name) for name in each], **layout)


def _totals(result: Result) -> list[str]:
    return list(dict.fromkeys(["egg_production", main_quantity(result)]))


def _estimated(*results: Result) -> set[str]:
    return {name for result in results for name in result.estimates.dropna(subset="estimate")["quantity"]}
