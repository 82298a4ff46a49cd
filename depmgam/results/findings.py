"""A run's findings: in order of gravity, once over the years, and as `[findings]` asks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NoReturn, Protocol

import pandas as pd

from depmgam.errors import Finding, InputError
from depmgam.survey import Survey
from depmgam.survey.settings.report import FindingSettings

_GRAVITIES = ("grave", "warning", "data")


class Dated(Protocol):
    """A survey or its result."""

    @property
    def name(self) -> str: ...

    @property
    def year(self) -> int | None: ...


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Once each, and the gravest first."""
    return tuple(sorted(dict.fromkeys(findings), key=lambda finding: _GRAVITIES.index(finding.gravity)))


def labels_of(parts: Sequence[Dated]) -> list[str]:
    """Each one's year, with its name if another has that year too."""
    years = [each.year for each in parts]
    return [f"{each.name} ({each.year})" if years.count(each.year) > 1 else str(each.year) for each in parts]


def once_over(parts: Sequence[Dated], findings: Sequence[Sequence[Finding]]) -> tuple[Finding, ...]:
    """The findings of several surveys, each once and after their labels.

    Where only its figures differ between them, those of the last are given.
    """
    kinds: dict[tuple[str, str, str], dict[int, list[Finding]]] = {}
    for at, own in enumerate(findings):
        for each in own:
            kinds.setdefault((each.code, each.gravity, each.subject), {}).setdefault(at, []).append(each)
    labels, found = labels_of(parts), []
    for by_part in kinds.values():
        years = tuple(dict.fromkeys(year for at in by_part if (year := parts[at].year) is not None))
        where = "Every year" if len(years) == len(parts) > 1 else ", ".join(labels[at] for at in by_part)
        for finding in by_part[last := max(by_part)]:
            alike = all(finding in each for each in by_part.values())
            lead = where if alike else f"{where}. The figures of {labels[last]}"
            found.append(replace(finding, message=f"{lead}: {finding.message}", years=years))
    return in_order(found)


def heard(
    findings: Iterable[Finding], surveys: Sequence[Survey]
) -> tuple[tuple[Finding, ...], dict[str, pd.DataFrame]]:
    """Those that none of these surveys silences, and any table of the rest."""
    codes, findings = (
        {code for each in surveys for code in each.settings.findings.silence},
        in_order(findings),
    )
    rows = [(each.code, each.subject, each.message) for each in findings if each.code in codes]
    tables = {"silenced": pd.DataFrame(rows, columns=["code", "subject", "message"])} if rows else {}
    return tuple(each for each in findings if each.code not in codes), tables


def refuse_fatal(findings: Iterable[Finding], settings: FindingSettings) -> None:
    if fatal := next((each for each in findings if each.code in settings.fatal), None):
        raise InputError(f'{fatal.message} The run stops, because "{fatal.code}" is fatal under [findings].')


def refuse_after(error: InputError, findings: Iterable[Finding]) -> NoReturn:
    """Raise a refusal with the findings that came before it. A traceback shows them too."""
    for finding in (new := [each for each in in_order(findings) if each not in error.findings]):
        error.add_note(f"Found before that: {finding}")
    error.findings = (*error.findings, *new)
    raise error
