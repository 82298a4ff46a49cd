"""Findings about stages that the observation model cannot explain, and eggs whose stage it cannot tell."""

import numpy as np

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.disintegration import Disintegration, disintegrated_share
from depmgam.eggs.observation.fitted import ObservedSurvey
from depmgam.eggs.observation.parts import MORTALITY
from depmgam.errors import warn
from depmgam.printing import listed

# A stage is all but absent if it is in at most so many tows, though its share of the tows adds up to so many.
_FEW_TOWS, _TOWS_EXPECTED = 1, 8.0
# It is in excess if its share is so many times that expected, and it is in at least so many tows.
_MOST_TIMES_EXPECTED, _MANY_TOWS = 4.0, 15
# So many disintegrated eggs matter, unless the share of them among the young is known to within this error.
_MANY_DISINTEGRATED, _LARGEST_SE = 0.2, 0.1


def warn_of_contradicted_stages(survey: ObservedSurvey) -> None:
    """Each tow votes once, with its shares of the stages, so that no patch decides alone."""
    sampler, eggs = survey.model.sampler, survey.stated
    if sampler.never_read:
        warn(
            "stage-contradicted",
            f"The confusion table under [observation] reads no egg as {_stages(sampler.never_read)}, but the "
            "tows hold such eggs. They are taken to be misread as often as the table's other stages. Check "
            "that the workshop and the tows use one staging scale.",
        )
    rows = (eggs.counts * eggs.kept).any(axis=1)
    before_losses = eggs.expected(float(survey.parameters[MORTALITY])) @ sampler.confusion
    observed, stated, fitted = (
        np.sum(kept / kept.sum(axis=1, keepdims=True), axis=0)
        for kept in ((each * eggs.kept)[rows] for each in (eggs.counts, before_losses, survey.expected))
    )
    tows = np.count_nonzero(eggs.counts * eggs.kept, axis=0)
    if len(absent := np.flatnonzero((tows <= _FEW_TOWS) & (stated > _TOWS_EXPECTED))):
        warn(
            "stage-contradicted",
            f"Almost no egg is in {_stages(tuple(absent + 1))}, where the development model expects "
            f"{stated[absent].sum() / rows.sum():.0%} of them. If they were not counted, list them in "
            "exclude_stages under [eggs]. If they were counted with another stage, say so with  confusion  "
            "under [observation].",
        )
    elif len(excess := np.flatnonzero((tows >= _MANY_TOWS) & (observed > _MOST_TIMES_EXPECTED * fitted))):
        warn(
            "stage-contradicted",
            f"The tows hold {observed[excess].sum() / fitted[excess].sum():,.0f} times as many eggs in "
            f"{_stages(tuple(excess + 1))} as the fitted model allows, which may bias mortality. Check that "
            "the tows, the development model and any confusion table use one staging scale.",
        )


def warn_of_disintegrated_eggs(eggs: StagedEggs, fitted: Disintegration | None) -> None:
    share = disintegrated_share(eggs)
    if share > _MANY_DISINTEGRATED and (fitted is None or fitted.of_young.se > _LARGEST_SE):
        warn(
            "disintegrated-uncertain",
            f"{share:.0%} of the eggs are disintegrated, and the stages that they came from "
            f"{'are poorly known' if fitted else 'were not fitted'}. If young eggs burst more than old ones, "
            "mortality and egg production are too low. Compare a run with a known mortality under [eggs].",
        )


def _stages(numbers: tuple[int, ...]) -> str:
    return f"stage{'s' * (len(numbers) > 1)} {listed([str(each) for each in numbers])}"
