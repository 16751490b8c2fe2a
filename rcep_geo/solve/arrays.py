"""Packed arrays, and the decorators that compile a kernel.

A kernel makes no array: its caller hands it those to fill. Numba then counts no references, which
would take most of the time of these loops, and has half as much to compile. Numba notices edits to
a kernel's own file only, so a kernel calls none in another file.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np

from rcep_geo.core.arrays import Floats, Ints

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SETTINGS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

NO_ROOM = -1
"""What a kernel returns in place of a count, if the arrays that it was to fill are too short."""


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, **_SETTINGS)(function))
    except RuntimeError:  # Numba can write neither beside the package nor in the home folder.
        return cast(_Function, numba.njit(nogil=True, **_SETTINGS)(function))


def inlined(function: _Function) -> _Function:
    """Compile as a part of the kernels that call it. Python itself cannot call it."""
    part = numba.njit(forceinline=True, no_cpython_wrapper=True, **_SETTINGS)
    return cast(_Function, part(function))


def ever_more_room(guess: int) -> Iterator[int]:
    """Yield the lengths to try, until a kernel's answer fits. Room that is not used is free."""
    room = max(guess, 1)
    while True:
        yield room
        room *= 4


def starts(lengths: Ints) -> Ints:
    """Return where each run begins in a packed array, and last where the array ends."""
    result = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=result[1:])
    return result


def owners(start: Ints) -> Ints:
    """Return the run that each item of a packed array belongs to."""
    owner = np.zeros(start[-1] + 1, np.int64)
    _list_owners(start.astype(np.int64, copy=False), owner)
    return owner[:-1]


@compiled
def _list_owners(start: Ints, owner: Ints) -> None:
    for run in range(len(start) - 1):
        owner[start[run]] = run
    run = 0
    for item in range(len(owner)):
        run = owner[item] = max(run, owner[item])


def gather(
    items: Ints, source: Ints, start: Ints, more: Ints | None = None, *, in_place: bool = False
) -> Ints:
    """Pack runs end to end: the one from `source[i]` goes to `start[i]`.

    Sources beyond the items are in `more`, which saves joining the two first. Runs that are in
    order may be packed `in_place`, over the items.
    """
    packed = items[: start[-1]] if in_place else np.empty(start[-1], items.dtype)
    _copy_runs(items, items[:0] if more is None else more, source, start, packed)
    return packed


@compiled
def _copy_runs(items: Ints, more: Ints, source: Ints, start: Ints, packed: Ints) -> None:
    first = 0
    for run in range(1, len(source) + 1):
        begin, size = source[first], start[run] - start[first]
        if run < len(source) and source[run] == begin + size and source[run] != len(items):
            continue  # Runs that follow one another are copied as one.
        origin = items[begin:] if begin < len(items) else more[begin - len(items) :]
        target, first = packed[start[first] : start[run]], run
        for i in range(len(target)):
            target[i] = origin[i]


def sums(index: Ints, values: Floats, size: int) -> Floats:
    """Add up the values that share an index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def divide(top: Floats, bottom: Floats, otherwise: float = 1.0) -> Floats:
    """Divide where the divisor is positive, and give `otherwise` elsewhere."""
    quotient: Floats = np.divide(top, bottom, np.full(np.shape(top), otherwise), where=bottom > 0)
    return quotient
