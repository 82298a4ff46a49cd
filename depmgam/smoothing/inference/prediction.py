"""What a fit predicts: means and their errors, and draws of them.

A delta model has two `parts`, whose means multiply.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from depmgam.arguments import check_flags, one_of
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, gathered, pass_on, warn
from depmgam.expressions import parse
from depmgam.smoothing.design.model_matrix import INTERCEPT, MAX_ENTRIES, Term
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.matrices.arrays import Array, dense, row_squares
from depmgam.smoothing.variables import Table, as_table, evaluate_rows, level_label, name_rows

Labels: TypeAlias = str | Collection[str]
Seed: TypeAlias = int | np.random.Generator | None

_ABSENT = 1e-4  # of the mean chance of presence
_CELLS_NAMED = 4
_BATCH_NORMALS = 2**22


class NewRows:
    """Some rows as one model sees them, with only some of its `terms`. The default is the rows fitted."""

    def __init__(
        self, fit: FittedModel, new: Table | None, terms: Sequence[Term], *, new_levels: bool = True
    ) -> None:
        self.fit, self.terms, self.is_fitted_data = fit, terms, new is None
        self.table = fit.model.data if new is None else as_table(new)
        self.values = fit.model.design.read(self.table, terms, new_levels=new_levels)

    def offset(self) -> FloatArray:
        """That of the formula."""
        if not self.is_fitted_data:
            return self.fit.model.design.offset(self.table)
        left_out = self.fit.observed.fitting_offset
        return self.fit.observed.offset - (0.0 if left_out is None else left_out)

    def batches(self, width: int = 0) -> Iterator[tuple[slice, Array]]:
        return self.fit.model.design.batches(self.values, len(self.table), self.terms, width)

    def matrix(self) -> FloatArray:
        _check_memory(len(self.table), columns := len(self.fit.model.design.names), "model matrix")
        matrix = np.empty((len(self.table), columns))
        for rows, batch in self.batches():
            matrix[rows] = dense(batch)
        return matrix

    def predictor(self, root: Array = None) -> tuple[FloatArray, FloatArray]:
        """The linear predictor, and its errors if given a root of the covariance."""
        eta, errors, beta = self.offset(), np.zeros(len(self.table)), self.fit.coefficients
        for rows, batch in self.batches():
            eta[rows] += batch @ beta
            if root is not None:
                errors[rows] = np.sqrt(row_squares(batch, root))
        return eta, errors

    def inestimable(
        self, outcome: str, excused: BoolArray | None = None, *, smooths: bool = True
    ) -> BoolArray:
        """The rows whose prediction the data leave open, with a warning that ends in its `outcome`."""
        found = np.zeros(len(self.table), dtype=bool)
        if self.is_fitted_data:
            return found
        for term, rows in self.fit.model.design.inestimable(
            self.table, self.values, self.terms, smooths=smooths
        ).items():
            if (rows := rows & ~found if excused is None else rows & ~found & ~excused).any():
                found |= rows
                warn(
                    "not-estimable",
                    "The prediction cannot be estimated in "
                    f"{name_rows(self.table, rows)}{self._cells(term, rows)}: it needs a part of "
                    f"{term.label} that the data do not determine. {outcome} Simplify that term, write it "
                    'with bs="re", or leave those rows out.',
                )
        return found

    def _cells(self, term: Term, rows: BoolArray) -> str:
        """The levels of the term's factors in those rows."""
        factors = [
            each.expression.removeprefix("factor(").removesuffix(")")
            for each in term.variables
            if each.levels
        ]
        cells = self.table.loc[rows, [name for name in factors if name in self.table]].drop_duplicates()
        named = [
            " and ".join(f"{name} is {level_label(value)}" for name, value in cell.items())
            for cell in cells.head(_CELLS_NAMED).to_dict("records")
        ]
        return f", where {'; or '.join(named)}{'; and so on' * (len(cells) > _CELLS_NAMED)}" if named else ""

    def warn_of_impossible_means(self, eta: FloatArray) -> None:
        family = self.fit.family
        if family.link.name == family.natural_link:
            return
        (lowest, highest), means = family.mean_range, self.fit.mean(eta)
        if (wrong := (means < lowest) | (means > highest) | np.isnan(family.link.usable(eta))).any():
            warn(
                "impossible-mean",
                f"In {name_rows(self.table, wrong)} the prediction ({eta[wrong][0]:.3g} on the link scale in "
                f"the first) is outside the range of {family}. Use the {family.natural_link} link, or "
                "predict nearer to the data.",
            )


def chosen_terms(
    parts: Sequence[FittedModel], exclude: Labels | None, only: Labels | None = None
) -> list[list[Term]]:
    """Each part's terms: `only` those named, if any are, and none to `exclude`."""
    designs = [part.model.design for part in parts]

    def named(labels: Labels) -> list[Term]:
        found = []
        for label in [labels] if isinstance(labels, str) else labels:
            found += [term for design in designs for term in design.matching(label)] or designs[-1].find(
                label
            )
        return found

    excluded, kept = named(() if exclude is None else exclude), None if only is None else named(only)
    return [
        [term for term in design.terms if term not in excluded and (kept is None or term in kept)]
        for design in designs
    ]


def complete_rows(
    parts: Sequence[FittedModel], table: pd.DataFrame, terms: Sequence[Sequence[Term]]
) -> BoolArray:
    """The rows with no blank in the terms or the offsets."""
    wanted = [variable for own in terms for term in own for variable in term.variables]
    wanted += [offset for part in parts for offset in part.model.design.offsets]
    whole = np.ones(len(table), dtype=bool)
    for variable in wanted:
        whole &= ~pd.isna(evaluate_rows(parse(variable.expression), table))
    return whole


