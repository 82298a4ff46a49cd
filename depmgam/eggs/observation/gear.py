"""Terms of the sampling, such as a ship, the wind or daylight, which change the catch and are no habitat."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from depmgam.arrays import FloatArray
from depmgam.eggs.observation.labels import in_one_spelling, label_of, spelling_key
from depmgam.eggs.observation.ratios import Comparison, SharedRatios
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.expressions import Call, parse, variables
from depmgam.resampling import Resampler
from depmgam.smoothing import Fit
from depmgam.surfaces.formulas import factor_variables
from depmgam.surfaces.position import positions
from depmgam.tables.problems import name_rows

_SAMPLES = {"observation": "tows", "adults": "hauls"}  # what each section's catchability is of
# Past this standard error of a log ratio, the levels cannot be told from the waters that they sampled.
_LARGEST_SE = 0.5
# Up to this many whole numbers are codes, even if the reference is written with a decimal point.
_MOST_CODES = 12
_SAMPLING_WORDS = re.compile(
    r"ship|vessel|boat|gear|net|mesh|reader|(day)?light|day(time|night)|night|hour|wind(speed)?|beaufort|swell"
    r"|buque|barco|navio|hora|viento|vento"
)
_FEWEST_TOWS, _MOST_TOWS_TESTED = 30, 400
_TOWS_IN_A_WATCH = 12
_DAYS_A_PLACE_KEEPS = 10  # over longer, the sea itself changes, as its temperature does through a season


@dataclass(frozen=True)
class Gear:
    """`levels` has each term's column at the tows, and `reference` the value of each that gives P0.

    `constant` has the one value of each column that does not vary, and so has no term. Nor has a column whose
    ratios are `shared` by a series. `lacking` has the refusal for each column that lacks the level asked for,
    which stands unless a series supplies its ratio.
    """

    levels: pd.DataFrame = field(default_factory=pd.DataFrame)
    reference: Mapping[str, str | float] = field(default_factory=dict)
    terms: tuple[str, ...] = ()
    constant: Mapping[str, str | float] = field(default_factory=dict)
    shared: Mapping[str, SharedRatios] = field(default_factory=dict)
    lacking: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        references: Mapping[str, str | float],
        tows: pd.DataFrame,
        covariates: Collection[str],
        *,
        section: str = "observation",
        may_lack_reference: bool = False,
    ) -> Self:
        """`section` is that of the settings, which errors name."""
        levels, chosen, terms, lacking = {}, dict[str, str | float](), [], {}
        setting = f"catchability under [{section}]"
        for term, reference in references.items():
            column = _column_of(term, tows, covariates, section)
            if column in chosen:
                raise InputError(f'{setting} names "{column}" twice. Keep one of its terms.')
            numbers = pd.to_numeric(tows[column].astype(str).str.replace(",", "."), errors="coerce")
            many = isinstance(reference, float) and numbers.nunique() > _MOST_CODES
            quantity = many or (numbers % 1).any() if term == column else not _takes_labels(term)
            if not isinstance(reference, str) and numbers.notna().all() and quantity:
                levels[column] = numbers
                chosen[column] = _within_range(column, numbers, float(reference), section)
            else:
                chosen[column] = label_of(reference)
                levels[column] = in_one_spelling(column, tows[column].map(label_of), label_of(reference))
                if chosen[column] not in set(levels[column]):
                    lacking[column] = _unknown_level(column, levels[column], reference, section)
                    chosen[column] = levels[column].mode()[0]
            terms += [str(parse(term))] * (levels[column].nunique() > 1)
        varying = [column for column, values in levels.items() if values.nunique() > 1]
        found = cls(
            pd.DataFrame(levels)[varying],
            {column: chosen[column] for column in varying},
            tuple(terms),
            {column: value for column, value in chosen.items() if column not in varying},
            lacking=lacking,
        )
        if not may_lack_reference:
            found.require_references()
        return found

    def require_references(self) -> None:
        for refusal in self.lacking.values():
            raise InputError(refusal)

    @property
    def scale(self) -> dict[str, str | float]:
        """The value of every column at which P0 is given."""
        return {**self.constant, **self.reference}

    def comparison(self, column: str, fit: Fit) -> Comparison:
        """What a fit with these terms says of a column's levels."""
        if column in self.constant:
            return Comparison([str(self.constant[column])], np.zeros(0), np.zeros((0, 0)))
        levels = sorted(set(self.levels[column]))
        rows = fit.model_matrix(fit.data.iloc[[0] * len(levels)].assign(**{column: levels}))
        contrasts = rows[1:] - rows[0]
        return Comparison(levels, contrasts @ fit.coefficients, contrasts @ fit.covariance @ contrasts.T)

    def at_level(self, column: str, level: str) -> Self:
        """The same terms, with P0 given at another level."""
        if column in self.reference:
            known = {spelling_key(each): each for each in set(self.levels[column])}
            level = known.get(spelling_key(level), level)
        return replace(
            self,
            reference={**self.reference, column: level} if column in self.reference else self.reference,
            lacking={name: refusal for name, refusal in self.lacking.items() if name != column},
        )

    def with_ratios(self, column: str, reference: str, ratios: SharedRatios) -> Self:
        """The series' ratios in place of the column's own term."""
        levels = (
            self.levels.assign(**{column: self.constant[column]}) if column in self.constant else self.levels
        )
        return replace(
            self,
            levels=levels,
            reference={**self.reference, column: reference},
            terms=tuple(term for term in self.terms if column not in columns_of(term)),
            shared={**self.shared, column: ratios},
        ).at_level(column, reference)

    @property
    def shared_catchability(self) -> FloatArray | float:
        """Each tow's, from the series' ratios. It belongs in the offset of the GAM."""
        logs = (ratios.log_ratios[self.levels[column]].to_numpy() for column, ratios in self.shared.items())
        return np.asarray(np.exp(sum(logs))) if self.shared else 1.0

    def replicate(self, draws: Resampler) -> Self:
        """A surface fitted at given ratios errs independently of them, so they are simply drawn."""
        if not self.shared:
            return self
        return replace(self, shared={name: each.replicate(name, draws) for name, each in self.shared.items()})

    def table(self, fit: Fit) -> pd.DataFrame:
        """Each level's `catchability` over that of the reference, with the `cv` of the ratio.

        A number is shown at its reference and at three quantiles, each with the tows that are nearest to it.
        """
        rows, base = [], fit.data.iloc[[0]].assign(**self.reference)
        for column, reference in self.reference.items():
            if (ratios := self.shared.get(column)) is not None:
                tows = self.levels[column].value_counts()
                rows += [(column, reference, 0, 1.0, 0.0)] * (reference not in tows)
                rows += [
                    (column, level, tows[level], np.exp(value), ratios.se[level])
                    for level, value in ratios.log_ratios.items()
                ]
                continue
            values = fit.data.loc[fit.data.index.isin(self.levels.index), column]  # the tows alone
            if isinstance(reference, str):
                counts = values.value_counts().sort_index()
            else:
                shown = np.unique(
                    [reference, *(float(f"{each:.3g}") for each in values.quantile([0.05, 0.5, 0.95]))]
                )
                counts = pd.Series(
                    np.bincount(
                        np.abs(values.to_numpy()[:, None] - shown).argmin(axis=1), minlength=len(shown)
                    ),
                    shown,
                )
            for level, count in counts.items():
                contrast = (fit.model_matrix(base.assign(**{column: level})) - fit.model_matrix(base))[0]
                ratio, se = np.exp(contrast @ fit.coefficients), np.sqrt(contrast @ fit.covariance @ contrast)
                rows.append((column, label_of(level), count, ratio, se))
        return pd.DataFrame(rows, columns=["column", "level", "tows", "catchability", "cv"])

    def warn_of_weak_levels(self, fit: Fit | None) -> None:
        if fit is None or not self.reference:
            return
        table = self.table(fit)
        for column, level, cv in table.loc[table["cv"] > _LARGEST_SE, ["column", "level", "cv"]].to_numpy():
            warn(
                "catchability-uncertain",
                f'The catchability of {column} "{level}" against "{label_of(self.reference[column])}" is '
                "poorly known "
                f"(CV {cv:.0%}): they caught few eggs, or sampled different waters. Compare the estimate "
                "without catchability under [observation].",
                subject=column,
            )


