"""How a Python caller hears of a run's progress, and cancels it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

from rcep_geo.core.progress import ProgressListener
from rcep_geo.errors import InputError, SolverError


@dataclass(frozen=True)
class Progress:
    """Where a run stands. The function given as `progress` is called with one at each step.

    Calls come one at a time, but not always on the caller's thread. If the function raises an
    exception, the run stops without writing its result, and the caller gets that exception.

    Attributes
    ----------
    stage : str
        What is being done, in words for a person. The wording may change between releases.
    gap : float or None
        The current solve's own measure of how far it has to go, as a share. Early on it is only an
        estimate, and may rise again. To stop at a proven gap, give the run the option `gap`.
    done, total : int or None
        How many of a sweep's runs, or of a stress test's draws, are finished.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> steps = []
    >>> result = rcep_geo.plan(arcs, trips, budget=60, progress=steps.append)
    >>> steps[0]
    Progress(stage='Reading roads and trips', gap=None, done=None, total=None)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, progress=lambda step: step.cancel())
    >>> result.summary["status"]
    'interrupted'
    """

    stage: str
    gap: float | None = None
    done: int | None = None
    total: int | None = None
    _interrupt: threading.Event = field(default_factory=threading.Event, repr=False, compare=False)

    def cancel(self) -> None:
        """Ask the run to stop soon. This may be called later, and from any thread.

        `plan` and `evaluate` then return the best found so far. Its status is "interrupted"
        unless it was already proven, and a warning names what was left out. Where there is no
        result to return, as in `prepare` and `sweep`, the run raises `SolverError`.
        """
        self._interrupt.set()


Callback: TypeAlias = Callable[[Progress], object]


class _CallbackListener(ProgressListener):
    """Passes progress to a callback, and holds back any exception that the callback raises."""

    def __init__(self, callback: Callback) -> None:
        super().__init__()
        self._callback, self._stage = callback, ""
        self._one_at_a_time = threading.Lock()
        self._caller = threading.current_thread()
        self.failure: BaseException | None = None

    def stage(self, name: str) -> None:
        self._stage = name
        self._tell()
        # Between stages the caller's thread is in no solve, and has not begun to write.
        if self.failure is not None and threading.current_thread() is self._caller:
            raise self.failure

    def gap(self, gap: float) -> None:
        self._tell(gap=max(float(gap), 0.0))

    def count(self, done: int, total: int) -> None:
        self._tell(done=done, total=total)

    def _tell(
        self, gap: float | None = None, done: int | None = None, total: int | None = None
    ) -> None:
        with self._one_at_a_time:
            if self.failure is not None:
                return
            try:
                self._callback(Progress(self._stage, gap, done, total, self.interrupt))
            except BaseException as error:  # noqa: BLE001 - It is raised in the caller's thread.
                self.failure = error
                self.interrupt.set()


@contextmanager
def report_progress(callback: Callback | None) -> Iterator[ProgressListener]:
    """Give a run its listener. Afterwards, raise whatever the callback raised."""
    if callback is None:
        yield ProgressListener()
        return
    if not callable(callback):
        raise InputError(f"progress cannot be {callback!r}. Give a function, such as print.")
    listener = _CallbackListener(callback)
    try:
        yield listener
    except KeyboardInterrupt:
        if not listener.interrupt.is_set():  # A real Ctrl-C, and not the end of a cancelled run.
            raise
        if listener.failure is None:
            raise SolverError("The run was cancelled before it had a result.") from None
    finally:
        if listener.failure is not None:
            raise listener.failure
