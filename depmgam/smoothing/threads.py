"""One BLAS thread while a model is fitted.

numpy and scipy each bring their own BLAS. A fit alternates between them on small matrices, and
their idle threads then fight over the cores, which makes it several times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """For a block or, as a decorator, for a function. One thread also gives one answer on any machine."""
    threaded = [(library, count) for library in _libraries() if (count := library.num_threads or 1) > 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    """Found once, because the search takes longer than a small refit."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