def columns_of(term: str) -> set[str]:
    """The columns in a term of catchability, which should be one."""
    return set(variables(parse(term))) if "(" in term else {term}


def _column_of(term: str, tows: pd.DataFrame, covariates: Collection[str], section: str) -> str:
    columns, setting = columns_of(term), f"catchability under [{section}]"
    if len(columns) != 1:
        raise InputError(
            f'{setting} has the term "{term}". A term needs one column, to which its value refers.'
        )
    if (column := columns.pop()) not in tows or not column.isidentifier():
        raise InputError(
            f'{setting} names "{column}", which is no column of the {_SAMPLES[section]}. Use a column with a '
            f"name of letters, digits and _.{did_you_mean(column, tows.columns)}"
        )
    if column in covariates:
        raise InputError(f'{setting} names "{column}", which a formula uses too. Remove it from one.')
    if tows[column].isna().any():
        blank = name_rows(tows[tows[column].isna()])
        raise InputError(f'{setting} needs "{column}", which is blank at {blank}. Fill it in.')
    return column


def _takes_labels(term: str) -> bool:
    tree = parse(term)
    random = isinstance(tree, Call) and str(dict(tree.keywords).get("bs")) == '"re"'
    return random or bool(factor_variables(term))


def _unknown_level(column: str, levels: pd.Series, reference: str | float, section: str) -> str:
    known = ", ".join(f'"{level}"' for level in sorted(set(levels))[:30])
    numbers = not isinstance(reference, str) and pd.to_numeric(levels, errors="coerce").notna().all()
    other = "For the scale of another, run a series with a year in which both sampled."
    if numbers:
        other = f'If it is a quantity, write  "I({column})" = {reference}.'
    return (
        f'catchability under [{section}] refers to "{reference}", but "{column}" holds {known}. Give one of '
        f"those. {other}"
    )


