"""Reuse of slow steps within one run. A series fits each year many times, on the same stations and grid."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

_MOST_BYTES = 400_000_000  # of arrays; past this, steps are simply repeated

T = TypeVar("T")


@dataclass
class _Store:
    """Each result is kept with what it depends on, so that no other object can take one of those ids."""

    results: dict[Hashable, tuple[Any, object]] = field(default_factory=dict)
    size: int = 0


_STORE: ContextVar[_Store | None] = ContextVar("reused steps", default=None)


@contextmanager
def reusing() -> Iterator[None]:
    """Keep the results of `reused` for the length of a `with` block."""
    token = _STORE.set(_Store())
    try:
        yield
    finally:
        _STORE.reset(token)


def reused(compute: Callable[..., T], *arguments: Any, same_if: tuple[Any, ...] | None = None) -> T:
    """`compute(*arguments)`, or its earlier result, which no caller may change. It must give no warning.

    Arrays and numbers count as the same if they are equal, and anything else only if it is the same object.
    `same_if` holds all that the result depends on, to be compared in place of the arguments.
    """
    if (store := _STORE.get()) is None:
        return compute(*arguments)
    compared = arguments if same_if is None else same_if
    if (key := (compute, *map(_key, compared))) in store.results:
        found: T = store.results[key][0]
        return found
    found = compute(*arguments)
    parts = (*compared, *(found if isinstance(found, tuple) else [found]))
    size = store.size + sum(each.nbytes for each in parts if isinstance(each, np.ndarray))
    if size < _MOST_BYTES:
        store.results[key], store.size = (found, compared), size
    return found


def _key(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    return value if isinstance(value, int | float | str | bytes) else ("object", id(value))
