"""One BLAS thread while a model is fitted.

numpy and scipy each bring their own BLAS. A fit alternates between them on small matrices, and
their idle threads then fight over the cores, which makes it several times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_IS_HELD = ContextVar("BLAS is held to one thread", default=False)


@contextmanager
def one_thread() -> Iterator[None]:
    """For a block or, as a decorator, for a function. One thread also gives one answer on any machine."""
    if _IS_HELD.get():
        yield
        return
    threaded = [(library, count) for library in _libraries() if (count := library.num_threads or 1) > 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    token = _IS_HELD.set(True)
    try:
        yield
    finally:
        _IS_HELD.reset(token)
        for library, count in threaded:
            library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    """Found once, because the search takes longer than a small refit."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