def _within_range(column: str, values: pd.Series, reference: float, section: str) -> float:
    """Calm weather or midnight may lie just beyond what was sampled."""
    low, high = values.min(), values.max()
    if not low - (high - low) / 4 <= reference <= high + (high - low) / 4:
        raise InputError(
            f"catchability under [{section}] refers to {column} = {reference:g}, but the {_SAMPLES[section]} "
            f"have {low:.4g} to {high:.4g}, so the catch there is not known. Give a value in that range."
        )
    return reference


def warn_of_sampling_terms(tows: pd.DataFrame, names: Iterable[str]) -> None:
    """Name each covariate of a surface that is of the sampling, and so has no value in a cell."""
    for name in names:
        words = re.split(r"[\W_\d]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())
        sign = _follows_the_clock(tows, name) or (
            any(map(_SAMPLING_WORDS.fullmatch, words)) and "its name suggests"
        )
        if sign:
            usual = tows[name].median() if tows[name].dtype.kind in "fiu" else tows[name].mode()[0]
            value = f'"{usual}"' if isinstance(usual, str) else float(f"{usual:.3g}")
            warn(
                "sampling-term",
                f'"{name}" is in a formula for the eggs, but {sign} that it is of the sampling and not '
                "of the place. The map then shows how the ship sampled, and the total mixes good catches "
                "with poor. "
                "Move it to [observation], with the value at which the net fishes best, as in  "
                f"catchability = {{ {name} = {value} }}.",
                subject=name,
            )


def _follows_the_clock(tows: pd.DataFrame, name: str) -> str | None:
    """Neighbouring tows share a place's value, and tows close in time share one of the sampling."""
    if "time" not in tows or len(tows := tows.dropna(subset="time").sort_values("time")) < _FEWEST_TOWS:
        return None
    column, time = tows[name], pd.to_datetime(tows["time"], utc=True)
    values = (column.rank().to_frame() if column.dtype.kind in "fiu" else pd.get_dummies(column)).astype(
        float
    )
    if not (variance := values.var().sum()) > 0:
        return None
    by_hour = values.groupby(time.dt.hour.to_numpy() // 2)
    if ((values - by_hour.transform("mean")) ** 2).sum(axis=None) < variance * (
        len(tows) - by_hour.ngroups
    ) / 2:
        return "it follows the hour of the day, which shows"
    # Each tow is set against its nearest of another day, and against the next one made that is as far away.
    days, points = (time - time.iloc[0]).dt.total_seconds().to_numpy() / 86_400, positions(tows)
    tested = np.arange(len(tows) - 1)[:: len(tows) // _MOST_TOWS_TESTED + 1]
    km, later = cdist(points[tested], points), np.arange(len(tows)) - tested[:, None]
    between = np.abs(days - days[tested, None])
    apart = np.where((between > 0.5) & (between < _DAYS_A_PLACE_KEEPS), km, np.inf)
    soon = (later > 0) & (later <= _TOWS_IN_A_WATCH) & (km >= apart.min(axis=1, keepdims=True))
    soon &= days - days[tested, None] < 0.25
    if np.count_nonzero(kept := soon.any(axis=1)) < _FEWEST_TOWS:
        return None
    in_space, in_time = (
        ((values.to_numpy()[tested] - values.to_numpy()[other])[kept] ** 2).sum(axis=1).mean() / 2 / variance
        for other in (apart.argmin(axis=1), soon.argmax(axis=1))
    )
    return (
        "it is shared by tows close in time and not by neighbours, which shows"
        if in_space > max(0.4, 2 * in_time)
        else None
    )
