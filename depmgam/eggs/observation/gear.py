"""Ships, gears or readers that differ in catchability, so that the difference is not mapped as habitat."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from depmgam.errors import InputError, did_you_mean, warn
from depmgam.smoothing import Fit
from depmgam.tables.problems import name_rows

# Past this standard error of a log ratio, the levels cannot be told from the waters that they sampled.
_LARGEST_SE = 0.5


@dataclass(frozen=True)
class Gear:
    """`levels` has a column for each factor, at the tows, and `reference` the level of each that gives P0."""

    levels: pd.DataFrame = field(default_factory=pd.DataFrame)
    reference: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, references: Mapping[str, str | int], tows: pd.DataFrame, covariates: Collection[str]) -> Self:
        levels, setting = {}, "catchability under [observation]"
        for column, reference in references.items():
            if column not in tows or not column.isidentifier():
                raise InputError(
                    f'{setting} names "{column}", which is no column of the tows. Use a column with a name '
                    f"of letters, digits and _.{did_you_mean(column, tows.columns)}"
                )
            if column in covariates:
                raise InputError(f'{setting} names "{column}", which a formula uses too. Remove it from one.')
            if tows[column].isna().any():
                blank = name_rows(tows[tows[column].isna()])
                raise InputError(f'{setting} needs "{column}", which is blank at {blank}. Fill it in.')
            levels[column] = tows[column].map(_label).astype(object)
            if _label(reference) not in set(levels[column]):
                known = ", ".join(f'"{level}"' for level in sorted(set(levels[column])))
                raise InputError(
                    f'{setting} refers to "{reference}", but "{column}" holds {known}. Give one of those.'
                )
        varying = [column for column, values in levels.items() if values.nunique() > 1]
        return cls(pd.DataFrame(levels)[varying], {column: _label(references[column]) for column in varying})

    @property
    def terms(self) -> str:
        """What the factors add to a formula."""
        return "".join(f" + {column}" for column in self.reference)

    def table(self, fit: Fit) -> pd.DataFrame:
        """Each level's `catchability` over that of the reference, with the `cv` of the ratio."""
        rows, base = [], fit.data.iloc[[0]].assign(**self.reference)
        for column in self.reference:
            for level, tows in fit.data[column].value_counts().sort_index().items():
                contrast = (fit.model_matrix(base.assign(**{column: level})) - fit.model_matrix(base))[0]
                ratio, se = np.exp(contrast @ fit.coefficients), np.sqrt(contrast @ fit.covariance @ contrast)
                rows.append((column, level, tows, ratio, se))
        return pd.DataFrame(rows, columns=["column", "level", "tows", "catchability", "cv"])

    def warn_of_weak_levels(self, fit: Fit | None) -> None:
        if fit is None or not self.reference:
            return
        table = self.table(fit)
        for column, level, cv in table.loc[table["cv"] > _LARGEST_SE, ["column", "level", "cv"]].to_numpy():
            warn(
                "catchability-uncertain",
                f'The catchability of {column} "{level}" against "{self.reference[column]}" is poorly known '
                f"(CV {cv:.0%}): they caught few eggs, or sampled different waters. Compare the estimate "
                "without catchability under [observation].",
                subject=column,
            )


def _label(value: object) -> str:
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)
