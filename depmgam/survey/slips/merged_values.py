"""Values that one ship or laboratory wrote in its own way: in another unit, or as a code for missing."""

import numpy as np
import pandas as pd

from depmgam.survey.records import Records

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999)
_NEGATIVE_NINES = (-9, -9.9, -9.99, *(-code for code in _NINES))
_NEIGHBOURS = 10


def beyond_a_gap(values: pd.Series, factor: float) -> tuple[pd.Index, float]:
    """The labels on the smaller side of a gap wider than `factor`, and their size over that of the rest.

    >>> apart, ratio = beyond_a_gap(pd.Series([50, 0.05, 60, 40], list("abcd")), 10)
    >>> list(apart), ratio
    (['b'], 0.001)
    """
    ordered = values[values > 0].sort_values()
    gaps = np.diff(np.log(ordered.to_numpy(float)))
    if not len(gaps) or gaps.max() <= np.log(factor):
        return values.index[:0], 1.0
    cut = int(gaps.argmax()) + 1
    few, many = sorted([ordered.iloc[:cut], ordered.iloc[cut:]], key=len)
    return few.index, float(few.median() / many.median())


def without_missing_codes(records: Records, name: str, values: pd.Series) -> pd.Series:
    """Read a run of nines as blank, if it lies beyond all the other values or is far commoner than they."""
    if name not in records:
        return values
    written = (
        records.table.numbers(name) if name in records.settings.units or name.endswith("weight") else values
    )
    counts = written.value_counts()
    others = counts[~counts.index.isin([*_NINES, *_NEGATIVE_NINES])]
    # A negative whole weight or batch is an error elsewhere.
    codes = [code for code in _NEGATIVE_NINES if code in counts.index and name == "ovary_free_weight"]
    for code in filter(counts.index.__contains__, _NINES if len(others) >= 3 else ()):
        nearest = others.iloc[np.argsort(np.abs(others.index - code))[:_NEIGHBOURS]]
        # A count of eggs is a product, which hardly ever comes to a run of nines by chance.
        usual = 2 if name == "batch_fecundity" and code >= 999 else 3 * nearest.max() + 1
        if code > 1.5 * others.index.max() or counts[code] >= usual:
            codes.append(code)
    coded = written.isin(codes)
    if coded.any():
        listed = ", ".join(f'"{code:.10g}" = ""' for code in codes)
        remedy = (
            f'If so, say it under [adults.columns]:  {name} = {{ column = "{records.table.label(name)}", '
            f"codes = {{ {listed} }} }}."
        )
        message = "{values} looks like a code for a missing value, and was read as not measured."
        records.table.report("missing-code", coded, name, message, remedy)
    return values.mask(coded)
