"""The columns of a table of fish, read alike by every function, and the weights before hydration."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing import formula_variables
from depmgam.survey.fish.minimum_samples import FEWEST_FOR_HYDRATION, WITHOUT_HYDRATION_LINE
from depmgam.survey.fish.reading import SEXES
from depmgam.tables.cells import name_key
from depmgam.tables.columns import Columns

FOLLICLE_DAYS = 4
_MEASUREMENTS = ("weight", "ovary_free_weight", "batch_fecundity")
_SELECTING = ("sex", "mature", "random")


def standard_columns(fish: pd.DataFrame, measurements: Sequence[str]) -> pd.DataFrame:
    """The `measurements` of `fish`, with the flags `female`, `male`, `random` and `hydrated`.

    `female` and `male` mark the mature ones. An absent column is blank, or leaves every fish in.
    """
    if not isinstance(fish, pd.DataFrame):
        raise InputError("The fish must be a DataFrame, such as depmgam.read_survey(...).fish.")
    if not len(fish):
        raise InputError("The table of fish has no rows.")
    # The constant column keeps the reader from skipping a row that is blank in all the others.
    table = Columns(fish.filter([*_SELECTING, "hydrated", *measurements]).assign(fish=1), "the fish")
    sex, mature = _sexes(table), _flag(table, "mature")
    if table.has("sex"):
        numbered = (sex == "") & (table.labels("sex", blank=True) != "")
        if numbered.mean() > 0.5:
            table.refuse(numbered, "sex", "does not say which sex it is", "Write F or M.")
    if unknown := np.count_nonzero((sex == "") | np.isnan(mature + _flag(table, "random"))):
        warn(
            "fish-left-out",
            f"{unknown} fish of unknown sex, maturity or kind of sample are not counted in any haul's mean.",
        )
    found = {
        "female": (sex == "F") & (mature == 1),
        "male": (sex == "M") & (mature == 1),
        "random": _flag(table, "random") == 1,
        "hydrated": hydrated(table),
    }
    values = {name: _measurement(table, name, sex == "M") for name in measurements}
    return pd.DataFrame(found | values, fish.index)


def random_sample(table: Columns, *, mature: bool = False, female: bool = False) -> BoolArray:
    """False for the fish that the columns `random`, `mature` and `sex` rule out, where there are such."""
    kept = _not_ruled_out(table, "random") & (_not_ruled_out(table, "mature") if mature else True)
    return kept & (_sexes(table) != "M") if female else kept


def weights_before_hydration(table: Columns) -> tuple[FloatArray, FloatArray]:
    """Each fish's `weight` and `ovary_free_weight` as W and F take them, where the table has both."""
    weight = table.numbers("weight", above=0, blank=True)
    warn_if_kilograms(f"The median weight in {table.name}", pd.Series(weight).dropna().median())
    if not table.has("ovary_free_weight"):
        return weight, np.full(len(table), np.nan)
    sex = _sexes(table)
    fish = {
        "weight": weight,
        "ovary_free_weight": _measurement(table, "ovary_free_weight", sex == "M"),
        "female": (sex != "M") & _not_ruled_out(table, "mature"),
        "hydrated": hydrated(table),
    }
    return Hydration.of(pd.DataFrame(fish), correct=True).weights()


def class_names(breaks: Sequence[float]) -> list[str]:
    """The names of the classes of length or weight that these values divide.

    >>> class_names([10, 20])
    ['under 10', '10 to 20', '20 and over']
    """
    if not len(breaks):
        return []
    return [
        f"under {breaks[0]:g}",
        *(f"{a:g} to {b:g}" for a, b in pairwise(breaks)),
        f"{breaks[-1]:g} and over",
    ]


def hydrated(table: Columns) -> BoolArray:
    """Marks the hydrated fish. Without that column there are none."""
    return _flag(table, "hydrated", absent=0) == 1


def follicle_day(table: Columns) -> FloatArray:
    """The column `pof_day`: 0 to 3, −1 for no follicles, and NaN for a fish that was not examined."""
    day = table.numbers("pof_day", blank=True, codes={"none": -1})
    wrong = ~np.isnan(day) & ~np.isin(day, range(-1, FOLLICLE_DAYS))
    table.refuse(
        wrong, "pof_day", "is not a follicle day", 'Give 0 to 3, "none", or a blank if not examined.'
    )
    return day


def check_days(name: str, days: object) -> tuple[int, ...]:
    """The follicle days that an option names."""
    given = tuple(days) if isinstance(days, Iterable) and not isinstance(days, str) else ()
    if not given or any(day not in range(FOLLICLE_DAYS) for day in given) or len(set(given)) < len(given):
        raise InputError(f"{name} must list some of 0, 1, 2 and 3, each once, such as (1, 2); not {days!r}.")
    return tuple(map(int, given))


