"""One BLAS thread while a model is fitted.

numpy and scipy each bring their own BLAS. A fit alternates between them on small matrices, and
their idle threads then fight over the cores, which makes it several times slower.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def on_one_thread(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def limited(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        threaded = [(library, count) for library in _libraries() if (count := library.num_threads or 1) > 1]
        for library, _ in threaded:
            library.set_num_threads(1)
        try:
            return function(*arguments, **keywords)
        finally:
            for library, count in threaded:
                library.set_num_threads(count)

    return limited


@cache
def _libraries() -> list[Any]:
    """Found once, because the search takes longer than a small refit."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
