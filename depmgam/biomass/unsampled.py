"""SSB in a year without adult samples, from its relation to the eggs in other years (ICES 2004, 2.5.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from depmgam.errors import InputError, warn
from depmgam.printing import Printable
from depmgam.smoothing import gam
from depmgam.tables.columns import Columns, Source


@dataclass(frozen=True, repr=False, eq=False)
class PredictedBiomass(Printable):
    """SSB for the years that have none, and the regression behind it.

    Attributes
    ----------
    table : DataFrame
        By year: `ssb` (tonnes), `se`, `cv`, and the 95% prediction interval `lower` to `upper`.
    coefficients : DataFrame
        The `estimate` and `se` of each term of log(SSB).
    residual_sd : float
        On the log scale.
    years : int
        How many years the regression rests on.
    """

    table: pd.DataFrame
    coefficients: pd.DataFrame
    residual_sd: float
    years: int

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = (
            f"SSB predicted from {self.years} years with adult samples (residual SD {self.residual_sd:.3f})"
        )
        return [title, self.table]


def biomass_without_adults(series: Source, *, covariates: Sequence[str] = ()) -> PredictedBiomass:
    """Predict SSB in years that have an egg survey but no adult samples.

    The model is log(ssb) ~ log(spawning_area) + log(p0) + covariates. The prediction is a mean,
    exp(fit + s²/2), and its error holds both that of the line and the scatter of years about it.

    Parameters
    ----------
    series : DataFrame or path
        A row per survey: `year`, `ssb` (tonnes; blank in the years to predict), `spawning_area`, and
        `p0` within that area. The last two may be in any unit that all the years share.
    covariates : sequence of str
        Further columns to use, such as temperature or the day of the year.

    Returns
    -------
    PredictedBiomass
        The predictions with their 95% intervals, and the regression.
    """
    table = Columns(series, "the series")
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    ssb = table.numbers("ssb", above=0, blank=True)
    years = pd.Index(table.labels("year"), name="year")
    table.refuse(years.duplicated(), "year", "is there twice", "Give each year one row.")
    terms = {f"log({name})": np.log(table.numbers(name, above=0)) for name in ("spawning_area", "p0")}
    terms |= {name: table.numbers(name) for name in covariates}
    data = pd.DataFrame({f"x{index}": values for index, values in enumerate(terms.values())})
    known = ~np.isnan(ssb)
    df = int(known.sum()) - len(terms) - 1
    if known.all():
        raise InputError(f"Every year of {table.name} has an ssb. Leave it blank in the years to predict.")
    if df < 2:
        raise InputError(
            f"Only {known.sum()} years of {table.name} have an ssb. A prediction from {len(terms)} variables "
            f"needs at least {len(terms) + 3} to show its error."
        )
    if np.linalg.matrix_rank(data[known] - data[known].mean(), rtol=1e-9) < len(terms):
        raise InputError(f"Over the years with an ssb, one of {', '.join(terms)} adds nothing to the others.")
    fit = gam(f"y ~ {' + '.join(data.columns)}", data[known].assign(y=np.log(ssb[known])))
    line = fit.predict(data[~known], type="link", se=True)
    centre, line_variance = line["fit"].to_numpy(), line["se"].to_numpy() ** 2
    variance = line_variance + fit.scale
    reach = stdtrit(df, 0.975) * np.sqrt(variance)
    widest = (fit.predict(data[known], type="link", se=True)["se"] ** 2).max()
    for year in years[~known][line_variance > widest * (1 + 1e-9)]:
        text = f"The eggs of {year} are unlike those of any year with adults, so its SSB is an extrapolation."
        warn("prediction-extrapolated", text, subject=str(year))
    mean, cv = np.exp(centre + fit.scale / 2), np.sqrt(np.expm1(variance))
    predicted = {"ssb": mean, "se": mean * cv, "cv": cv}
    interval = {"lower": np.exp(centre - reach), "upper": np.exp(centre + reach)}
    coefficients = {"estimate": np.asarray(fit.coefficients), "se": np.sqrt(np.diag(fit.covariance))}
    return PredictedBiomass(
        pd.DataFrame(predicted | interval, years[~known]),
        pd.DataFrame(coefficients, ["(Intercept)", *terms]),
        float(np.sqrt(fit.scale)),
        int(known.sum()),
    )
