"""Reuse of slow steps, within a run and from one run of a survey to the next.

A series fits each year many times on the same stations and grid, so within a run `reused` shares bases and
starts. A notebook runs one survey many times with small changes, so a `remembered` step is repeated only if
the content of its arguments is new.
"""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from itertools import count
from typing import Any, ParamSpec, TypeVar, cast
from weakref import WeakSet

import numpy as np
import shapely

from depmgam.content import Content, Opaque, Settled, Snapshot
from depmgam.errors import Finding, gathered, pass_on

# Past these, steps are simply repeated: the arrays that one run shares, and all the memories of a process.
_MOST_BYTES = 400_000_000
_MOST_REMEMBERED_BYTES = 500_000_000

T = TypeVar("T")
Arguments = ParamSpec("Arguments")


@dataclass
class _Step:
    """A step's result, all that it said on the way, and the number of the last run that used it."""

    result: Snapshot
    said: Sequence[Finding | warnings.WarningMessage]
    run: int


class Memory:
    """The steps of a survey's runs. It lasts as long as that survey or any made from it."""

    def __init__(self) -> None:
        self.steps: dict[Hashable, _Step] = {}
        with _LOCK:
            _MEMORIES.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, ()  # a copy of the survey, as for a worker, starts with none

    def keep(self, key: Hashable, step: _Step) -> None:
        """The steps that have lain idle longest make room, but none that this run has used."""
        with _LOCK:
            held = [(each, memory, name) for memory in _MEMORIES for name, each in memory.steps.items()]
            idle = sorted((each for each in held if each[0].run < step.run), key=lambda each: each[0].run)
            room = _MOST_REMEMBERED_BYTES - step.result.size - sum(each.result.size for each, *_ in held)
            if room + sum(each.result.size for each, *_ in idle) < 0:
                return
            for each, memory, name in idle:
                if room < 0:
                    del memory.steps[name]
                    room += each.result.size
            self.steps[key] = step


_MEMORIES: WeakSet[Memory] = WeakSet()
_LOCK = threading.Lock()
_RUNS = count()


class Reuse:
    """The steps of one run, reused inside any `with` block of this. The first memory keeps the new ones.

    Each of the `results` is held with what it depends on, so that no other object can take one of those ids.
    """

    def __init__(self, memories: Iterable[Memory] = ()) -> None:
        self.memories, self.number = list(dict.fromkeys(memories)), next(_RUNS)
        self.results: dict[Hashable, tuple[Any, object]] = {}
        self.size, self.settled = 0, Settled()

    def __enter__(self) -> None:
        self._token = _RUN.set(self)

    def __exit__(self, *_: object) -> None:
        _RUN.reset(self._token)


_RUN: ContextVar[Reuse | None] = ContextVar("reused steps", default=None)


def reused(compute: Callable[..., T], *arguments: Any) -> T:
    """`compute(*arguments)`, or its earlier result, which no caller may change. It must give no warning.

    Arrays, numbers, texts and shapes count as the same if they are equal, and anything else only
    if it is the same object. For a later run, the step is `remembered`.
    """
    if (run := _RUN.get()) is None:
        return compute(*arguments)
    if (key := (compute, *map(_key, arguments))) in run.results:
        found: T = run.results[key][0]
        return found
    found = _recalled(run, compute, arguments, {})
    parts = (*arguments, *(found if isinstance(found, tuple) else [found]))
    size = run.size + sum(each.nbytes for each in parts if isinstance(each, np.ndarray))
    if size < _MOST_BYTES:
        run.results[key], run.size = (found, arguments), size
    return found


def _key(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if type(value) is tuple:
        return "tuple", *map(_key, value)
    if isinstance(value, shapely.Geometry):
        return "shape", value.wkb
    return value if isinstance(value, int | float | str | bytes) else ("object", id(value))


def remembered(compute: Callable[Arguments, T]) -> Callable[Arguments, T]:
    """Make a step give a copy of its earlier result, and say again what it said, for equal arguments.

    The step must depend on its arguments alone, change none of them, and open no file of the user's. It is
    simply run if the run has no memory, or if it is a closure or is given one or a path. No refusal is kept.
    """

    @wraps(compute)
    def step(*arguments: Arguments.args, **options: Arguments.kwargs) -> T:
        if (run := _RUN.get()) is None or not run.memories:
            return compute(*arguments, **options)
        run.settled.add(found := _recalled(run, compute, arguments, options))
        return found

    return step


def _recalled(run: Reuse, compute: Callable[..., T], arguments: Sequence[Any], options: dict[str, Any]) -> T:
    content = None
    if run.memories and _holds_nothing(compute):
        with suppress(Opaque):
            content = Content.of((arguments, options), run.settled)
    if content is None:
        return compute(*arguments, **options)
    key = compute, content.digest
    if known := next(filter(None, (memory.steps.get(key) for memory in run.memories)), None):
        known.run = run.number
        _say(known.said)
        return cast(T, known.result.restored(content))
    with _overheard() as said:
        found = compute(*arguments, **options)
    with suppress(Opaque):
        run.memories[0].keep(key, _Step(Snapshot.of(found, content), said, run.number))
    return found


def _holds_nothing(compute: object) -> bool:
    """A closure, a partial or an object's method depends on more than its arguments."""
    return isinstance(getattr(compute, "__self__", type), type) and "<" not in getattr(
        compute, "__qualname__", "<"
    )


@contextmanager
def _overheard() -> Iterator[list[Any]]:
    """A step's findings and Python's warnings, in their order. They are passed on when it ends."""
    said: list[Any] = []
    try:
        with gathered() as found, warnings.catch_warnings(action="always"):
            said = found
            warnings.showwarning = lambda *given, **_: cast(Any, said).append(
                warnings.WarningMessage(*given[:4])
            )
            yield said
    finally:
        _say(said)


def _say(said: Iterable[Finding | warnings.WarningMessage]) -> None:
    for each in said:
        if isinstance(each, Finding):
            pass_on([each])
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
