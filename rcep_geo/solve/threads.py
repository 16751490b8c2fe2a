"""Threads, used only where their number cannot change the result."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from rcep_geo.solve.problem import Control

_Result = TypeVar("_Result")


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Hold NumPy to one thread: threaded sums round differently, and are no faster here."""
    limit: AbstractContextManager[Any] = _numerical_libraries().limit(limits=1)
    return limit


def run_in_parallel(
    tasks: Sequence[Callable[[Control], _Result]], control: Control
) -> list[_Result]:
    """Run independent solves on the threads allowed, in order. If one fails, the others stop."""
    if control.threads == 1 or len(tasks) < 2:
        return [task(control) for task in tasks]
    control = replace(control, abandon=threading.Event())
    with single_threaded_blas(), ThreadPoolExecutor(control.threads) as pool:
        try:
            return list(pool.map(lambda task: task(control), tasks))
        finally:
            control.abandon.set()


@cache
def _numerical_libraries() -> Any:
    return ThreadpoolController()
