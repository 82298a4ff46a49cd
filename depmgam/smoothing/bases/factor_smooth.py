"""Factor smooths: the product of a factor's indicators and a spline, with only the spline's penalties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.smoothing.bases.random_effect import RandomEffect
from depmgam.smoothing.bases.setup import BasisSetup, BasisType, MarginCall, PenaltyBlock, penalty_eigen


@dataclass(frozen=True)
class FactorSmooth(BasisType):
    """Each level's curve is a `spline`, which xt= may change to one of the `choices`."""

    spline: BasisType
    choices: tuple[BasisType, ...]

    @property
    def options(self) -> tuple[str, ...]:
        return self.spline.options

    @property
    def can_be_rounded(self) -> bool:  # type: ignore[override]
        return self.spline.can_be_rounded

    @property
    def takes_several_sizes(self) -> bool:  # type: ignore[override]
        return self.spline.takes_several_sizes

    def chosen(self, xt: Any, call: str, *, tensor: bool, fixed: bool) -> tuple[BasisType, Any]:
        if tensor or fixed:
            raise InputError(
                f'In "{call}": bs="fs" goes in s(), and is always penalised. Use by= or bs="re".'
            )
        if isinstance(xt, list) and len(xt) == 1:
            xt = xt[0]
        if isinstance(xt, str):
            xt = {"bs": xt}
        if not isinstance(xt, Mapping) or "bs" not in xt:
            return self, xt
        for spline in self.choices:
            if spline.name == xt["bs"] and not spline.reads_levels:
                return replace(self, spline=spline), {key: value for key, value in xt.items() if key != "bs"}
        raise InputError(f'In "{call}": the basis in xt= must be a spline, such as "cr".')

    def resolve(self, call: MarginCall, label: str, data: pd.DataFrame) -> tuple[MarginCall, ...]:
        pairs = list(zip(call.expressions, call.variables, strict=True))
        factors = [pair for pair in pairs if pair[1].levels]
        if len(factors) != 1 or len(pairs) < 2:
            raise InputError(
                f'{label} with bs="fs" needs numbers and one factor, but has {len(factors)} factor(s). '
                'For levels that are numbers, write s(x, factor(year), bs="fs").'
            )
        if self.spline.one_variable and len(pairs) > 2:
            raise InputError(f'In {label}: bs="{self.spline.name}" smooths one variable. Use xt="tp".')
        ((node, factor),) = factors
        nodes, numbers = zip(*(pair for pair in pairs if not pair[1].levels), strict=True)
        curve = replace(call, expressions=nodes, variables=numbers, basis=self.spline)
        levels = MarginCall((node,), RandomEffect("re"), None, (), fixed=True, variables=(factor,))
        return levels, replace(self.spline.resolve(curve, label, data)[0], basis=self)

    def size(self, call: MarginCall, label: str) -> int:
        return self.spline.size(replace(call, basis=self.spline), label)

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        return _fully_penalised(
            self.spline.set_up(replace(call, basis=self.spline), label, points, knots), label
        )


def _fully_penalised(setup: BasisSetup, label: str) -> BasisSetup:
    """The spline of a factor smooth, in which each unpenalised function gets a penalty of its own.

    Those functions are orthogonal at the data, to each other and to the wiggly ones.
    Both kinds have a mean square of one.
    """
    if len(setup.blocks) > 1:
        raise InputError(f'In {label}: bs="fs" needs a basis with one penalty. Use by= with id=.')
    null, rows = setup.null_dimension, len(setup.matrix)
    values, vectors = penalty_eigen(setup.penalty, null)
    plain = vectors[:, :null]
    if null:
        plain = plain @ np.linalg.inv(np.linalg.qr(setup.matrix @ plain, mode="r")) * np.sqrt(rows)
        # Any rotation of them would do. mgcv's first is, rounding apart, the nearest to its first column.
        plain = plain @ np.linalg.qr((setup.matrix @ plain).T @ setup.matrix)[0]
    wiggly = vectors[:, null:] / np.sqrt(values[null:])
    wiggly = wiggly - plain @ ((setup.matrix @ plain).T @ (setup.matrix @ wiggly)) / rows
    wiggly = wiggly @ np.linalg.svd(setup.matrix @ wiggly, full_matrices=rows < len(values))[2].T
    wiggly /= np.sqrt(np.mean((setup.matrix @ wiggly) ** 2))
    return setup.changed(np.hstack([wiggly, plain]))._replace(
        penalty=np.eye(len(values)),
        null_dimension=0,
        blocks=(PenaltyBlock(len(values) - null, 0), *[PenaltyBlock(1, 0)] * null),
        needs_centring=False,
    )
