"""The change between two estimates in words, and as a report's table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from depmgam.printing import listed
from depmgam.quantities import QUANTITIES
from depmgam.report.documents.outline import Block, Paragraph, See, table_of
from depmgam.report.quantities import change_labels, in_sentence, part_name, unit
from depmgam.report.text import NONE, number, percent
from depmgam.results.change import change_table, common_totals, last_two_years
from depmgam.results.result import Result
from depmgam.results.series import Series

# A part is named if it moves the total by this share, and if it is among the largest few.
_NOTABLE, _MOST_NAMED = 0.03, 3
_IN_SENTENCE = {
    "W": "female weight",
    "R": "the sex ratio",
    "F": "batch fecundity",
    "S": "the spawning fraction",
    "spawning_area": "the spawning area",
    "mortality": "egg mortality",
    "density": "the density of eggs",
    "ssb_per_egg": "the biomass per egg",
    "bias_correction": "the correction of bias",
}


def sentences(earlier: Result, later: Result, change: pd.DataFrame) -> Iterator[str]:
    (before, after), total, whole = change_labels(earlier, later), str(change.index[0]), change.iloc[0]
    ratio, known = whole["ratio"], whole["upper"] > whole["lower"]
    size = (
        "about the same as"
        if abs(ratio - 1) < 0.005
        else f"{percent(abs(ratio - 1))} {'above' if ratio > 1 else 'below'}"
    )
    text = f"{part_name(total)} in {after} is {size} that in {before}"
    if known:
        low, high = (percent(whole[name] - 1, sign=True) for name in ("lower", "upper"))
        doubt = ", so it may not have changed" * bool(whole["lower"] < 1 < whole["upper"])
        text += f" (95% interval {low} to {high}){doubt}"
    yield f"{text}."
    logs = np.log(change["factor"].iloc[1:])
    named = logs[logs.abs()[logs.abs() > np.log1p(_NOTABLE)].nlargest(_MOST_NAMED).index]
    for lead, these in (
        ("The difference comes mainly from", named.index[(named > 0) == (ratio > 1)]),
        ("It is lessened by", named.index[(named > 0) != (ratio > 1)]),
    ):
        if parts := [_with_factor(name, change["factor"][name]) for name in these]:
            yield f"{lead} {listed(parts)}."


def _with_factor(part: str, factor: float) -> str:
    return f"{_IN_SENTENCE.get(part) or in_sentence(part)} (a factor of {factor:.2f})"


def _with_unit(part: str) -> str:
    own = unit(part) if part in QUANTITIES else {"spawning_area": "km²"}.get(part)
    return f"{part_name(part)} ({own})" if own else part_name(part)


def shown_table(change: pd.DataFrame) -> pd.DataFrame:
    interval = [
        f"{low:.2f} to {high:.2f}" if high > low + 1e-6 else NONE
        for low, high in change[["lower", "upper"]].to_numpy()
    ]
    return pd.DataFrame(
        {
            "Part": map(_with_unit, change.index),
            "Earlier": map(number, change["earlier"]),
            "Later": map(number, change["later"]),
            "Ratio": map("{:.2f}".format, change["ratio"]),
            "95% interval": interval,
            "Factor": map("{:.2f}".format, change["factor"]),
        }
    )


def newest_change(series: Series) -> Paragraph | None:
    """The sentence that a series' report leads with."""
    if (pair := last_two_years(series)) is None:
        return None
    text = " ".join(sentences(*pair, change_table(*pair, None, "all")))
    return Paragraph([text.removesuffix("."), See("change", "change_map"), "."])


def change_tables(series: Series) -> Iterator[Block | None]:
    if (pair := last_two_years(series)) is None:
        return
    for total in common_totals(*pair)[::-1]:
        shown = shown_table(change_table(*pair, total, "all"))
        shown.columns = ["Part", *change_labels(*pair), *shown.columns[3:]]
        caption = (
            f"The newest change in {in_sentence(total)}. The factors of the parts multiply to its ratio."
        )
        if "Egg mortality" in " ".join(shown["Part"]):
            caption += " The ratio of mortality is what its change does to production."
        yield table_of(caption, shown.items())
