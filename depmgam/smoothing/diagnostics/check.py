"""One check of a fit that people can read and scripts can test.

A problem must be both large enough to matter and unlikely to be chance, so that a model that is
right seldom raises one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from depmgam.arrays import FloatArray
from depmgam.errors import Finding, InputError, finding_of
from depmgam.printing import Printable
from depmgam.smoothing.diagnostics.concurvity import concurvity
from depmgam.smoothing.diagnostics.identifiability import separation_problem
from depmgam.smoothing.diagnostics.residuals import (
    influence,
    neighbour_correlation,
    no_variogram,
    quantile_residuals,
    tallies,
    variogram,
)
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.variables import read_numbers, read_values, row_name

_CHANCE = 0.001
_BASIS_USED = 0.75  # a smooth that uses less of its basis is held back by its penalty, not by k
_CORRELATION = 0.1
_COOKS_DISTANCE = 1.0
_SURPRISE = 3.0  # standard deviations by which the other rows must miss an influential one
_SHARE_OF_TOTAL = 1 / 3
_FEWEST_FOR_INFLUENCE = 20  # among fewer rows, each of them is influential
_DISTRIBUTION_GAP = 0.08
_SPREAD_RATIO = 1.25
_CONCURVITY = 0.8
_MOST_TALLIED = 20_000
_APART = 1e4  # a factor's levels are set so far apart that neighbours share a level


@dataclass(frozen=True, eq=False, repr=False)
class Check(Printable):
    """What `Fit.check()` found.

    Attributes
    ----------
    formula : str
        The model's formula.
    converged : bool
        Whether the coefficients and the smoothness came to rest.
    findings : tuple of Finding
        The problems, each with its code.
    problems : tuple of str
        Each is a sentence with its remedy, and makes `ok` false.
    notes : tuple of str
        What bears only on how to read the fit.
    basis : DataFrame
        A row per spline: size (k'), edf, k_index (below 1 if neighbours' residuals agree) and p_value.
    concurvity : DataFrame
        A row per smooth: worst and observed, from 0 to 1.
    rows : DataFrame
        A row per row fitted: response, fitted, leverage, cooks_distance, share_of_total,
        residual (randomised quantile) and influential.
    positions : DataFrame
        The two coordinates of each row; empty if the model has none.
    variogram : DataFrame
        Distance, semivariance (1 if uncorrelated) and pairs; empty with no `positions`.
    spatial_correlation : float
        The correlation of the residuals of neighbouring positions.
    """

    formula: str
    converged: bool
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    basis: pd.DataFrame
    concurvity: pd.DataFrame
    rows: pd.DataFrame
    positions: pd.DataFrame
    variogram: pd.DataFrame
    spatial_correlation: float

    @property
    def problems(self) -> tuple[str, ...]:
        """What should be mended, in words."""
        return tuple(finding.message for finding in self.findings)

    @property
    def ok(self) -> bool:
        """Whether no problem was found."""
        return not self.problems

    @property
    def influential(self) -> pd.DataFrame:
        """The rows on which the fit leans heavily."""
        return self.rows[self.rows["influential"]].drop(columns="influential")

    def _blocks(self) -> list[str | pd.DataFrame]:
        lines = [self.formula, "No problem found." if self.ok else f"{len(self.problems)} problem(s) found."]
        lines += [f"Problem: {text}" for text in self.problems] + [f"Note: {text}" for text in self.notes]
        residuals = self.rows["residual"]
        facts = [
            f"The fit {'converged' if self.converged else 'did not converge'}.",
            f"Quantile residuals have mean {residuals.mean():.2f} and standard deviation "
            f"{residuals.std():.2f} (0 and 1 if the model is right).",
        ]
        if math.isfinite(self.spatial_correlation):
            where = ", ".join(self.positions)
            facts.append(f"Those of neighbours in {where} have correlation {self.spatial_correlation:.2f}.")
        blocks: list[str | pd.DataFrame] = ["\n".join(lines), "\n".join(facts)]
        for title, table in (
            ("Basis sizes", self.basis),
            ("Concurvity", self.concurvity),
            ("Influential rows", self.influential),
        ):
            blocks += [title, table] if len(table) else []
        return blocks


def check(
    fit: FittedModel,
    position: Sequence[str] | None,
    seed: int | np.random.Generator | None,
    names: Sequence[str] | None,
) -> Check:
    if names is not None and (isinstance(names, str) or len(names) != len(fit.model.data)):
        raise InputError(f"row_names= needs a name for each of the {len(fit.model.data):,} rows of fit.data.")
    generator = np.random.default_rng(seed)
    residuals = quantile_residuals(fit, generator)
    rows = influence(fit).assign(residual=residuals)
    surprising = residuals**2 > _SURPRISE**2 * (1 - rows["leverage"] / tallies(fit))
    rows["influential"] = (len(rows) >= _FEWEST_FOR_INFLUENCE) & (
        (surprising & (rows["cooks_distance"] > _COOKS_DISTANCE)) | (rows["share_of_total"] > _SHARE_OF_TOTAL)
    )
    basis, overlap = _basis_sizes(fit, residuals), concurvity(fit)

    positions = pd.DataFrame(
        {name: read_numbers(name, fit.weighted_rows) for name in _position(fit, position)}, rows.index
    )
    correlation, chance, bins = math.nan, math.nan, no_variogram()
    if not positions.empty:
        points = positions.to_numpy()
        correlation, chance = neighbour_correlation(points, residuals)
        bins = variogram(points, residuals, generator)

    problems = []
    if not fit.converged:
        message = "The fit did not converge. Try fewer terms, a lower k or another link."
        problems.append(finding_of("not-converged", message))
    if not fit.posterior.scale >= 0:
        message = "The model has as many degrees of freedom as rows, so its errors are unknown."
        problems.append(finding_of("saturated-model", message))
    if separation := separation_problem(fit):
        problems.append(finding_of("separation", separation))
    weighted = None if names is None else np.array(list(names), dtype=object)[fit.has_weight]
    problems += _small_bases(basis)
    problems += [finding_of("influential-rows", text) for text in _influential_rows(rows, weighted)]
    problems += [finding_of("poor-fit", text) for text in _misfit(fit, residuals, generator)]
    if correlation > _CORRELATION and chance < _CHANCE:
        message = (
            f"Residuals of neighbouring positions are correlated ({correlation:.2f}), so errors that "
            "treat the rows as independent are too small. Raise k, add a covariate, or resample whole "
            "transects."
        )
        problems.append(finding_of("residuals-correlated", message))
    notes = tuple(
        f"Other terms can imitate {share:.0%} of {label}. Predictions are unharmed, but do not read "
        "its shape or p-value alone."
        for label, share in overlap["observed"].items()
        if share > _CONCURVITY
    )
    tables = basis, overlap, rows, positions, bins
    return Check(fit.model.formula, fit.converged, tuple(problems), notes, *tables, correlation)


def _position(fit: FittedModel, position: Sequence[str] | None) -> tuple[str, ...]:
    """The columns given, or else the variables of the first surface."""
    if position is not None:
        if isinstance(position, str) or len(position) not in (0, 2) or len(set(position)) == 1:
            raise InputError(f'position={position!r} must name two columns, as in position=("x", "y").')
        return tuple(position)
    for term in fit.model.design.smooths:
        splines = [
            each
            for margin in term.margins
            if margin.basis is not None
            for each in margin.variables
            if not each.levels
        ]
        if len(splines) > 1:
            return splines[0].expression, splines[1].expression
    return ()


def _basis_sizes(fit: FittedModel, residuals: FloatArray) -> pd.DataFrame:
    edf, table = fit.term_edf, {}
    for term in fit.model.design.smooths:
        if term.is_random_effect or all(variable.levels for variable in term.covariates):
            continue
        values = read_values(term.variables, fit.weighted_rows)
        used = term.multiplier(values, len(residuals)) != 0
        correlation = chance = math.nan
        if used.any():
            points = np.column_stack([values[variable][used] for variable in term.covariates]).astype(float)
            if len(term.margins) > 1:  # a tensor product's variables have units of their own
                points /= np.where(points.std(axis=0) > 0, points.std(axis=0), 1.0)
            points *= [_APART if variable.levels else 1.0 for variable in term.covariates]
            correlation, chance = neighbour_correlation(points, residuals[used])
        table[term.label] = (len(term.names), edf[term.label], 1 - correlation, chance)
    return pd.DataFrame(list(table.values()), list(table), ["size", "edf", "k_index", "p_value"])


def _small_bases(basis: pd.DataFrame) -> Iterator[Finding]:
    for label, size, edf, index, chance in basis.itertuples():
        if edf > _BASIS_USED * size and chance < _CHANCE and index < 1 - _CORRELATION / 2:
            message = (
                f"The basis of {label} may be too small: it uses {edf:.1f} of its {size} degrees of "
                f"freedom and leaves pattern in the residuals (k-index {index:.2f}). Double k, and see if "
                "the result changes."
            )
            yield finding_of("small-basis", message, label)


def _influential_rows(rows: pd.DataFrame, names: np.ndarray | None) -> Iterator[str]:
    chosen = rows["influential"].to_numpy()
    if not chosen.any():
        return
    flagged = rows[chosen]
    own = [row_name(rows.index, label) for label in flagged.index] if names is None else names[chosen]
    flagged = flagged.assign(name=own).sort_values("cooks_distance", ascending=False)
    described = [
        f"{row.name} has {row.response:.5g}"
        + (
            f", which is {row.share_of_total:.0%} of the total"
            if row.share_of_total > _SHARE_OF_TOTAL
            else f", with a Cook's distance of {row.cooks_distance:.1f}"
        )
        for row in flagged.head(3).itertuples()
    ]
    yield (
        f"The fit leans heavily on {len(flagged)} influential row(s): {'; '.join(described)}"
        f"{'; and others' if len(flagged) > 3 else ''}. Check the data there, and try the fit without them."
    )


def _misfit(fit: FittedModel, residuals: FloatArray, generator: np.random.Generator) -> Iterator[str]:
    """A quasi family claims no distribution, and a perfect fit leaves none to judge."""
    if (counts := tallies(fit)).max() > 1:
        # Evenly spaced among the observations, of which there may be millions.
        places = np.linspace(0, counts.sum(), int(min(counts.sum(), _MOST_TALLIED)), endpoint=False)
        residuals = quantile_residuals(fit, generator, np.searchsorted(np.cumsum(counts), places, "right"))
    count, left = len(residuals), len(residuals) - fit.posterior.edf
    if fit.family.is_quasi or fit.family.scale or left < 10 or not fit.deviance_explained < 1 - 1e-9:
        return
    spread = math.sqrt(residuals @ residuals / left)
    if fit.family.has_fixed_variance and spread > max(_SPREAD_RATIO, 1 + 3 / left**0.5):
        yield (
            f"The data vary more than the {fit.family.name} family allows (quantile residuals have standard "
            f"deviation {spread:.2f}), so the errors are too small. Use {fit.family.if_overdispersed}."
        )
        return
    expected = special.ndtr(np.sort(residuals) * math.sqrt(count / left))
    gap = np.abs(expected - (np.arange(count) + 0.5) / count).max()
    if gap > _DISTRIBUTION_GAP and special.kolmogorov(gap * math.sqrt(count)) < _CHANCE:
        yield (
            f"The residuals do not follow the {fit.family.name} family: their distribution is off by up to "
            f"{gap:.0%}. Look at their quantile plot, and try another family."
        )
