"""Array types, and the decorator that compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from rcep_geo.core.arrays import Floats, Ints

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile.

    Numba notices edits to a kernel's own file only, so a kernel calls none in another file.
    """
    settings = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # Numba can write neither beside the package nor in the home folder.
        return cast(_Function, numba.njit(**settings)(function))


def starts(lengths: Ints) -> Ints:
    """Return where each run begins in a packed array, and last where the array ends."""
    result = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=result[1:])
    return result


def owners(start: Ints) -> Ints:
    """Return the run that each item of a packed array belongs to."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def sums(index: Ints, values: Floats, size: int) -> Floats:
    """Add up the values that share an index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)
