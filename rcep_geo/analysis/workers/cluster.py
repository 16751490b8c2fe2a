"""Workers on an existing Dask cluster."""

from __future__ import annotations

import time
import warnings
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack
from typing import Any

from rcep_geo._version import __version__
from rcep_geo.analysis.workers.base import Task, Workers
from rcep_geo.errors import InputError, SolverError
from rcep_geo.solve.problem import Control

_CONNECT_SECONDS = 5
_IDLE_SECONDS = 60
"""How long a cluster may be without workers, as while they start or are replaced."""
_LOOK_SECONDS = 2


def require_cluster(address: str) -> None:
    """Refuse, before any long work, a cluster that cannot do it."""
    with ExitStack() as cleanup:
        _connect(address, cleanup)


class Cluster(Workers):
    """Sends the shared input once. The scheduler keeps it, to outlive any worker."""

    def __init__(self, shared: Any, control: Control, address: str, cleanup: ExitStack) -> None:
        super().__init__(control)
        self._address, self._client = address, _connect(address, cleanup)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shared = self._client.submit(_Opaque.opened, _Opaque(shared), pure=False)
        self._executor = self._client.get_executor(pure=False)
        self._looked = self._staffed = time.monotonic()

    def _start(self, task: Task, arguments: tuple[Any, ...]) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[Any] = self._executor.submit(
                _run, task, self._shared, self._control.gap, _Opaque(arguments)
            )
        return future

    def _result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise SolverError(
                f"One solve has ended several workers of {self._address}. Give them more memory."
            ) from None
        except (CancelledError, OSError):
            raise self._lost("was lost") from None

    def _check(self) -> None:
        if (now := time.monotonic()) - self._looked < _LOOK_SECONDS:
            return
        self._looked = now
        try:
            if self._client.status != "running":
                raise OSError
            if self._client.nthreads():
                self._staffed = now
        except OSError:
            raise self._lost("was lost") from None
        if now - self._staffed > _IDLE_SECONDS:
            raise self._lost(f"has had no worker for {_IDLE_SECONDS} s")

    def _lost(self, what: str) -> SolverError:
        return SolverError(
            f"The cluster at {self._address} {what}. Start it again, or leave out --scheduler; a "
            "sweep goes on from where it was."
        )


class _Opaque:
    """Keeps Dask from searching a value for tasks of its own, and from rebuilding its tuples."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def opened(self) -> Any:
        return self.value


def _run(task: Task, shared: Any, gap: float, arguments: _Opaque) -> Any:
    return task(shared, Control(gap=gap), *arguments.value)


def _connect(address: str, cleanup: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Run: pip install "rcep-geo[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it runs, and give the address "
            "that it printed, such as tcp://host:8786."
        ) from None
    cleanup.enter_context(client)

    def release() -> str:  # Nested, so that it reaches a worker that lacks the package.
        from importlib import import_module, util

        return import_module("rcep_geo").__version__ if util.find_spec("rcep_geo") else "none"

    for worker, version in client.run(release, on_error="ignore").items():
        if version != __version__:
            raise InputError(
                f"The worker {worker} needs rcep-geo {__version__}, and has {version}. Install the "
                "same release on every machine of the cluster."
            )
    return client
