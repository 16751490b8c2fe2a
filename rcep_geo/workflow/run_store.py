"""Finished runs, kept under a fingerprint of all that they depend on.

The files hold arrays and JSON and no pickles, so a folder from someone else runs no code.
"""

from __future__ import annotations

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from rcep_geo.analysis.comparison import Memory
from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Notes
from rcep_geo.core.summary import Summary
from rcep_geo.files.writing import make_scratch_folder
from rcep_geo.solve.paths.fragments import Fragments
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Multipliers, Outcome, Solution
from rcep_geo.workflow.shortlist import Shortlist

_PARTS = {"outcome": Outcome, "routes": Routes, "fragments": Fragments, "multipliers": Multipliers}
_TEXTS = ("summary", "shortlist")
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)


class Run(NamedTuple):
    """One point's summary, and its robust plan and its programme if it has them."""

    summary: Summary
    added: Floats | None
    shortlist: Shortlist | None = None


def digest(value: Any) -> str:
    """Return a fingerprint of all that a value holds."""
    hashed = hashlib.sha256()
    for part in _walk(value):
        hashed.update(len(part).to_bytes(8) + part)
    return hashed.hexdigest()[:32]


def _walk(value: Any) -> Iterator[bytes]:
    """Yield all that an object holds, so that a new field of the problem cannot be forgotten."""
    kind = type(value)
    yield kind.__qualname__.encode()
    if isinstance(value, pd.DataFrame):
        yield from _walk({name: value[name] for name in value})
    elif isinstance(value, pd.Series | pd.Index):
        yield from _walk(np.asarray(value))
    elif isinstance(value, np.ndarray) and value.dtype == object:  # Its bytes are only addresses.
        shapes = shapely.is_geometry(value).any()
        yield repr((shapely.to_wkb(value) if shapes else value).tolist()).encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif sparse.issparse(value):
        cells = sparse.coo_array(value)
        yield from _walk([cells.shape, cells.row, cells.col, cells.data])
    elif isinstance(value, Mapping):
        yield from _walk(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _walk(item)
    elif hasattr(value, "__dict__"):
        derived = {
            name for name in vars(value) if isinstance(getattr(kind, name, 0), cached_property)
        }
        yield from _walk({name: held for name, held in vars(value).items() if name not in derived})
    else:
        yield repr(value).encode()


class Store:
    """A folder of runs; with no folder, nothing is kept. A damaged file counts as absent.

    If the folder cannot be written, `notes` gets a warning and the work goes on.
    """

    def __init__(self, folder: Path | None, notes: Notes) -> None:
        self.folder, self._notes = folder, notes
        self.is_keeping = folder is not None
        """Whether every run so far could be kept."""

    def run(self, key: str) -> Run | None:
        """Return a finished run."""
        arrays = self._read(f"{key}.npz")
        if not arrays:
            return None
        summary, shortlist = (json.loads(str(arrays.get(name, "null"))) for name in _TEXTS)
        return Run(summary, arrays.get("added"), shortlist)

    def start(self, key: str) -> Memory:
        """Return the solutions from which a run's successor begins."""
        arrays = self._read(f"{key}.start.npz")
        labels: set[Any] = {tuple(name.split(".")[:2]) for name in arrays}
        return {(plan, case): _rebuild(Solution, f"{plan}.{case}", arrays) for plan, case in labels}

    def keep(self, key: str, run: Run, memory: Memory) -> None:
        """Write the warm start and then the run, so that no run is left half written."""
        start: dict[str, Any] = {}
        for label, solution in memory.items():
            start |= _flatten(solution, ".".join(label))
        if start:
            self._write(f"{key}.start.npz", start)
        added = {} if run.added is None else {"added": run.added}
        self._write(f"{key}.npz", {name: json.dumps(getattr(run, name)) for name in _TEXTS} | added)

    def forget_starts(self) -> None:
        """Delete the starts, which are large, once no run is waiting for them."""
        for file in self.folder.glob("*.start.npz") if self.folder else ():
            with suppress(OSError):
                file.unlink()

    def _read(self, name: str) -> dict[str, Any]:
        if self.folder is None:
            return {}
        try:
            with (self.folder / name).open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except _DAMAGE:
            return {}

    def _write(self, name: str, arrays: dict[str, Any]) -> None:
        if self.folder is None or not self.is_keeping:
            return
        try:
            self.folder.mkdir(exist_ok=True)
            with make_scratch_folder(self.folder) as scratch:
                np.savez(scratch / name, **arrays)
                (scratch / name).replace(self.folder / name)
        except OSError as error:
            self.is_keeping = False
            self._notes.warn(
                f"Cannot keep finished runs in {self.folder}: {error.strerror}. The result is not "
                "affected, but another run will have to solve them again.",
                code="runs_not_kept",
            )


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)] if is_dataclass(kind) else list(kind._fields)


def _flatten(value: Any, label: str) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name in _names(value):
        if (part := getattr(value, name)) is not None:
            key = f"{label}.{name}"
            arrays |= _flatten(part, key) if name in _PARTS else {key: part}
    return arrays


def _rebuild(kind: Any, label: str, arrays: dict[str, Any]) -> Any:
    parts = {}
    for name in _names(kind):
        key = f"{label}.{name}"
        if name in _PARTS:
            parts[name] = _rebuild(_PARTS[name], key, arrays)
        elif key in arrays:
            parts[name] = arrays[key] if arrays[key].ndim else arrays[key].item()
    return kind(**parts)
