"""Small errors of the development model and the spawning curve, which must not pass for losses or for Z.

Where cohorts are patchy, comparing two of them says little, while the split of one among its stages is
counted exactly. An error of 1% in a stage's end then outweighs the real evidence on Z and on a blind spot.
So each stage's end, its sharpness and the share spawned off the peak get weak priors, and are integrated out
of the equations. They hardly change the number of eggs in the sea, so the estimate does not apply them.
"""

import numpy as np

from depmgam.arrays import FloatArray, IntArray
from depmgam.eggs.observation.parts import ExpectedStages
from depmgam.reuse import reused

# These are about the errors that an incubation experiment of 30 eggs every three hours leaves.
_HATCHING_SD = 0.005  # of the log age at hatching; that of an earlier stage's end grows as 1 / √age
_MOST_TIMES_HATCHING_SD = 5.0
_TILT_SD = 0.003  # of the change in them all over a quarter of the survey's range of temperature
_SHARPNESS_SD = 0.15  # of the log of the logistic slope with which eggs leave one stage
_SHAPE_SD = 0.25  # of that of all the stages together, and of their skew
_OFF_PEAK_SD = 0.05
_CERTAIN = 1e-9


def misfit_slopes(model: ExpectedStages, parameters: FloatArray, tows: IntArray) -> FloatArray:
    """The change in these tows' e_s for one sd of each error, shaped (tows, stages, errors)."""
    temperatures, _, stages = model.chance.shape
    true, earlier, sharper, skewed = np.hsplit(model.integral(parameters, reused(_changes, model)), 4)
    warmth = np.resize(np.linspace(-2, 2, temperatures), len(earlier))[:, None]
    by_hour = true.reshape(-1, temperatures, stages)
    off_peak = (by_hour[1:].mean(axis=0) - by_hour).reshape(-1, stages)
    table = np.hstack([true, earlier, sharper, skewed, warmth * earlier, off_peak])
    true, earlier, sharper, skewed, tilted, off_peak = np.hsplit(model.to_tows[tows] @ table, 6)

    # Eggs that leave a stage enter the next, and those of the last one hatch.
    seen = model.seen(parameters)
    onward = (np.eye(stages, k=1) - np.eye(stages)) @ seen
    own = [moved[:, None, :] * onward.T for moved in (_HATCHING_SD * earlier, _SHARPNESS_SD * sharper)]
    common = [moved @ onward for moved in (_SHAPE_SD * sharper, _SHAPE_SD * skewed, _TILT_SD * tilted)]
    common.append(_OFF_PEAK_SD * off_peak @ seen)
    return np.concatenate([*own, np.stack(common, axis=2), *_of_workshop(model, parameters, true)], axis=2)


def _changes(model: ExpectedStages) -> FloatArray:
    """p(stage), beside the change in the share that has left it if its end is earlier, sharper or skewed."""
    passed = np.clip(1 - np.cumsum(model.chance, axis=2), _CERTAIN, 1 - _CERTAIN)
    sharper = passed * (1 - passed) * np.log(passed / (1 - passed))
    ends = np.diff(model.edges) @ (1 - passed).mean(axis=0)
    earlier = np.gradient(passed, np.log(model.edges[1:] + model.edges[:-1]), axis=1)
    earlier *= np.minimum(np.sqrt(ends[-1] / ends), _MOST_TIMES_HATCHING_SD)
    return np.concatenate([model.chance, earlier, sharper, np.abs(sharper)], axis=2)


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
