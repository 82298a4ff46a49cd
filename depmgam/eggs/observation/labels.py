"""Labels of ships, nets and readers that are one name in two spellings."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import combinations

import pandas as pd

from depmgam.errors import warn
from depmgam.printing import listed
from depmgam.survey.labels import PARTS, plain, spelling_key

_SHIP_PREFIX = re.compile(r"^([fm]?r|[fm])[./ ]?[vs]\b\.? *|^([bn][./ ]?o|n[./ ]?i|g[./]?o)\b\.? *")
# Shorter words, as in "ship A" or "Dana II", differ on purpose.
_SHORTEST_MISSPELT, _LEAST_LIKENESS = 4, 0.85


def label_of(value: object) -> str:
    """A level as text, with a whole number free of its decimal point."""
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)


def in_one_spelling(column: str, labels: pd.Series, reference: str) -> pd.Series:
    """The labels, each in the spelling of the `reference` or else in its commonest. Doubts are named."""
    groups: dict[tuple[str | float, ...], list[str]] = {}
    for label in labels.value_counts().sort_index().sort_values(ascending=False, kind="stable").index:
        groups.setdefault(spelling_key(label), []).append(label)
    chosen: dict[str, str] = {}
    for key, spellings in groups.items():
        chosen |= dict.fromkeys(spellings, reference if key == spelling_key(reference) else spellings[0])
        if len(spellings) > 1:
            warn(
                "near-identical-labels",
                f'In the column "{column}", {_quoted(spellings)} differ only in case or spelling, so they '
                "have the same catchability. If they are not the same, give them distinct names.",
                subject=column,
            )
    for pair in combinations(sorted(set(chosen.values())), 2):
        if _look_alike(*pair):
            warn(
                "near-identical-labels",
                f'In the column "{column}", {_quoted(pair)} each have a catchability of their own. If they '
                "are two spellings of the same name, write them alike.",
                subject=column,
            )
    return labels.map(chosen).astype(object)


def _look_alike(one: str, other: str) -> bool:
    """Whether they differ only in a ship's prefix, such as R/V, or by a slip in one long word."""
    one, other = (_SHIP_PREFIX.sub("", plain(each)) or each for each in (one, other))
    if spelling_key(one) == spelling_key(other):
        return True
    first, second = PARTS.findall(one), PARTS.findall(other)
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) != len(second) or len(differing) != 1:
        return False
    one, other = differing[0]
    if not (one + other).isalpha() or min(len(one), len(other)) < _SHORTEST_MISSPELT:
        return False
    if one[0] != other[0] or not set(one + other) - set("ivxabcde"):  # Eastern and Western, or VIIc and VIIIc
        return False
    swapped = sorted(one) == sorted(other) and sum(a != b for a, b in zip(one, other, strict=True)) == 2
    return swapped or SequenceMatcher(None, one, other).ratio() > _LEAST_LIKENESS


def _quoted(labels: Iterable[str]) -> str:
    return listed([f'"{label}"' for label in sorted(labels)])
