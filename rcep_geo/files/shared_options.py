"""Offer `--encoding` and `--layer` to every table of a run that cannot be read without them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TypeVar

from rcep_geo.errors import InputError

_Table = TypeVar("_Table")


class SharedOptions(NamedTuple):
    """What the user said of the files in general."""

    encoding: str | None = None
    layer: str | None = None
    roads: Path | None = None
    """In this file the layer is that of the roads, so it is not offered again."""
    wanted: frozenset[str] = frozenset()
    """Which of the two some other file may need, so that neither is called idle too soon."""


_SHARED: ContextVar[SharedOptions | None] = ContextVar("shared_options", default=None)


def shared_options() -> SharedOptions:
    """Return the options on offer."""
    return _SHARED.get() or SharedOptions()


@contextmanager
def share_options(options: SharedOptions) -> Iterator[None]:
    """Offer these to whatever is read within."""
    token = _SHARED.set(options)
    try:
        yield
    finally:
        _SHARED.reset(token)


def read_chosen_layer(path: Path, own: str | None, read: Callable[[str | None], _Table]) -> _Table:
    """Read a file's `own` layer or sheet, or else its only one, or else the one on offer."""
    shared = shared_options()
    try:
        return read(own)
    except InputError:
        holds_roads = shared.roads is not None and shared.roads.resolve() == path.resolve()
        if own is None and shared.layer is not None and not holds_roads:
            with suppress(InputError):  # The first error lists the layers to choose from.
                return read(shared.layer)
        raise