def new_rows(
    parts: Sequence[FittedModel], new: Table | None, terms: Sequence[Sequence[Term]], outcome: str
) -> tuple[list[NewRows], BoolArray]:
    """Each part's view of the rows, and those of them that cannot be estimated.

    Where nothing was ever present, a delta model's mean is zero whatever its positive part would be.
    """
    with gathered() as findings:
        views = [NewRows(part, new, own) for part, own in zip(parts, terms, strict=True)]
        unknown = views[0].inestimable(outcome)
        if len(parts) > 1 and parts[1].model.design.aliases is not None:
            absent = parts[0].mean(views[0].predictor()[0]) < _ABSENT * parts[0].posterior.mean.mean()
            unknown |= views[1].inestimable(outcome, unknown | absent)
    pass_on(dict.fromkeys(findings))
    return views, unknown


def model_matrix(parts: Sequence[FittedModel], new: Table | None, exclude: Labels) -> FloatArray:
    """A new level is an error here, since whoever sums the rows is not told of it in the matrix."""
    matrices = []
    for part, terms in zip(parts, chosen_terms(parts, exclude), strict=True):
        view = NewRows(part, new, terms, new_levels=False)
        view.inestimable("Its value there is arbitrary.", smooths=False)
        matrices.append(view.matrix())
    return matrices[0] if len(parts) == 1 else np.hstack(matrices)


def predict(
    parts: Sequence[FittedModel],
    new: Table | None,
    terms: Sequence[Sequence[Term]],
    kind: str,
    se: bool,
    unconditional: bool,
) -> pd.Series | pd.DataFrame:
    one_of("type", kind, ("response", "link", "terms", "lpmatrix"))
    check_flags(se=se, unconditional=unconditional)
    roots = [part.error_root(unconditional) if se else None for part in parts]
    if kind == "terms":
        return _by_term(
            NewRows(parts[0], new, [term for term in terms[0] if term.label != INTERCEPT]), roots[0]
        )
    if kind == "lpmatrix" and se:
        raise InputError("A model matrix has no standard errors. Use it with fit.covariance.")
    views, unknown = new_rows(parts, new, terms, "Its value there is arbitrary, and its error infinite.")
    index = views[0].table.index
    if kind == "lpmatrix":
        return pd.DataFrame(views[0].matrix(), index, parts[0].model.design.names)

    values, errors = np.ones(len(index)), np.zeros(len(index))
    for view, root in zip(views, roots, strict=True):
        own, own_errors = view.predictor(root)
        if kind == "response":
            view.warn_of_impossible_means(own)
            own, own_errors = view.fit.mean(own), own_errors * view.fit.mean_slope(own) if se else own_errors
        values, errors = values * own, np.hypot(errors * own, values * own_errors) if se else errors
    if not se:
        return pd.Series(values, index, name="fit")
    return pd.DataFrame({"fit": values, "se": np.where(unknown, np.inf, errors)}, index)


def _by_term(view: NewRows, root: Array) -> pd.DataFrame:
    design, beta, table = view.fit.model.design, view.fit.coefficients, view.table
    values, errors = np.empty((2, len(table), len(view.terms)))
    for rows, batch in view.batches():
        for position, term in enumerate(view.terms):
            columns = design.columns[term.label]
            values[rows, position] = (own := batch[:, columns]) @ beta[columns]
            if root is not None:
                errors[rows, position] = np.sqrt(row_squares(own, root[columns]))
    labels = [term.label for term in view.terms]
    found = pd.DataFrame(values, table.index, labels)
    if root is None:
        return found
    return pd.concat({"fit": found, "se": pd.DataFrame(errors, table.index, labels)}, axis=1)


def coefficient_draws(
    parts: Sequence[FittedModel], count: int, seed: Seed, unconditional: bool
) -> list[FloatArray]:
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"count={count!r} must be a whole number of draws, 1 or more.")
    generator, found = np.random.default_rng(seed), []
    for part in parts:
        root = part.error_root(unconditional)
        _check_memory(count, root.shape[0], "table of draws")
        betas, step = np.tile(part.coefficients, (count, 1)), max(1, _BATCH_NORMALS // root.shape[1])
        for some in np.split(betas, range(step, count, step)):
            some += generator.standard_normal((len(some), root.shape[1])) @ root.T
        found.append(betas)
    return found


def draws(
    parts: Sequence[FittedModel], new: Table | None, betas: Sequence[FloatArray], kind: str, exclude: Labels
) -> pd.DataFrame:
    one_of("type", kind, ("response", "link") if len(parts) == 1 else ("response",))
    views, unknown = new_rows(parts, new, chosen_terms(parts, exclude), "Its draws there are blank.")
    _check_memory(len(unknown), count := len(betas[0]), "table of draws")
    found = np.ones((len(unknown), count))
    for view, own in zip(views, betas, strict=True):
        offset, columns = view.offset(), np.ascontiguousarray(own.T)
        for rows, batch in view.batches():
            eta = batch @ columns + offset[rows, None]
            found[rows] *= eta if kind == "link" else view.fit.mean(eta)
    found[unknown] = np.nan
    return pd.DataFrame(found, views[0].table.index, pd.RangeIndex(count, name="draw"), copy=False)


def _check_memory(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_ENTRIES:
        raise InputError(
            f"A {name} of {rows:,} by {columns:,} is past the limit of {MAX_ENTRIES:,} numbers. "
            "Take it in parts, or use predict() or total(), which need little memory."
        )
