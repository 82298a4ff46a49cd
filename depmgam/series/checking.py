"""`check_survey`: every problem of a survey, with every refusal that `depmgam.run` would make."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from depmgam.assessment.checks import rehearse
from depmgam.series.running import run
from depmgam.survey import Inspection, Settings, inspect_survey


def check_survey(settings: str | Path | Settings | dict[str, Any]) -> Inspection:
    """List every problem in a survey's inputs, as `depmgam check` does.

    If the inputs can be read, the point estimate is made too, so that whatever a run would refuse is
    listed. That takes some seconds. No replicate is drawn, and nothing is written.

    Parameters
    ----------
    settings : path, Settings or dict
        A settings file, what `load_settings` gives, or a dict laid out like the file.

    Returns
    -------
    Inspection
        Every problem, and a summary of what was read. Print it.
    """
    found = inspect_survey(settings)
    if found.survey is None:
        return found
    further = rehearse(found.survey, partial(run, replicates=0, progress=False))
    found = replace(found, problems=tuple(dict.fromkeys([*found.problems, *further])))
    return found if found.ok else replace(found, survey=None)
