"""What the data cannot pin down: coefficients with no finite estimate."""

import numpy as np

from depmgam.arrays import BoolArray
from depmgam.smoothing.design.model_matrix import ParametricTerm
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.variables import name_rows

_AT_THE_EDGE = 1e-3  # of the mean response
_LEVELS_NAMED = 8


def separated_rows(fit: FittedModel) -> BoolArray:
    """Rows fitted at 0 or 1 by unpenalised functions on which the other rows say nothing.

    A stretch of empty tows under a smooth is not among them: the penalty holds it.
    """
    problem, mean = fit.posterior.problem, fit.posterior.mean
    response, first = problem.response, problem.coordinates.penalised
    found = np.zeros(len(response), dtype=bool)
    if problem.family.is_on_boundary(response):
        return found
    edge = found.copy()
    for end in filter(np.isfinite, problem.family.mean_range):
        edge |= (response == end) & (np.abs(mean - end) < _AT_THE_EDGE * abs(response.mean() - end))
    if edge.any():
        values, vectors = np.linalg.eigh(problem.cross_product(1.0 - edge).trailing(first))
        for direction in vectors.T[values < 1e-11 * len(response)]:
            found |= np.abs(problem.matrix @ np.append(np.zeros(first), direction)) > 1e-4
    return found & edge


def separation_problem(fit: FittedModel) -> str | None:
    """A sentence with its remedy, if the fit has such rows or tells every 0 from every 1."""
    response, eta = fit.posterior.problem.response, fit.posterior.eta
    rows, ones = separated_rows(fit), response == 1
    if levels := _levels_within(fit, rows):
        more = ", ..." if len(levels) > _LEVELS_NAMED else ""
        value = " or always ".join(f"{each:g}" for each in np.unique(response[rows]))
        return (
            f"The response is always {value} where {', '.join(levels[:_LEVELS_NAMED])}{more}. Such a level "
            "has no finite coefficient, so its standard errors and p-values mean nothing. Merge it with "
            'another level, or write the factor as s(factor, bs="re").'
        )
    binary = fit.family.takes_trials and (ones | (response == 0)).all()
    if binary and 0 < ones.sum() < len(ones) and eta[ones].min() > eta[~ones].max():
        where = "every 0 from every 1"
    elif rows.any():
        where = f"{name_rows(fit.weighted_rows, rows)} from the rest"
    else:
        return None
    return (
        f"The terms separate {where} perfectly, so the data set no limit on their steepness, and the "
        "standard errors mean nothing. Use fewer terms, a lower k, or more data."
    )


def _levels_within(fit: FittedModel, rows: BoolArray) -> list[str]:
    """The levels of each factor term, and the cells of each interaction, that hold only such rows."""
    found, left = [], rows.copy()
    for term in fit.model.design.terms:
        factors = [each for each in term.variables if each.levels] if isinstance(term, ParametricTerm) else []
        if not factors or not left.any():
            continue
        codes = np.column_stack([factor.read(fit.weighted_rows) for factor in factors])
        for cell in np.unique(codes[left], axis=0):
            if rows[own := (codes == cell).all(axis=1)].all():
                left &= ~own
                pairs = zip(factors, cell, strict=True)
                found.append(" and ".join(f'{each.expression} is "{each.levels[at]}"' for each, at in pairs))
    return found
