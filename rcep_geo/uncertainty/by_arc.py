"""Numbers given for each arc: scenarios, factor loadings or the rows of a polyhedron."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids
from rcep_geo.files.tables import read_table
from rcep_geo.files.vector import FlagNames
from rcep_geo.uncertainty.layouts import PAIR, read_cells

Pair = tuple[str, str]
EVERYONE: Pair = ("", "")
"""The key for all origin-destination pairs that have no numbers of their own."""

_SHEET = "--layer (or, if the roads need that, save the sheet as a file of its own)"


class Band(NamedTuple):
    """The arcs' ids and times, in the order of the arc table, as `TimeSet.region` gets them.

    An arc that was cut into pieces is here once, with the sum of their times.

    Attributes
    ----------
    arc_ids : list of str
        The id of each arc, connectors included.
    low, nominal, high : ndarray
        Each arc's times in minutes.
    notes
        Its `warn` and `assume` take a sentence for the plan's warnings or assumptions.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> class Shown(rcep_geo.Box):
    ...     def region(self, band):
    ...         print(band.arc_ids, band.high - band.nominal)
    ...         return super().region(band)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=Shown())
    ['bridge', 'tunnel'] [10.  4.]
    """

    arc_ids: list[str]
    low: Floats
    nominal: Floats
    high: Floats
    own_arcs: int
    """How many arcs the network had before connectors were added to it."""
    notes: Notes


def as_pair(pair: Any) -> Pair:
    """Return an origin and a destination as ids."""
    if pair is None:
        return EVERYONE
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{pair!r} is not a commodity. Give (origin, destination).")
    origin, destination = as_ids(pd.Series(list(pair), dtype=object))
    return origin, destination


@dataclass(frozen=True, eq=False)
class ByArc:
    """Named rows of numbers on arcs, as cells: `arc`, `row`, `value`, `origin`, `destination`."""

    cells: pd.DataFrame
    names: list[str]
    width: int | None
    """The number of columns of a matrix, whose `arc` is a position; None if `arc` is an id."""
    where: str
    notes: Notes

    @classmethod
    def of(cls, data: Any, what: str, *, times: bool = False) -> ByArc:
        """Take a table with `arc_id` or its path, a matrix, or a mapping of commodity to either.

        `times` says that the numbers are full travel times, so a 0 differs from a missing cell.
        """
        if isinstance(data, ByArc):
            return data
        notes = Notes()
        if isinstance(data, str | PathLike):
            read = read_table(Path(data), notes=notes, flags=FlagNames(layer=_SHEET))
            return _from_table(read, str(data), notes, times)
        if isinstance(data, Mapping) and "arc_id" not in data:
            return _from_commodities(
                {as_pair(k): cls.of(v, what, times=times) for k, v in data.items()}, what
            )
        try:
            table = pd.DataFrame(data) if isinstance(data, pd.DataFrame | Mapping) else None
            matrix = None if table is not None else _as_matrix(data, times)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The {what} cannot be read ({error}). Give a table with arc_id, or a matrix."
            ) from None
        if matrix is None:
            return _from_table(table, f"The table of {what}", notes, times)
        cells = pd.DataFrame({"arc": matrix.col, "row": matrix.row, "value": matrix.data})
        names = [str(row) for row in range(matrix.shape[0])]
        cells = cells.assign(origin="", destination="")
        return cls(cells, names, matrix.shape[1], f"The matrix of {what}", notes)

    @property
    def commodities(self) -> list[Pair]:
        """The pairs that have numbers of their own."""
        pairs = self.cells[PAIR].drop_duplicates().itertuples(index=False, name=None)
        return [pair for pair in pairs if pair != EVERYONE]

    def matrix(self, band: Band, pair: Pair = EVERYONE, blank: Floats | None = None) -> Any:
        """Return a sparse matrix of rows by arcs, minus `blank`, the value of a missing cell.

        A pair with no cells of its own gets those for everyone.
        """
        origin, destination = pair if pair in self.commodities else EVERYONE
        is_pair = (self.cells["origin"] == origin) & (self.cells["destination"] == destination)
        cells, arcs = self.cells[is_pair], self.positions(band)[is_pair]
        shape = (len(self.names), len(band.arc_ids))
        matrix = sparse.csr_array((cells["value"], (cells["row"], arcs)), shape=shape)
        if blank is None:
            return matrix
        given = np.zeros(shape, bool)
        given[cells["row"], arcs] = True
        return sparse.csr_array(matrix - given * blank)

    def covered(self, band: Band) -> Ints:
        """Return the positions, in the arc table, of the arcs that have any number."""
        return np.unique(self.positions(band))

    def positions(self, band: Band) -> Ints:
        """Return each cell's place in the arc table."""
        for note in self.notes.entries:
            band.notes.add(note)
        band.notes.inputs += [path for path in self.notes.inputs if path not in band.notes.inputs]
        if self.width is not None:
            if self.width not in (band.own_arcs, len(band.arc_ids)):
                raise InputError(
                    f"{self.where} has {counted(self.width, 'column')}, but the network has "
                    f"{counted(band.own_arcs, 'arc')}. Give one for each, or a table with arc_id. "
                    "The pieces of a cut arc are one arc here."
                )
            return np.asarray(self.cells["arc"])
        places: Ints = pd.Index(band.arc_ids).get_indexer(self.cells["arc"])
        if (places < 0).any():
            raise InputError(
                f"{self.where} names arcs that the network lacks: "
                f"{listing(self.cells['arc'][places < 0].unique())}. Use the arc_id that "
                "rcep-geo prepare writes. For an arc that was cut, give the whole arc's numbers "
                "once, under the id in part_of."
            )
        return places

    def record(self, band: Band) -> dict[str, list[Any]]:
        """Return the cells as lists `arc_id`, `row` and `value`, from which `of` rebuilds them."""
        cells = self.cells.assign(arc=self.positions(band))
        # A row of blanks, such as a day of nominal times, is kept by one blank cell.
        blank = np.setdiff1d(np.arange(len(self.names)), cells["row"])
        blanks = cells.iloc[np.zeros(len(blank), int)].assign(row=blank, value=np.nan)
        cells = pd.concat([cells, blanks]).sort_values("row", kind="stable")
        return {
            "arc_id": np.array(band.arc_ids)[cells["arc"].to_numpy(int)].tolist(),
            "row": np.array(self.names)[cells["row"].to_numpy(int)].tolist(),
            "value": [None if math.isnan(value) else value for value in cells["value"].tolist()],
            **({side: cells[side].tolist() for side in PAIR} if self.commodities else {}),
        }


