"""The attributes of a `Fit`: its model, its estimates, and how well it fits."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.smoothing.design.model_matrix import INTERCEPT
from depmgam.smoothing.families import Family
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.fitting.posterior import information_df, log_likelihood


@dataclass(frozen=True, eq=False, repr=False)
class FitAttributes:
    """What can be read from a `Fit`. Arrays over rows follow `data`, the rows used."""

    _fitted: FittedModel

    @property
    def _parts(self) -> tuple[FittedModel, ...]:
        """The models whose means multiply to this fit's mean. The first has weight in every row used."""
        return (self._fitted,)

    @property
    def formula(self) -> str:
        """The formula, as R would print it."""
        return self._fitted.model.formula

    @property
    def family(self) -> Family:
        """The distribution: its `name`, a `label` for prose, and a `link` with a `name` and an `inverse`."""
        return self._fitted.family

    @property
    def method(self) -> str:
        """How the smoothness was chosen: "GCV.Cp", "REML", "ML" or "fREML"."""
        return self._fitted.model.method

    @property
    def engine(self) -> str:
        """What found the coefficients: "depmgam" or "pygam"."""
        return self._fitted.model.engine

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows used."""
        return self._fitted.model.data.copy()

    @property
    def dropped(self) -> pd.Index:
        """The labels of the rows left out for blanks."""
        return self._fitted.model.dropped

    @property
    def response(self) -> FloatArray:
        """The response of each row; for two columns of successes and failures, the proportion."""
        return self._fitted.observed.response.copy()

    @property
    def weights(self) -> FloatArray:
        """The prior weight of each row."""
        return self._fitted.observed.weights.copy()

    @property
    def offset(self) -> FloatArray:
        """The offset of each row, on the link scale."""
        return self._fitted.observed.offset.copy()

    @property
    def terms(self) -> tuple[str, ...]:
        """The label of each term but the intercept, as mgcv writes it."""
        return tuple(label for label in self._fitted.model.design.columns if label != INTERCEPT)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """The name of each of the `coefficients`."""
        return self._fitted.model.design.names

    @property
    def sp_names(self) -> tuple[str, ...]:
        """The name of each smoothing parameter in `sp`."""
        return self._fitted.model.design.penalties.labels

    @property
    def converged(self) -> bool:
        """Whether the searches for the smoothness and the coefficients both ended at an optimum."""
        return self._fitted.converged

    @property
    def coefficients(self) -> FloatArray:
        """The estimates on the link scale: parametric terms first, then smooths."""
        return self._fitted.coefficients

    @property
    def covariance(self) -> FloatArray:
        """The Bayesian covariance of the coefficients, at the fitted smoothness: mgcv's Vp."""
        return self._fitted.covariance()

    @property
    def unconditional_covariance(self) -> FloatArray:
        """The same, with the uncertainty of the smoothness: mgcv's Vc. It needs REML or ML."""
        return self._fitted.covariance(unconditional=True)

    @property
    def frequentist_covariance(self) -> FloatArray:
        """Their covariance over repeated samples, which leaves out the smoothing bias: mgcv's Ve."""
        return self._fitted.frequentist_covariance()

    @property
    def sp(self) -> FloatArray:
        """Every smoothing parameter, given or estimated, on mgcv's scale."""
        return self._fitted.sp

    @property
    def theta(self) -> Any:
        """The theta of "nb" or "betar", the Tweedie power, or the two of "ziP"; None for other families."""
        return self._fitted.theta

    @property
    def scale(self) -> float:
        """The dispersion, which multiplies the family's variance function."""
        return self._fitted.posterior.scale

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the whole model."""
        return self._fitted.posterior.edf

    @property
    def term_edf(self) -> pd.Series:
        """The effective degrees of freedom of each term, the intercept included."""
        return self._fitted.term_edf

    @property
    def linear_predictor(self) -> FloatArray:
        """Each row's fitted value on the link scale, with its offset."""
        return self._fitted.linear_predictor

    @property
    def fitted(self) -> pd.Series:
        """Each row's fitted mean, in the response's unit."""
        return pd.Series(self._fitted.mean(self.linear_predictor), self._fitted.model.data.index, name="fit")

    @property
    def score(self) -> float:
        """The GCV, UBRE, REML or ML criterion that was minimised."""
        return self._fitted.posterior.score

    @property
    def deviance(self) -> float:
        """The weighted deviance, not divided by the scale."""
        return self._fitted.deviance

    @property
    def deviance_explained(self) -> float:
        """The share explained of the deviance of a model with only the intercept and the offset."""
        return self._fitted.deviance_explained

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the estimates; NaN for a quasi family, which has none."""
        return log_likelihood(self._fitted.posterior, self.deviance)

    @property
    def df(self) -> float:
        """What the AIC charges for: `edf`, the uncertainty of the smoothness, the scale and theta."""
        return information_df(self._fitted.posterior)

    @property
    def aic(self) -> float:
        """Akaike's information criterion; NaN for a quasi family."""
        return 2 * (self.df - self.log_likelihood)

    @property
    def aicc(self) -> float:
        """The AIC with the correction for a small sample (Hurvich and Tsai 1989)."""
        df = self.df
        left = len(self._parts[0].posterior.eta) - df - 1
        return self.aic + (2 * df * (df + 1) / left if left > 0 else math.inf)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the rows that have weight as its sample size."""
        return math.log(len(self._parts[0].posterior.eta)) * self.df - 2 * self.log_likelihood


def fitted_model(fit: FitAttributes) -> FittedModel:
    """The model behind a fit, for the functions that compare several fits."""
    return fit._fitted


def fitted_parts(fit: FitAttributes) -> tuple[FittedModel, ...]:
    """The one model behind a fit, or the two behind a delta model."""
    return fit._parts
