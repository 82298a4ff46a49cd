"""Random effects: a coefficient for each level, or each combination of levels, with a ridge penalty."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import warn
from depmgam.smoothing.bases.setup import BasisSetup, BasisType, MarginCall
from depmgam.smoothing.variables import Variable, indicator_product


@dataclass(frozen=True)
class RandomEffect(BasisType):
    """A number among its variables multiplies the indicators, which makes a random slope."""

    names = ("re",)
    reads_levels = has_values_as_coefficients = True
    can_be_rounded = False

    @property
    def label_suffix(self) -> str:
        return ";re"

    def resolve(self, call: MarginCall, label: str, data: pd.DataFrame) -> tuple[MarginCall, ...]:
        alone = not any(variable.levels for variable in call.variables)
        for variable in call.variables:
            # Beside a factor a slope is usual, but not one through an origin far from all the values.
            if (codes := repeated_codes(variable, data)) is not None and (alone or codes[0] > np.ptp(codes)):
                warn_of_codes(label, variable, codes, "has a random slope in", "an effect")
        return (call,)

    def size(self, call: MarginCall, label: str) -> int:
        return math.prod(len(variable.levels) or 1 for variable in call.variables)

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        values = dict(zip(call.variables, points.T, strict=True))
        indicators = indicator_product(call.variables, (False,) * len(values), values, len(points))
        return BasisSetup(None, indicators, np.eye(indicators.shape[1]), 0, needs_centring=False)


def repeated_codes(variable: Variable, data: pd.DataFrame) -> FloatArray | None:
    """The distinct values of a plain column of whole numbers that repeat, as the codes of ships do."""
    if variable.levels or variable.expression.strip("`") not in data:
        return None
    values = np.unique(variable.read(data))
    return values if 1 < len(values) <= len(data) / 2 and not (values % 1).any() else None


def warn_of_codes(label: str, variable: Variable, codes: FloatArray, does: str, wanted: str) -> None:
    name = variable.expression
    warn(
        "codes-as-numbers",
        f"{label} {does} {name}, as in mgcv, because {name} holds numbers ({len(codes)} values from "
        f"{codes[0]:.0f} to {codes[-1]:.0f}). For {wanted} of each value, write factor({name}). If the "
        f"numbers are meant, write I({name}).",
    )
