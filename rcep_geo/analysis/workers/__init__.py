"""Where many solves run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rcep_geo.analysis.workers.base import LocalWorkers, Workers
from rcep_geo.analysis.workers.cluster import Cluster
from rcep_geo.solve.problem import Control


@contextmanager
def open_workers(
    shared: Any, control: Control, scheduler: str | None, width: int
) -> Iterator[Workers]:
    """Open workers for tasks of which at most `width` are ready at once."""
    with ExitStack() as cleanup:
        if scheduler is None:
            yield LocalWorkers(shared, control, width, cleanup)
        else:
            yield Cluster(shared, control, scheduler, cleanup)
