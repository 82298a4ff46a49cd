"""How several surveys share mortality and the observation model. One survey is a series of length one.

Each survey's parameters are a matrix times the coefficients of the series: a value for its group, and
its own departure from that, whose size the evidence chooses.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.observation.evidence import Choice, Prior
from depmgam.eggs.observation.parts import (
    DELAY,
    FOREIGN,
    LOG_PACE,
    LOG_SPREAD,
    MISREAD,
    MORTALITY,
    OLD,
    PARAMETERS,
    YOUNG,
)

# Mortality's prior only keeps a fit finite. Published rates lie between 0.1 and 3 per day.
MORTALITY_MEAN, MORTALITY_SD = 0.5, 3.0
# The standard deviations tried for the departures of Z per day, and for its change with each degree.
_MORTALITY_DEPARTURES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
_MORTALITY_PER_DEGREE = (0.0, 0.05, 0.2)
FEWEST_FOR_TREND = 4  # years, before Z may follow their temperature
# Those of the other parts are these multiples of a typical difference between years.
_DEPARTURES = (0.0, 1.0, 3.0)
_TYPICAL = {
    DELAY: 0.4,
    LOG_SPREAD: 0.15,
    LOG_PACE: 0.03,
    MISREAD: 0.03,
    YOUNG.start + 2: 0.15,
    OLD.start: 0.15,
}
_TYPICAL_FOREIGN = 0.03  # in each stage: other species do not keep step with the stock


@dataclass(frozen=True)
class Member:
    """A survey in the joint model.

    Those with one `gear` share the observation model, and those with one `stock` share Z, with a trend in
    their `temperature`. Z is one number for all that have the same `pool`.
    """

    prior: Prior
    gear: Hashable
    stock: Hashable
    pool: Hashable
    temperature: float


@dataclass
class _Coefficients:
    """The joint prior as it is built, with each coefficient's effect on each survey's parameters."""

    surveys: int
    mean: list[float] = field(default_factory=list)
    sd: list[float] = field(default_factory=list)
    effects: list[FloatArray] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)

    def add(self, parameter: int, size: FloatArray, mean: float = 0.0, sd: float = 0.0) -> int:
        self.effects.append(np.outer(size, np.eye(PARAMETERS)[parameter]))
        self.mean.append(mean)
        self.sd.append(sd)
        return len(self.mean) - 1

    def add_random(
        self, parameters: Sequence[int], sizes: Sequence[FloatArray], sds: Sequence[float]
    ) -> None:
        """Coefficients about zero, whose common standard deviation is one of `sds`."""
        added = np.array([self.add(each, size) for each in parameters for size in sizes])
        spread = np.outer(sds, np.ones(len(added)))
        self.choices.append(Choice(added, 0 * spread, spread, np.full(len(sds), 1 / len(sds))))


def joint_prior(members: Sequence[Member]) -> tuple[Prior, FloatArray]:
    """The prior of the coefficients, and each survey's matrix, shaped (surveys, parameters, coefficients)."""
    found = _Coefficients(len(members))
    own, temperature = np.eye(len(members)), np.array([member.temperature for member in members])
    gears = _groups([member.gear for member in members])
    for inside in gears:
        prior = members[int(inside.argmax())].prior
        mean, sd = prior.blended()
        used = np.flatnonzero((mean != 0) | (sd > 0))
        place = np.zeros(PARAMETERS, int)
        place[used] = [found.add(int(index), inside, prior.mean[index], prior.sd[index]) for index in used]
        for choice in prior.choices:
            kept = np.isin(choice.coefficients, used)
            coefficients = place[choice.coefficients[kept]]
            found.choices.append(
                Choice(coefficients, choice.mean[:, kept], choice.sd[:, kept], choice.chance)
            )
    for inside in _groups([member.stock for member in members]):
        found.add(MORTALITY, inside, MORTALITY_MEAN, MORTALITY_SD)
        pools = [pool for pool in _groups([member.pool for member in members]) if pool @ inside]
        if len(pools) > 1:
            found.add_random([MORTALITY], pools, _MORTALITY_DEPARTURES)
        if len(pools) >= FEWEST_FOR_TREND:
            by_pool = np.array([np.average(temperature, weights=pool) for pool in pools])
            found.add_random([MORTALITY], [(by_pool - by_pool.mean()) @ pools], _MORTALITY_PER_DEGREE)
    shared = sum(inside for inside in gears if inside.sum() > 1)
    sds = np.array([member.prior.blended()[1] for member in members])
    foreign = [index for index in range(FOREIGN.start, FOREIGN.start + 2) if sds[:, index].any()]
    for indices, typical in [
        *(([index], each) for index, each in _TYPICAL.items()),
        (foreign, _TYPICAL_FOREIGN),
    ]:
        if (free := (sds[:, indices] > 0).any(axis=1) * shared).any():
            found.add_random(indices, list(own[free > 0]), [typical * each for each in _DEPARTURES])
    return Prior(np.array(found.mean), np.array(found.sd), found.choices), np.stack(found.effects, axis=-1)


def _groups(labels: Sequence[Hashable]) -> list[FloatArray]:
    """For each distinct label, ones that mark its surveys."""
    return [np.array([each == label for each in labels], float) for label in dict.fromkeys(labels)]
