"""A run's findings: in order of gravity, once over the years, and as `[findings]` asks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

from depmgam.errors import Finding, InputError
from depmgam.survey.settings.report import FindingSettings

_GRAVITIES = ("grave", "warning", "data")


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Once each, and the gravest first."""
    return tuple(sorted(dict.fromkeys(findings), key=lambda finding: _GRAVITIES.index(finding.gravity)))


def once_over(parts: Sequence[tuple[str, int | None, Sequence[Finding]]]) -> tuple[Finding, ...]:
    """Each finding once, after the labels of the parts that have it. Parts come with their years.

    Where only its figures differ between the parts, those of the last one are given.
    """
    kinds: dict[tuple[str, str, str], dict[int, list[Finding]]] = {}
    for at, (*_, findings) in enumerate(parts):
        for each in findings:
            kinds.setdefault((each.code, each.gravity, each.subject), {}).setdefault(at, []).append(each)
    found = []
    for by_part in kinds.values():
        for finding in by_part[last := max(by_part)]:
            alike = all(finding in each for each in by_part.values())
            text = finding.message if alike else f"In {parts[last][0]}, for one: {finding.message}"
            years = tuple(dict.fromkeys(year for at in by_part if (year := parts[at][1]) is not None))
            found.append(replace(finding, message=f"{_labels(parts, by_part)}: {text}", years=years))
    return in_order(found)


def _labels(parts: Sequence[tuple[str, int | None, object]], chosen: Mapping[int, object]) -> str:
    if len(chosen) == len(parts) > 1 and all(label == str(year) for label, year, _ in parts):
        return "Every year"
    return ", ".join(parts[at][0] for at in chosen)


def heard(findings: Iterable[Finding], settings: FindingSettings) -> tuple[Finding, ...]:
    """Those that are not silenced. One that is fatal stops the run."""
    findings = in_order(findings)
    if fatal := next((each for each in findings if each.code in settings.fatal), None):
        raise InputError(f'{fatal.message} The run stops, because "{fatal.code}" is fatal under [findings].')
    return tuple(each for each in findings if each.code not in settings.silence)


def refuse_after(error: InputError, findings: Iterable[Finding]) -> NoReturn:
    """Raise a refusal with the findings that came before it. A traceback shows them too."""
    for finding in (new := [each for each in in_order(findings) if each not in error.findings]):
        error.add_note(f"Found before that: {finding}")
    error.findings = (*error.findings, *new)
    raise error
