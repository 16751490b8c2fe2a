"""Where many solves run: on this machine's cores, or on a Dask cluster.

A task's result follows from its arguments alone, so it does not matter which.
"""

from __future__ import annotations

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import single_threaded_blas

Task = Callable[..., Any]
"""Takes what all tasks share, a `Control`, and then arguments of its own."""

_PATIENCE = 0.2
"""Seconds between two looks at the clock and for Ctrl-C."""


class Workers(ABC):
    """Runs tasks that share one large input."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._pending: dict[Future[Any], Any] = {}

    def submit(self, label: Any, task: Task, *arguments: Any) -> None:
        """Queue a task. That may be done while `results` is being read."""
        self._pending[self._start(task, arguments)] = label

    def results(self) -> Iterator[tuple[Any, Any]]:
        """Yield each task's label and result as it ends, until none is left or work must stop."""
        while self._pending and not self._control.stopped():
            self._check()
            for future in wait(self._pending, _PATIENCE, FIRST_COMPLETED).done:
                yield self._pending.pop(future), self._result(future)

    @abstractmethod
    def _start(self, task: Task, arguments: tuple[Any, ...]) -> Future[Any]: ...

    def _result(self, future: Future[Any]) -> Any:
        return future.result()

    def _check(self) -> None:  # noqa: B027
        """Raise an error if the tasks can no longer end."""


class LocalWorkers(Workers):
    """Threads on this machine."""

    def __init__(self, shared: Any, control: Control, width: int, cleanup: ExitStack) -> None:
        super().__init__(control)
        width = max(1, min(width, control.threads))
        self._shared, self._pool = shared, ThreadPoolExecutor(width)
        self._own = replace(
            control,
            threads=control.threads // width,
            abandon=threading.Event(),
            progress=lambda gap: None,
        )
        cleanup.enter_context(single_threaded_blas())
        cleanup.callback(self._pool.shutdown, cancel_futures=True)
        cleanup.callback(self._own.abandon.set)

    def _start(self, task: Task, arguments: tuple[Any, ...]) -> Future[Any]:
        return self._pool.submit(task, self._shared, self._own, *arguments)


def within(control: Control, seconds: float | None) -> Control:
    """Return a control that also stops this long from now."""
    if seconds is None:
        return control
    return replace(control, deadline=min(control.deadline, time.monotonic() + seconds))
