"""A fitted model, and what can be done with it."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arguments import one_of
from depmgam.arrays import FloatArray
from depmgam.printing import Printable
from depmgam.smoothing import storage
from depmgam.smoothing.design.model_matrix import Term
from depmgam.smoothing.diagnostics.check import Check, check
from depmgam.smoothing.diagnostics.cross_validation import CrossValidation, cross_validate
from depmgam.smoothing.diagnostics.residuals import residuals
from depmgam.smoothing.fit_attributes import FitAttributes
from depmgam.smoothing.inference import effects, prediction, totals
from depmgam.smoothing.inference.prediction import Labels, Seed
from depmgam.smoothing.inference.summary import Anova, Summary, footing, heading, summarise, term_tests
from depmgam.smoothing.model import replace_observations
from depmgam.smoothing.r_arguments import PREDICTING_ASIDES, read_na_action, takes_r_arguments
from depmgam.smoothing.threads import one_thread
from depmgam.smoothing.variables import Table, as_table


class Fit(FitAttributes, Printable):
    """A fitted generalised additive model, from `gam()` or `load_fit()`.

    Arrays over rows follow `data`, the rows used.

    Examples
    --------
    >>> from depmgam import gam
    >>> fit = gam("n ~ ship", {"n": [4, 6, 18, 22], "ship": ["a", "a", "b", "b"]}, family="poisson")
    >>> fit.predict({"ship": ["a", "b"]}).round(3).tolist()
    [5.0, 20.0]
    """

    @takes_r_arguments()
    @one_thread()
    def summary(self) -> Summary:
        """Test the coefficients and the smooths, as mgcv's summary() does.

        Returns
        -------
        Summary
            The two tables of tests, and the deviance explained.
        """
        return summarise(self._fitted)

    @takes_r_arguments()
    @one_thread()
    def anova(self) -> Anova:
        """Test each term, with all the levels of a factor together, as mgcv's anova() does.

        Returns
        -------
        Anova
            The tests of the parametric terms and of the smooths.
        """
        return term_tests(self._fitted)

    @takes_r_arguments()
    def residuals(self, type: str = "deviance", *, seed: Seed = 1) -> pd.Series:
        """The residuals of the rows with weight.

        Parameters
        ----------
        type : {"deviance", "pearson", "response", "working", "quantile"}
            Randomised quantile residuals are standard normal if the model is right, even for counts.
        seed : int or Generator
            For quantile residuals.

        Returns
        -------
        Series
            Indexed as `data` is.
        """
        return residuals(self._fitted, type, seed)

    @takes_r_arguments()
    @one_thread()
    def check(
        self, *, position: Sequence[str] | None = None, seed: Seed = 1, row_names: Sequence[str] | None = None
    ) -> Check:
        """Check convergence, separation, basis sizes, influence, the distribution and correlation.

        Parameters
        ----------
        position : pair of str, optional
            Two columns of the data, best in km. The default is the variables of the first surface.
        seed : int or Generator
            For the quantile residuals.
        row_names : list of str, optional
            What the problems call each row of `data`. The default is its label in the index.

        Returns
        -------
        Check
            `ok` if it has no `problems`, with the tables behind them.
        """
        return check(self._fitted, position, seed, row_names)

    @takes_r_arguments()
    @one_thread()
    def cross_validate(
        self,
        *,
        by: str | ArrayLike | None = None,
        blocks: Sequence[str] | None = None,
        block_size: float | None = None,
        folds: int = 10,
        seed: Seed = 1,
    ) -> CrossValidation:
        """Predict each fold from a refit to the others, on the same bases.

        Parameters
        ----------
        by : str or array, optional
            A column of groups to leave out whole, such as transects, or the number of each row's group.
        blocks : pair of str, optional
            In place of `by`: two columns of positions, to be cut into squares.
        block_size : float, optional
            The side of a square, in the unit of `blocks`. The default gives about three to a fold.
        folds : int
            The groups are dealt into at most this many folds.
        seed : int or Generator
            For the dealing.

        Returns
        -------
        CrossValidation
            The predictions, and their errors by fold and overall.
        """
        return cross_validate(self._parts, by, blocks, block_size, folds, seed)

    @takes_r_arguments(*PREDICTING_ASIDES)
    def predict(
        self,
        new: Table | None = None,
        *,
        type: str = "response",
        se: bool = False,
        exclude: Labels = (),
        unconditional: bool = False,
        terms: Labels | None = None,
        na_action: str | None = None,
    ) -> Any:
        """Predict the mean, with the formula's offset but not one given as `offset=`.

        R's newdata= and se.fit= may stand for `new` and `se`.

        Parameters
        ----------
        new : DataFrame or dict of columns, optional
            The default is the rows used. A row with a blank, an infinity or a new factor level is
            an error, so that no sum can skip it. A new level of a random effect gets no effect, and
            a warning.
        type : {"response", "link", "terms", "lpmatrix"}
            The mean, the linear predictor, a column for each term, or the model matrix.
        se : bool
            Give standard errors too.
        exclude : str or list of str
            Terms to set to zero, such as "s(vessel)".
        unconditional : bool
            Let the errors allow for the uncertainty of the smoothness. It needs REML or ML.
        terms : str or list of str, optional
            The only terms to keep. The intercept is "(Intercept)".
        na_action : {"na.fail", "na.pass", "na.exclude", "na.omit"}, optional
            In place of an error, a row with a blank gets a blank, or with "na.omit" is left out.

        Returns
        -------
        Series or DataFrame
            Indexed as `new` is. With `se`, the columns are fit and se.
        """
        chosen, action = (
            prediction.chosen_terms(self._parts, exclude, terms),
            read_na_action(na_action, "fail"),
        )
        if new is None or action == "fail":
            return self._predict(new, chosen, type, se, unconditional)
        table = as_table(new)
        whole = prediction.complete_rows(self._parts, table, chosen)
        found = self._predict(table[whole], chosen, type, se, unconditional)
        if action == "omit":
            return found
        return found.set_axis(np.flatnonzero(whole)).reindex(range(len(table))).set_axis(table.index)

    def _predict(
        self, new: Table | None, terms: list[list[Term]], kind: str, se: bool, unconditional: bool
    ) -> Any:
        return prediction.predict(self._parts, new, terms, kind, se, unconditional)

    @takes_r_arguments()
    def model_matrix(self, new: Table | None = None, *, exclude: Labels = ()) -> FloatArray:
        """The matrix that turns the coefficients, of any refit too, into the predictor without its offset.

        Parameters
        ----------
        new, exclude
            As in `predict`, but any new level is an error.

        Returns
        -------
        array
            A row for each row of `new`, and a column for each coefficient.
        """
        return prediction.model_matrix(self._parts, new, exclude)

    @takes_r_arguments()
    def effect(
        self,
        term: str,
        *,
        points: int | None = None,
        at: Mapping[str, float | str] | None = None,
        level: float = 0.95,
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """One term on a grid of its variables, on the link scale.

        Parameters
        ----------
        term : str
            One of `terms`.
        points : int, optional
            Steps along each axis: by default 100 for a curve, 60 for a surface and 150 for a soap film.
        at : dict, optional
            Values or levels at which to hold variables. Numbers after the first two stay at their medians.
        level : float
            The coverage of the interval.
        unconditional : bool
            As in `predict`.

        Returns
        -------
        DataFrame
            Indexed by the variables: fit, se, lower, upper, and the distance to the nearest row of
            data as a share of the variables' ranges. Outside a soap film's boundary the values are NaN.
        """
        return effects.effect(self._fitted, term, points, at or {}, level, unconditional)

    @takes_r_arguments()
    def total(
        self,
        new: Table,
        *,
        weights: str | ArrayLike | None = None,
        by: str | None = None,
        level: float = 0.95,
        exclude: Labels = (),
        unconditional: bool = False,
        covariance: bool = False,
        bias_correct: bool = False,
    ) -> pd.DataFrame:
        """Sum the predicted means over a grid, with an error by the delta method.

        Parameters
        ----------
        new, exclude, unconditional
            As in `predict`.
        weights : str or array, optional
            What multiplies each mean, such as the cell's area.
        by : str, optional
            A column of groups, each to have a total of its own.
        level : float
            The coverage of the interval, which stays within the family's range. It is log-normal unless
            the link is the identity; for shares, such as the area occupied, it is log-normal in the odds.
        covariance : bool
            Add a column for each row, so that `table[table.index]` is the covariance of the totals.
        bias_correct : bool
            Add what is lost where the penalties flatten peaks, often a few percent. The total is then no
            longer the sum of `predict`. The limits of a delta model always allow for that loss.

        Returns
        -------
        DataFrame
            A row for each group and the row "all": estimate, se, cv, lower and upper. A total that
            the data cannot estimate is blank, with a warning.
        """
        return totals.total(
            self._parts, new, weights, by, level, exclude, unconditional, covariance, bias_correct
        )

    @takes_r_arguments()
    def coefficient_draws(
        self, count: int = 1000, *, seed: Seed = 1, unconditional: bool = False
    ) -> FloatArray:
        """Draw coefficients from the normal approximation to their posterior.

        Parameters
        ----------
        count : int
            The number of draws.
        seed : int or Generator
            The same seed gives the same draws.
        unconditional : bool
            As in `predict`.

        Returns
        -------
        array
            A row for each draw.
        """
        return np.hstack(prediction.coefficient_draws(self._parts, count, seed, unconditional))

    @takes_r_arguments()
    def draws(
        self,
        new: Table | None = None,
        *,
        count: int = 1000,
        seed: Seed = 1,
        type: str = "response",
        exclude: Labels = (),
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """Draw predictions from the posterior, with the formula's offset.

        Parameters
        ----------
        new, exclude, unconditional
            As in `predict`.
        count, seed
            As in `coefficient_draws`.
        type : {"response", "link"}
            The mean, or the linear predictor.

        Returns
        -------
        DataFrame
            A row for each row of `new`, and a column for each draw.
        """
        betas = prediction.coefficient_draws(self._parts, count, seed, unconditional)
        return prediction.draws(self._parts, new, betas, type, exclude)

    @takes_r_arguments()
    @one_thread()
    def refit(
        self,
        weights: ArrayLike | None = None,
        *,
        response: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        gamma: float | None = None,
        smoothness: str = "estimated",
    ) -> "Fit":
        """Fit again on the same bases, from a warm start. A refit never warns: look at `converged`.

        Parameters
        ----------
        weights, response, offset : array, optional
            A value for each row used, in place of the old one. A row with zero weight is absent; a
            factor level that loses all its rows keeps about its old mean, with a huge error.
        gamma : float, optional
            As in `gam`.
        smoothness : {"estimated", "quick", "one-step", "fixed"}
            Smoothness, theta and the scale are chosen again unless "fixed". With "quick" their
            search stops about a step sooner, which moves a total by about 0.03%. "one-step" trusts one
            step of Newton's method unless it is long, which is enough for the replicates of a bootstrap.

        Returns
        -------
        Fit
            A new fit; this one is unchanged.
        """
        one_of("smoothness", smoothness, ("estimated", "quick", "one-step", "fixed"))
        old = self._fitted
        observed = replace_observations(old.model, old.observed, response, weights, offset, gamma)
        return Fit(old.refit(observed, smoothness))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the columns that its formula reads, to a file for `load_fit`.

        Parameters
        ----------
        path : str or Path
            The file. An earlier one survives a failed write.
        """
        storage.write(path, self._parts)

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"{heading(self._fitted)}\n{footing(self._fitted)}", self.term_edf.to_frame()]
