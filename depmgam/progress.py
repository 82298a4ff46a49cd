"""Progress in a terminal or a notebook, and nothing in a log: a bar of replicates, and a long fit's steps."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

QUIET_SECONDS = 3.0
_SECONDS_BETWEEN_UPDATES = 0.5


class _Status:
    """One line that counts a task's steps. It appears only once the task has proved long."""

    def __init__(self, label: str, *, show: bool) -> None:
        self.label, self.show, self.steps = label, show, 0
        self.started = time.monotonic()
        self.due = self.started + QUIET_SECONDS
        self.written = 0
        self.handle: Any = None

    def step(self) -> None:
        self.steps += 1
        if self.show and (now := time.monotonic()) >= self.due:
            self.due = now + _SECONDS_BETWEEN_UPDATES
            self.write(f"{self.label}: step {self.steps:,}, {now - self.started:.0f} s")

    def write(self, text: str) -> None:
        if _in_notebook():
            display = sys.modules["IPython.display"]
            self.handle = self.handle or display.display(display.Pretty(""), display_id=True)
            self.handle.update(display.Pretty(text))
        elif _in_terminal() and (text or self.written):
            print(f"\r{text:{self.written}}", end="" if text else "\r", file=sys.stderr, flush=True)
        self.written = len(text)

    def clear(self) -> None:
        if self.written:
            self.write("")


_STATUS: ContextVar[_Status | None] = ContextVar("status of a long task", default=None)


@contextmanager
def long_task(label: str, *, show: bool = True) -> Iterator[None]:
    """Show the steps that are counted within, unless an outer task has chosen what to show."""
    with _showing(_STATUS.get() or _Status(label, show=show)):
        yield


def count_step() -> None:
    """Count one iteration of a fit towards the present task, if there is one."""
    if (status := _STATUS.get()) is not None:
        status.step()


@contextmanager
def _showing(status: _Status) -> Iterator[None]:
    outer = _STATUS.get()
    if outer is not None and outer is not status:
        outer.clear()
    token = _STATUS.set(status)
    try:
        yield
    finally:
        _STATUS.reset(token)
        if outer is not status:
            status.clear()


@contextmanager
def progress_bar(total: int, *, show: bool) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of replicates finished."""
    with _showing(_Status("", show=False)):
        if show and _in_notebook():
            display = sys.modules["IPython.display"]

            def bar(done: int) -> Any:
                return display.HTML(
                    f'<progress value="{done}" max="{total}"></progress> {done} of {total} replicates'
                )

            handle = display.display(bar(0), display_id=True)
            yield lambda done: handle.update(bar(done))
        elif show and _in_terminal():
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

            columns = ("Replicates", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
            with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
                task = progress.add_task("", total=total)
                yield lambda done: progress.update(task, completed=done)
        else:
            yield lambda done: None


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return hasattr(shell, "kernel")
