"""Small errors of the development model and the spawning curve, which must not pass for losses or for Z.

Where cohorts are patchy, comparing two of them says little, while the split of one among its stages is
counted exactly. An error of 1% in a stage's end then outweighs the real evidence on Z and on a blind spot.
So each stage's end, its sharpness and the share spawned off the peak get weak priors, and are integrated out
of the equations. They hardly change the number of eggs in the sea, so the estimate does not apply them.
"""

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.observation.parts import ExpectedStages

# These are about the errors that an incubation experiment of 30 eggs every three hours leaves.
_HATCHING_SD = 0.005  # of the log age at hatching; that of an earlier stage's end grows as 1 / √age
_MOST_TIMES_HATCHING_SD = 5.0
_TILT_SD = 0.003  # of the change in them all over a quarter of the survey's range of temperature
_SHARPNESS_SD = 0.15  # of the log of the logistic slope with which eggs leave one stage
_SHAPE_SD = 0.25  # of that of all the stages together, and of their skew
_OFF_PEAK_SD = 0.05
_CERTAIN = 1e-9


def misfit_slopes(model: ExpectedStages, parameters: FloatArray) -> FloatArray:
    """The change in e_s for one standard deviation of each error, shaped (tows, stages, errors)."""
    temperatures, _, stages = model.chance.shape
    passed = np.clip(1 - np.cumsum(model.chance, axis=2), _CERTAIN, 1 - _CERTAIN)
    log_age = np.log(model.edges[1:] + model.edges[:-1])
    spread, logit = passed * (1 - passed), np.log(passed / (1 - passed))
    earlier = model.integral(parameters, np.gradient(passed, log_age, axis=1))
    sharper = model.integral(parameters, spread * logit)
    skewed = model.integral(parameters, spread * np.abs(logit))
    warmth = np.resize(np.linspace(-2, 2, temperatures), len(earlier))[:, None]

    # Eggs that leave a stage enter the next, and those of the last one hatch.
    seen = model.seen(parameters)
    onward = (np.eye(stages, k=1) - np.eye(stages)) @ seen
    ends = np.diff(model.edges) @ (1 - passed).mean(axis=0)
    earlier *= np.minimum(np.sqrt(ends[-1] / ends), _MOST_TIMES_HATCHING_SD)
    own = [moved[:, None, :] * onward.T for moved in (_HATCHING_SD * earlier, _SHARPNESS_SD * sharper)]
    common = [
        moved @ onward for moved in (_SHAPE_SD * sharper, _SHAPE_SD * skewed, _TILT_SD * warmth * earlier)
    ]
    true = model.integral(parameters)
    by_hour = true.reshape(-1, temperatures, stages)
    common.append(_OFF_PEAK_SD * (by_hour[1:].mean(axis=0) - by_hour).reshape(-1, stages) @ seen)
    table = np.concatenate([*own, np.stack(common, axis=2), *_of_workshop(model, parameters, true)], axis=2)
    return np.asarray(model.to_tows @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])


def _of_workshop(model: ExpectedStages, parameters: FloatArray, true: FloatArray) -> list[FloatArray]:
    """The sampling error of the share of each stage that a confusion table reads as either neighbour."""
    sampler, found = model.sampler, []
    if sampler.workshop_eggs is None:
        return []
    read = sampler.confusion.sum(axis=0) > 0
    for side in (-1, 1):
        neighbour = np.eye(len(sampler.confusion), k=side) * read
        share = (np.sum(sampler.confusion * neighbour, axis=1) * sampler.workshop_eggs + 1) / (
            sampler.workshop_eggs + 2
        )
        se = np.sqrt(share * (1 - share) / sampler.workshop_eggs) * sampler.old_caught(parameters)
        moved = (neighbour - np.diag(neighbour.sum(axis=1))) * read[:, None]
        found.append((true * se)[:, None, :] * moved.T)
    return found


def without_errors(information: FloatArray, parameters: int) -> FloatArray:
    """The matrix that turns scores of the first `parameters` and of the errors into marginal ones."""
    errors = information[parameters:, parameters:]
    explained = np.linalg.solve(errors + np.eye(len(errors)), information[parameters:, :parameters])
    return np.vstack([np.eye(parameters), -explained])
