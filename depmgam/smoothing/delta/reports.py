"""The summary, residuals and check of a delta model, from those of its two parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.printing import Printable
from depmgam.smoothing.diagnostics.check import Check, check
from depmgam.smoothing.diagnostics.residuals import neighbour_correlation, quantile_residuals, variogram
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.inference.prediction import Seed
from depmgam.smoothing.inference.summary import Anova, Summary, summarise, term_tests

PARTS = ("presence", "positive")


def labelled(labels: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Both parts' labels, as in "presence: s(depth)"."""
    return tuple(f"{part}: {label}" for part, own in zip(PARTS, labels, strict=True) for label in own)


def stacked(tables: Sequence[Any], axis: Any = 0) -> Any:
    """Both parts' tables in one, under such labels."""
    labels = labelled([table.axes[axis] for table in tables])
    return pd.concat([table for table in tables if table.shape[axis]] or tables[:1], axis=axis).set_axis(
        labels, axis=axis
    )


def part_blocks(parts: Sequence[Printable]) -> list[str | pd.DataFrame]:
    return [
        block
        for name, part in zip(PARTS, parts, strict=True)
        for block in (f"The {name} part", *part._blocks())
    ]


@dataclass(frozen=True, eq=False, repr=False)
class _DeltaSummary(Summary):
    _parts: Sequence[Summary]

    def _blocks(self) -> list[str | pd.DataFrame]:
        both = (
            f"Both parts: deviance explained {self.deviance_explained:.1%}, adjusted R² {self.r_squared:.3f}"
        )
        return [self._heading, *part_blocks(self._parts), both]


@dataclass(frozen=True, eq=False, repr=False)
class _DeltaAnova(Anova):
    _parts: Sequence[Anova]

    def _blocks(self) -> list[str | pd.DataFrame]:
        return part_blocks(self._parts)


def delta_summary(parts: Sequence[FittedModel], heading: str) -> Summary:
    own, used = [summarise(part) for part in parts], parts[0].has_weight
    response, weights = parts[1].observed.response[used], parts[0].observed.weights[used]
    errors, left = (
        response - fitted_means(parts)[used],
        used.sum() - sum(part.posterior.edf for part in parts),
    )
    spread = weights @ (response - np.average(response, weights=weights)) ** 2
    r_squared = 1 - weights @ errors**2 / spread * (len(errors) - 1) / left if spread and left > 0 else np.nan
    tables = stacked([each.parametric for each in own]), stacked([each.smooths for each in own])
    return _DeltaSummary(*tables, deviance_explained(parts), float(r_squared), heading, "", False, own)


def delta_anova(parts: Sequence[FittedModel]) -> Anova:
    own = [term_tests(part) for part in parts]
    return _DeltaAnova(
        stacked([each.parametric for each in own]), stacked([each.smooths for each in own]), "", False, own
    )


def fitted_means(parts: Sequence[FittedModel]) -> FloatArray:
    return np.asarray(np.prod([part.mean(part.linear_predictor) for part in parts], axis=0))


def deviance_explained(parts: Sequence[FittedModel]) -> float:
    """With each part's deviances over its scale, so that the unit of the catch does not matter."""
    scaled = np.array([part.deviance / (part.posterior.scale or np.nan) for part in parts])
    null = scaled / (1 - np.array([part.deviance_explained for part in parts]))
    known = np.isfinite(null)
    return float(1 - scaled[known].sum() / null[known].sum()) if known.any() else np.nan


def delta_residuals(parts: Sequence[FittedModel], kind: str, seed: Seed) -> pd.Series:
    one_of("type", kind, ("quantile", "response", "deviance"))
    (presence, positive), used = parts, parts[0].has_weight
    found, caught = (positive.observed.response - fitted_means(parts))[used], positive.has_weight[used]
    if kind == "deviance":
        squares = presence.posterior.row_deviances.copy()
        squares[caught] += positive.posterior.row_deviances / (positive.posterior.scale or np.inf)
        found = np.sign(found) * np.sqrt(squares)
    elif kind == "quantile":
        generator, chance = np.random.default_rng(seed), presence.posterior.mean
        higher = chance + (1 - chance) * generator.spawn(1)[0].random(len(chance))
        higher[caught] = chance[caught] * special.ndtr(-quantile_residuals(positive, generator))
        found = -special.ndtri(np.clip(higher, 1e-15, 1 - 1e-15))
    return pd.Series(found, presence.weighted_rows.index, name="residual")


def delta_check(
    parts: Sequence[FittedModel], position: Sequence[str] | None, seed: Seed, names: Sequence[str] | None
) -> Check:
    """Each part is checked by itself. The rows and the variogram are those of the whole model."""
    second = check(parts[1], position, seed, names)
    first = check(parts[0], position if second.positions.empty else list(second.positions), seed, names)
    own, used = dict(zip(PARTS, (first, second), strict=True)), parts[0].has_weight
    residuals, caught = delta_residuals(parts, "quantile", seed).to_numpy(), parts[1].has_weight[used]
    rows = first.rows.assign(
        response=parts[1].observed.response[used],
        fitted=fitted_means(parts)[used],
        share_of_total=0.0,
        residual=residuals,
    )
    for name in ("leverage", "cooks_distance", "share_of_total", "influential"):
        rows.loc[caught, name] = np.fmax(rows.loc[caught, name].to_numpy(), second.rows[name].to_numpy())
    if not first.positions.empty:
        points = first.positions.to_numpy()
        bins = variogram(points, residuals, np.random.default_rng(seed))
        first = replace(
            first, variogram=bins, spatial_correlation=neighbour_correlation(points, residuals)[0]
        )
    return replace(
        first,
        formula=second.formula,
        converged=first.converged and second.converged,
        findings=tuple(
            replace(finding, message=f"In the {name} part: {finding.message}")
            for name, each in own.items()
            for finding in each.findings
        ),
        notes=tuple(f"In the {name} part: {note}" for name, each in own.items() for note in each.notes),
        basis=stacked([first.basis, second.basis]),
        concurvity=stacked([first.concurvity, second.concurvity]),
        rows=rows,
    )
