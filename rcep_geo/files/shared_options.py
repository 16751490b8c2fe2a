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
    """The `--encoding` and `--layer` of a run, for any file that cannot be read without them."""

    encoding: str | None = None
    layer: str | None = None
    roads: Path | None = None
    """The roads' file. `--layer` names its roads, so is not tried for its other tables."""
    wanted: frozenset[str] = frozenset()
    """Which of 'encoding' and 'layer' another file may need, so they are not reported as unused."""


_SHARED: ContextVar[SharedOptions | None] = ContextVar("shared_options", default=None)


def shared_options() -> SharedOptions:
    """Return the current run's shared encoding and layer; both are None outside a run."""
    return _SHARED.get() or SharedOptions()


@contextmanager
def share_options(options: SharedOptions) -> Iterator[None]:
    """Make these options the fallback for every file that is read within the `with` block."""
    token = _SHARED.set(options)
    try:
        yield
    finally:
        _SHARED.reset(token)


def read_chosen_layer(path: Path, name: str | None, read: Callable[[str | None], _Table]) -> _Table:
    """Read the layer or sheet called `name`, or else the only one, or else that of `--layer`."""
    shared = shared_options()
    try:
        return read(name)
    except InputError:
        holds_roads = shared.roads is not None and shared.roads.resolve() == path.resolve()
        if name is None and shared.layer is not None and not holds_roads:
            with suppress(InputError):  # The first error lists the layers to choose from.
                return read(shared.layer)
        raise
