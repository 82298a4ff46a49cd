"""Counts of which part is missing: shares, an unraised subsample, or one ship's uncounted stages."""

import re

import numpy as np
import pandas as pd

from depmgam.survey.records import Records
from depmgam.tables.cells import name_key
from depmgam.tables.conditions import as_name
from depmgam.tables.problems import counted

_FEWEST_TOWS = 10
_TOTAL = re.compile(
    r"(n|no|num|number)?(tot|total|totales|all)(eggs?|huevos|ovos|oeufs)?|(eggs?|huevos|ovos|oeufs)(tot|total|totales)"
)
_MOST_UNSTAGED = 0.03
_EXPECTED_TOWS = 20.0  # tows that should have a stage before its absence counts: neighbours share a cohort


def check_percentages(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Some laboratories record each tow's total, and the percentage of it in each stage."""
    sums = tows[stages].sum(axis=1)
    with_broken = sums + tows["disintegrated"]
    for whole, name in ((100, "percentages"), (1, "shares")):
        full = np.isclose(sums, whole, rtol=0.03) | np.isclose(with_broken, whole, rtol=0.03)
        divided = (tows[stages] > 0).sum(axis=1) > 1
        if divided.sum() >= _FEWEST_TOWS and full[divided].mean() > 0.9:
            message = (
                f"The stages add up to {whole} in nearly every tow that has eggs, so they may be {name}. "
                "They were read as counts."
            )
            remedy = (
                f"If the column Total holds each tow's eggs, write each stage as in  "
                f'stage_1 = "stage_1 * Total{" / 100" * (whole == 100)}"  under [{records.section}.columns].'
            )
            records.table.remark("doubtful-counts", None, message, remedy)


def check_totals(records: Records, tows: pd.DataFrame, stages: list[str]) -> None:
    """Of a rich tow only some eggs may be staged, with the number in the whole catch in another column."""
    table = records.quietly()
    read = tows[[*stages, "disintegrated"]].sum(axis=1)
    raised = read * tows["raising_factor"]
    for header in records.spare_headers():
        if not _TOTAL.fullmatch(name_key(header)) or table.columns.count(header) > 1 or len(stages) < 2:
            continue
        total = table.numbers(header).reindex(tows.index)
        equal, short = np.isclose(total, read) & (read > 0), (total > 1.01 * raised + 0.5) & (read > 0)
        lost = (total - raised)[short].sum() / max(total.sum(), 1)
        if equal.sum() >= max(_FEWEST_TOWS, 0.3 * (read > 0).sum()) and lost > _MOST_UNSTAGED:
            message = (
                f"The stages add up to this column in {counted(equal.sum(), 'tow')}, but to less in "
                f"{short.sum():,}, so {lost:.0%} of its eggs are not read."
            )
            remedy = (
                "If only some eggs were staged, add a column  raising_factor  with the total over the "
                "eggs staged."
            )
            records.original.report(
                "doubtful-raising", records.index.isin(tows.index[short]), header, message, remedy
            )
            return


def check_stages_of_parts(
    records: Records, tows: pd.DataFrame, stages: list[str], excluded: list[int]
) -> None:
    """A laboratory that did not count some stages leaves zeros, which only the others' tows can show."""
    present = tows[stages] > 0
    for part, rows in records.parts():
        own = tows.index.isin(records.index[rows])
        mine, others = present[own & present.any(axis=1)], present[~own & present.any(axis=1)]
        expected = len(mine) * others.mean()
        absent = [
            stage
            for stage, name in enumerate(stages, 1)
            if stage not in excluded and not mine[name].any() and expected[name] >= _EXPECTED_TOWS
        ]
        if absent:
            names = f"stage{'s' * (len(absent) > 1)} {', '.join(map(str, absent))}"
            message = (
                f"No tow of {part} has eggs in {names}, unlike the others. The estimate takes them for "
                "true zeros."
            )
            remedy = (
                f"If they were not counted, set  exclude_stages = {sorted({*excluded, *absent})}  under "
                "[eggs]."
            )
            records.table.report("stages-uncounted", rows, None, message, remedy)
            return


def as_factor(header: str, values: pd.Series) -> str:
    """The expression that makes a raising factor of a column, which may be the share that was counted.

    >>> [as_factor("Part", pd.Series(values)) for values in ([1, 4], [1, 0.25], [100, 100, 25])]
    ['Part', '1 / Part', '100 / Part']
    """
    if is_percentage(values):
        return f"100 / {as_name(header)}"
    return f"1 / {as_name(header)}" if values.max() <= 1 else header


def is_percentage(values: pd.Series) -> bool:
    """Most tows are counted whole, which as a percentage is 100."""
    return bool(values.max() == 100 and (values.dropna() == 100).mean() > 0.5)