def _as_matrix(data: Any, zeros: bool) -> Any:
    matrix = sparse.coo_array(data if sparse.issparse(data) else np.atleast_2d(data), dtype=float)
    if matrix.ndim != 2 or not all(matrix.shape) or not np.isfinite(matrix.data).all():
        raise ValueError("it needs rows and columns of finite numbers")
    # Explicit zeros, on all cells or else on one in each row and column, keep the matrix's shape.
    rows, columns = matrix.shape
    place = np.arange(rows * columns if zeros else max(rows, columns))
    row, column = np.divmod(place, columns) if zeros else (place % rows, place % columns)
    places = np.append(matrix.row, row), np.append(matrix.col, column)
    matrix = sparse.coo_array((np.append(matrix.data, 0.0 * place), places), shape=matrix.shape)
    matrix.sum_duplicates()
    return matrix


def _from_table(table: Any, where: str, notes: Notes, times: bool) -> ByArc:
    return ByArc(*read_cells(table, where, notes, times=times), None, where, notes)


def _from_commodities(parts: dict[Pair, ByArc], what: str) -> ByArc:
    if len({(tuple(part.names), part.width) for part in parts.values()}) != 1:
        raise InputError(f"Give the {what} of every commodity in one form, with the same rows.")
    cells = [part.cells.assign(origin=o, destination=d) for (o, d), part in parts.items()]
    first = next(iter(parts.values()))
    notes = first.notes.merged(*(part.notes for part in parts.values()))
    return ByArc(pd.concat(cells, ignore_index=True), first.names, first.width, first.where, notes)
