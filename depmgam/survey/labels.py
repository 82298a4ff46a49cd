"""Labels that differ only as people's typing does, and so are probably one."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from depmgam.survey.records import Records
from depmgam.tables.problems import quoted

PARTS = re.compile(r"^-?\d+(?:[.,]\d+)?|\d+(?:[.,]\d+)?|[^\W\d_]+|[^\w\s.'’/-]|-$")


def spelling_key(label: str) -> tuple[str | float, ...]:
    """What is left of a label without its case, accents, spaces, hyphens and leading zeros.

    >>> spelling_key("Ramón  Margalef") == spelling_key("RAMON-MARGALEF"), spelling_key("net 01")
    (True, ('net', 1.0))
    """
    key: list[str | float] = []
    for part in PARTS.findall(plain(label)):
        if part[-1].isdecimal():
            key.append(float(part.replace(",", ".")))
        elif key and isinstance(key[-1], str):
            key[-1] += part
        else:
            key.append(part)
    return tuple(key) or (label,)


def plain(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.casefold().strip())
    return "".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf"))


def spellings(labels: Iterable[object]) -> list[list[str]]:
    """Each group of labels that differ only in case, accents, gaps or leading zeros.

    >>> spellings(["North Sea", "T1", "north_sea", "T01", "T10", "1-1", "11"])
    [['North Sea', 'north_sea'], ['T1', 'T01']]
    """
    groups: dict[tuple[str | float, ...], list[str]] = {}
    for label in dict.fromkeys(map(str, labels)):
        groups.setdefault(spelling_key(label), []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def in_two_spellings(group: Iterable[str]) -> str:
    return f"{quoted(group, 4)} differ only in case or spelling"


def check_labels(rows: pd.DataFrame, records: Records, names: Iterable[str]) -> None:
    """Point out the rows with a rarer spelling, in the columns whose labels group rows for an estimate."""
    for name in names:
        if name not in rows or name not in records or pd.api.types.is_numeric_dtype(rows[name]):
            continue
        for group in spellings(rows[name].value_counts().index)[:3]:
            message = f"{in_two_spellings(group)}, and were taken as different."
            rarer = rows.index[rows[name].isin(group[1:])]
            records.report(
                "near-identical-labels", rarer, name, message, "If they are the same, spell them alike."
            )
