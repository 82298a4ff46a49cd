"""Sections that have moved. A file, a dict or a stored run may still give them under their earlier names."""

from collections.abc import Mapping
from typing import Any

Keys = tuple[str, ...]

# The earlier name of each, and today's.
RENAMED: dict[Keys, Keys] = {("traditional", "cufes"): ("cufes",)}
_ABSENT = object()


def under_new_names(content: Mapping[str, Any]) -> dict[str, Any]:
    """Settings, or changes to them, with each section where it now belongs.

    >>> under_new_names({"traditional": {"cufes": "pump.csv"}, "cufes": {"threshold": 2}})
    {'traditional': {}, 'cufes': {'file': 'pump.csv', 'threshold': 2}}
    """
    found = dict(content)
    for old, new in RENAMED.items():
        found = moved(found, old, new)
    return found


def as_in(written: Mapping[str, Any], content: Mapping[str, Any]) -> dict[str, Any]:
    """Settings under the names that a file which is already `written` gives to its sections."""
    found = dict(content)
    for old, new in RENAMED.items():
        if _at(written, old) is not _ABSENT and _at(written, new) is _ABSENT:
            found = moved(found, new, old)
    return found


def earlier_keys(keys: Keys) -> Keys:
    """The dotted name that a setting had before its section moved."""
    return next(((*old, *keys[len(new) :]) for old, new in RENAMED.items() if keys[: len(new)] == new), keys)


def moved(content: Mapping[str, Any], source: Keys, target: Keys) -> dict[str, Any]:
    """A section under another name. What is given under both names is joined, and must not differ."""
    value, there = _at(content, source), _at(content, target)
    if value is _ABSENT:
        return dict(content)
    # Stored settings spell out a None for every section that they lack, such as the [adults] of a target.
    if value is None and any(_at(content, target[:size]) is None for size in range(1, len(target))):
        return _with(content, source, _ABSENT)
    if there not in (_ABSENT, None):
        one, other = ({"file": each} if isinstance(each, str) else each for each in (value, there))
        value = there if value is None else _joined(one, other, source, target)
    return _with(_with(content, source, _ABSENT), target, value)


def _joined(one: Any, other: Any, source: Keys, target: Keys) -> Any:
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        shared = {key: _joined(one[key], other[key], source, target) for key in one if key in other}
        return {**one, **other, **shared}
    if one != other:
        raise ValueError(
            f"[{'.'.join(source)}] and [{'.'.join(target)}] are two names of one section, and they differ; "
            f"keep only [{'.'.join(target)}]"
        )
    return one


def _at(content: Any, keys: Keys) -> Any:
    for key in keys:
        if not isinstance(content, Mapping) or key not in content:
            return _ABSENT
        content = content[key]
    return content


def _with(content: Any, keys: Keys, value: Any) -> dict[str, Any]:
    found = dict(content) if isinstance(content, Mapping) else {}
    found[keys[0]] = _with(found.get(keys[0]), keys[1:], value) if keys[1:] else value
    return {key: each for key, each in found.items() if each is not _ABSENT}