def predictors(formula: str, *, response: str) -> tuple[str, ...]:
    """The variables of a formula that is only a right-hand side."""
    if not isinstance(formula, str) or not formula.lstrip().startswith("~"):
        raise InputError(f'Give only the right-hand side of the formula, starting with ~; not "{formula}".')
    if response in (names := formula_variables(formula)):
        raise InputError(f'"{response}" is the response of this model. Rename the variable of that name.')
    return names


def warn_if_kilograms(name: str, grams: float) -> None:
    """No fish that is surveyed by its eggs matures under a gram."""
    if grams < 1:
        message = f"{name} is only {grams:.3g} g. If it is in kilograms, multiply it by 1000."
        warn("doubtful-unit", message, subject="W")


def _not_ruled_out(table: Columns, name: str) -> BoolArray:
    try:
        return np.asarray(_flag(table, name) != 0)
    except InputError:  # a column of that name may hold something else, such as maturity stages
        message = f'Column "{table.heading(name)}" of {table.name} is not yes or no, so it rules out no fish.'
        warn("unread-column", message, subject=name)
        return np.ones(len(table), bool)


def _flag(table: Columns, name: str, absent: int = 1) -> FloatArray:
    return table.flags(name, blank=True) if table.has(name) else np.full(len(table), float(absent))


def _sexes(table: Columns) -> np.ndarray:
    """F, M, or empty text if unknown. A table that has no sex is one of females."""
    if not table.has("sex"):
        return np.full(len(table), "F")
    codes, labels = pd.factorize(table.labels("sex", blank=True))
    return np.array([SEXES.get(name_key(label), "") for label in labels])[codes]


def _measurement(table: Columns, name: str, male: BoolArray) -> FloatArray:
    if not table.has(name):
        return np.full(len(table), np.nan)
    if name not in _MEASUREMENTS:
        return follicle_day(table)
    values = np.where(male & (name != "weight"), np.nan, table.numbers(name, blank=True))
    return positive_or_blank(values, name)


def positive_or_blank(values: FloatArray, name: str) -> FloatArray:
    """A weight or a batch of zero or less is a code for a missing one."""
    if count := np.count_nonzero(values <= 0):
        message = f"{count} fish have a {name} of zero or less, which is read as not measured."
        warn("impossible-value", message, subject=name)
    return np.where(values > 0, values, np.nan)


@dataclass(frozen=True)
class Hydration:
    """The weight that a hydrated female had before her oocytes took up water.

    It comes from the regression of weight on ovary-free weight among mature females that are not hydrated.
    `others` are the positions of those fish. `corrected` marks the fish whose weight comes from the line:
    the hydrated females, and any mature female with an ovary-free weight but no whole weight.
    """

    weight: FloatArray
    ovary_free: FloatArray
    others: np.ndarray
    corrected: BoolArray

    @classmethod
    def of(cls, fish: pd.DataFrame, *, correct: bool) -> Self:
        """Choose the fish, from their `standard_columns`."""
        weight, ovary_free = fish["weight"].to_numpy(), fish["ovary_free_weight"].to_numpy()
        female, hydrated = fish["female"].to_numpy(), (fish["female"] & fish["hydrated"]).to_numpy()
        dissected = female & np.isfinite(ovary_free)
        others, corrected = dissected & ~hydrated & np.isfinite(weight), dissected & hydrated & correct
        if len(np.unique(ovary_free[others])) >= FEWEST_FOR_HYDRATION:
            corrected |= dissected & np.isnan(weight)
        elif corrected.any():
            raise InputError(" ".join(WITHOUT_HYDRATION_LINE))
        if correct and (left := np.count_nonzero(hydrated & ~dissected & np.isfinite(weight))):
            warn(
                "hydrated-uncorrected",
                f"{left} hydrated female(s) have no ovary-free weight, so their weight still includes the "
                "water.",
            )
        return cls(weight, ovary_free, np.flatnonzero(others), corrected)

    def weights(self, fish_weights: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """Every fish's weight, corrected, and its ovary-free weight, from the line where it is blank.

        `fish_weights` are a replicate's weights in the regression.
        """
        if not len(self.others):
            return self.weight, self.ovary_free
        x, y, w = self.ovary_free[self.others], self.weight[self.others], np.ones(len(self.others))
        if fish_weights is not None and fish_weights[self.others].any():
            w = fish_weights[self.others]
        mean_x, mean_y = w @ x / w.sum(), w @ y / w.sum()
        spread = w @ (x - mean_x) ** 2
        slope = w @ ((x - mean_x) * y) / spread if spread > 1e-9 else 0.0
        slope = slope if slope > 1e-9 else mean_y / mean_x
        weight = np.where(self.corrected, mean_y + slope * (self.ovary_free - mean_x), self.weight)
        return weight, np.where(
            np.isfinite(self.ovary_free), self.ovary_free, mean_x + (weight - mean_y) / slope
        )
