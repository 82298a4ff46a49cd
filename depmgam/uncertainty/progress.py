"""A progress bar in a terminal or a notebook, and nothing in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn


@contextmanager
def progress_bar(total: int, *, show: bool) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of replicates finished."""
    if show and _in_notebook():
        display = sys.modules["IPython.display"]

        def bar(done: int) -> Any:
            return display.HTML(
                f'<progress value="{done}" max="{total}"></progress> {done} of {total} replicates'
            )

        handle = display.display(bar(0), display_id=True)
        yield lambda done: handle.update(bar(done))
    elif show and sys.stderr is not None and sys.stderr.isatty():
        columns = ("Replicates", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
            task = progress.add_task("", total=total)
            yield lambda done: progress.update(task, completed=done)
    else:
        yield lambda done: None


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return hasattr(shell, "kernel")
