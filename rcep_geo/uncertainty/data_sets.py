"""The sets of travel times that are defined by numbers for each arc.

The numbers are a table with `arc_id` (or its path), or a matrix with a column for each arc in the
order of the arc table.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids
from rcep_geo.solve.backends.cones import Cone, Kind
from rcep_geo.solve.regions.base import Region
from rcep_geo.solve.regions.shapes import ball
from rcep_geo.uncertainty.by_arc import EVERYONE, Band, ByArc, Pair
from rcep_geo.uncertainty.sets import TimeSet, as_size
from rcep_geo.uncertainty.validation import refuse_negative, validate_region

_USUAL = (0.5, 10)
"""A scenario whose median ratio of time to nominal time is outside this range gets a warning."""


@dataclass(eq=False)
class Polyhedron(TimeSet):
    """Times that obey linear limits (the paper's Proposition 2).

    The times are `c ≥ 0`, with `at_least ≤ table @ c ≤ at_most` or `table @ c = equal_to`.

    Parameters
    ----------
    table : path, DataFrame or matrix
        Each limit's coefficient on each arc.
    at_most, at_least, equal_to : list or mapping, optional
        A number for each limit (NaN for none), in order or by name. Each limit needs one.
    band : bool, default False
        Also keep each time between the arc's low and high time. Otherwise, arcs that the table
        leaves out keep their nominal time.

    Raises
    ------
    InputError
        If the table cannot be read, or a limit has no bound.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> rows = pd.DataFrame({"arc_id": ["bridge", "tunnel"], "crossings": [1, 1]})
    >>> times = rcep_geo.Polyhedron(rows, at_most={"crossings": 28}, band=True)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 50 × 28
    1400
    """

    table: Any
    at_most: Any = None
    _: KW_ONLY
    at_least: Any = None
    equal_to: Any = None
    band: bool = False

    def __post_init__(self) -> None:
        self.table = _refuse_commodities(ByArc.of(self.table, "rows"))
        self.equal_to = self._bounds(self.equal_to, "equal_to", math.nan)
        self.at_most = self._bounds(self.at_most, "at_most", math.inf)
        self.at_least = self._bounds(self.at_least, "at_least", -math.inf)
        sides = self.equal_to, self.at_most, self.at_least
        if idle := [name for name in self.table.names if not any(name in side for side in sides)]:
            raise InputError(
                f"{self.table.where}: give at_most, at_least or equal_to for {listing(idle)}."
            )

    def _bounds(self, given: Any, side: str, limitless: float) -> dict[str, float]:
        names = self.table.names
        try:
            if not isinstance(given, Mapping):
                given = {} if given is None else dict(zip(names, np.ravel(given), strict=True))
            named = as_ids(pd.Series(list(given), dtype=object))
            bounds = dict(zip(named, map(float, given.values()), strict=True))
            stated = {n: v for n, v in bounds.items() if not math.isnan(v) and v != limitless}
            if bounds.keys() <= set(names) and all(map(math.isfinite, stated.values())):
                return stated
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{self.table.where}: {side} needs finite numbers for its rows {listing(names)}, by "
            "those names or in that order."
        )

    def region(self, band: Band) -> Region:
        # Take the times that may vary as the factors, and the rows as their limits.
        rows, place = self.table.matrix(band), {n: i for i, n in enumerate(self.table.names)}
        varied = np.flatnonzero(band.high > band.low) if self.band else self.table.covered(band)
        centre = (band.low if self.band else band.nominal).copy()
        if not self.band:
            _note_uncovered(self.table, band)
            centre[varied] = 0
        sides = ((1, self.equal_to), (1, self.at_most), (-1, self.at_least))
        limits = sparse.vstack([sign * rows[[place[n] for n in side]] for sign, side in sides])
        bounds = np.array([sign * value for sign, side in sides for value in side.values()])
        equalities = len(self.equal_to)
        varied = varied if len(varied) else np.zeros(1, int)
        region = Region(
            centre,
            sparse.eye_array(len(centre), format="csc")[:, varied],
            limits.tocsr()[:, varied],
            bounds - limits @ centre,
            [Cone("zero", equalities), Cone("nonnegative", len(bounds) - equalities)],
            upper=(band.high - band.low)[varied] if self.band else np.inf,
        )
        return validate_region(
            region, band, "polyhedron of times", "Bound them, or set band to true."
        )

    def describe(self) -> str:
        return f"times are the worst in a polyhedron of {counted(len(self.table.names), 'row')}"


@dataclass(eq=False)
class Scenarios(TimeSet):
    """Any mixture of some vectors of times, such as observed days.

    The times are `c = Σ λ × day`, with `λ ≥ 0` and `Σλ = 1`, so the worst cost is that of the
    costliest day.

    Parameters
    ----------
    table : path, DataFrame or matrix
        Each arc's whole travel time on each day, in minutes. A blank is the nominal time.

    Raises
    ------
    InputError
        If the table cannot be read.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> days = pd.DataFrame({"arc_id": ["bridge", "tunnel"], "mon": [20, 12], "tue": [10, 16]})
    >>> times = rcep_geo.Scenarios(days)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 1200 + 8 × 200 / 7
    1429
    """

    table: Any

    def __post_init__(self) -> None:
        self.table = _refuse_commodities(ByArc.of(self.table, "scenarios", times=True))

    def region(self, band: Band) -> Region:
        # Take each scenario's share of the mixture as a factor.
        delays = self.table.matrix(band, blank=band.nominal)
        least = band.nominal + delays.min(axis=0).toarray().ravel()
        refuse_negative(least, band.nominal, band, "table of scenarios", "Correct those times.")
        _note_uncovered(self.table, band)
        self._warn_of_odd_units(delays, band)
        count = delays.shape[0]
        if blanks := count * len(self.table.covered(band)) - len(self.table.cells):
            band.notes.assume(f"{self.table.where}: nominal times fill {counted(blanks, 'blank')}.")
        return Region(band.nominal, delays.T, np.ones((1, count)), [1.0], [Cone("zero", 1)])

    def _warn_of_odd_units(self, delays: Any, band: Band) -> None:
        arcs = np.intersect1d(self.table.covered(band), np.flatnonzero(band.nominal))
        if not len(arcs):
            return
        ratio = 1 + np.median(delays[:, arcs].toarray() / band.nominal[arcs], axis=1)
        if len(odd := np.flatnonzero((ratio < _USUAL[0]) | (ratio > _USUAL[1]))):
            band.notes.warn(
                f"{self.table.where}: times in {listing(self.table.names[i] for i in odd)} are far "
                f"from nominal, typically {ratio[odd[0]]:.3g} times it. Scenarios must be whole "
                "travel times in minutes, not seconds, delays or ids."
            )

    def describe(self) -> str:
        return f"times are the worst mixture of {counted(len(self.table.names), 'scenario')}"


@dataclass(eq=False)
class Factors(TimeSet):
    """Shared causes, such as rain, that slow several arcs together.

    The times are `c = nominal + Σ ξ × loadings`, with `‖ξ‖₂ ≤ size` or each `|ξ| ≤ size`.

    Parameters
    ----------
    table : path, DataFrame or matrix
        The loadings: the minutes that each factor adds to each arc. With columns `origin` and
        `destination`, or as a mapping from pairs, each pair has its own (the paper's Corollary 4).
    shape : {"ellipsoid", "box"}, default "ellipsoid"
        Where the factors lie.
    size : float, default 1
        The radius of that shape.
    one_sided : bool, default False
        Keep `ξ ≥ 0`.

    Raises
    ------
    InputError
        If the table cannot be read, or the shape or size is wrong.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> minutes = pd.DataFrame({"arc_id": ["bridge", "tunnel"], "rain": [4, 1], "wind": [5, 0]})
    >>> times = rcep_geo.Factors(minutes, shape="box", one_sided=True)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 20 × 19 + 80 × 13
    1420
    """

    table: Any
    _: KW_ONLY
    shape: Literal["ellipsoid", "box"] = "ellipsoid"
    size: float = 1.0
    one_sided: bool = False

    def __post_init__(self) -> None:
        self.table, self.size = ByArc.of(self.table, "loadings"), as_size(self.size, "size")
        if self.shape not in ("ellipsoid", "box"):
            raise InputError(f"The factors' shape cannot be {self.shape!r}. Give ellipsoid or box.")

    def commodities(self) -> list[Pair]:
        return list(self.table.commodities)

    def region(self, band: Band) -> Region:
        # Stack each commodity's loadings on the one set of factors.
        groups = [*self.commodities(), EVERYONE]
        loadings = self.size * sparse.hstack([self.table.matrix(band, g) for g in groups]).T.tocsr()
        centre, count = np.tile(band.nominal, len(groups)), len(self.table.names)
        falls = abs(loadings.minimum(0) if self.one_sided else loadings)
        fall = falls.sum(axis=1) if self.shape == "box" else np.sqrt(falls.power(2).sum(axis=1))
        remedy = "Make the loadings smaller, or set one_sided to true."
        refuse_negative(centre - fall, centre, band, "set of factors", remedy)
        _note_uncovered(self.table, band)
        lower = 0 if self.one_sided else -np.inf
        if self.shape == "ellipsoid":
            return Region(centre, loadings, *ball(count, 1.0), lower=lower)
        return Region(
            centre, loadings, -sparse.eye_array(count), np.ones(count), lower=lower, upper=1
        )

    def describe(self) -> str:
        return f"times follow the worst of the factors {listing(self.table.names, 5)}"


@dataclass(eq=False)
class Conic(TimeSet):
    """The general set of the paper's section 2.1.

    The times are `c = centre + Σ ξ × loadings`, where some `w` puts `A ξ + B w − d` in the cones.

    Parameters
    ----------
    table : path, DataFrame or matrix
        The loadings, as for `Factors`.
    A : matrix
        A column for each factor, and a row for each row of the cones.
    d : list of float
        A number for each row.
    cones : list of (str, int)
        Each cone's kind and how many rows it takes. The kinds are "zero", "nonnegative",
        "second_order" and "semidefinite".
    B : matrix, optional
        A column for each auxiliary variable in `w`.
    centre : path, DataFrame or matrix, optional
        A time for each arc. By default the nominal time.

    Raises
    ------
    InputError
        If a table cannot be read, or the sizes do not agree.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`, let two factors lie in a disc:

    >>> minutes = pd.DataFrame({"arc_id": ["bridge", "tunnel"], "wind": [10, 0], "flood": [0, 4]})
    >>> times = rcep_geo.Conic(
    ...     minutes, A=[[0, 0], [1, 0], [0, 1]], d=[-1, 0, 0], cones=[("second_order", 3)]
    ... )
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 1160 + ‖(200, 320)‖
    1537
    """

    table: Any
    _: KW_ONLY
    A: Any
    d: Any
    cones: Sequence[tuple[Kind, int]]
    B: Any = None
    centre: Any = None

    def __post_init__(self) -> None:
        self.table = ByArc.of(self.table, "loadings")
        if self.centre is not None:
            self.centre = ByArc.of(self.centre, "centres", times=True)
        try:
            self.d = np.asarray(self.d, float).ravel()
            self.A = _as_sparse(self.A)
            self.B = _as_sparse(np.zeros((len(self.d), 0)) if self.B is None else self.B)
            self.cones = [_cone(*cone) for cone in self.cones]
            rows = {self.A.shape[0], self.B.shape[0], len(self.d), sum(n for _, n in self.cones)}
            if len(rows) > 1 or self.A.shape[1:] != (len(self.table.names),):
                raise ValueError("the sizes differ")
            if not all(np.isfinite(part).all() for part in (self.A.data, self.B.data, self.d)):
                raise ValueError("a number is not finite")
            if self.centre is not None and len(self.centre.names) != 1:
                raise ValueError("the centre has several rows")
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The conic set cannot be read: {error}. A, B, d and the cones need the same "
                f"number of rows, and A a column for each factor ({len(self.table.names)})."
            ) from None

    def commodities(self) -> list[Pair]:
        centred = self.centre.commodities if self.centre else []
        return list(dict.fromkeys([*self.table.commodities, *centred]))

    def region(self, band: Band) -> Region:
        # Take ξ and w together as the factors, with no loadings on w.
        groups = [*self.commodities(), EVERYONE]
        loadings = sparse.hstack([self.table.matrix(band, group) for group in groups]).T
        centre = np.tile(band.nominal, len(groups))
        if self.centre:
            shifts = [self.centre.matrix(band, group, blank=band.nominal) for group in groups]
            centre += sparse.hstack(shifts).toarray()[0]
        region = Region(
            centre,
            sparse.hstack([loadings, sparse.csr_array((len(centre), self.B.shape[1]))]),
            -sparse.hstack([self.A, self.B]),
            -self.d,
            [Cone(*cone) for cone in self.cones],
            lower=-np.inf,
        )
        if not self.centre:
            _note_uncovered(self.table, band)
        return validate_region(region, band, "conic set of times", "Bound every factor.")

    def describe(self) -> str:
        return f"times are the worst in a conic set of {counted(len(self.table.names), 'factor')}"


def _as_sparse(matrix: Any) -> sparse.csr_array:
    return sparse.csr_array(matrix if sparse.issparse(matrix) else np.array(matrix, float))


def _cone(kind: Kind, size: int) -> Cone:
    if kind not in get_args(Kind) or size != int(size) or size < 0:
        raise ValueError(f"a cone is one of {listing(get_args(Kind))}, with its number of rows")
    if kind == "semidefinite" and math.isqrt(8 * int(size) + 1) ** 2 != 8 * size + 1:
        raise ValueError("a semidefinite cone takes the n(n + 1)/2 rows of a triangle")
    return Cone(kind, int(size))


def _refuse_commodities(table: ByArc) -> ByArc:
    if table.commodities:
        raise InputError(f"{table.where} names commodities. Give each its set with PerCommodity.")
    return table


def _note_uncovered(table: ByArc, band: Band) -> None:
    if table.commodities and (table.cells["origin"] != "").all():
        band.notes.assume(f"{table.where} leaves the pairs that it does not name at nominal times.")
    uncertain = band.high > band.nominal
    uncertain[table.covered(band)] = False
    if uncertain.any():
        band.notes.assume(
            f"{table.where} leaves {counted(uncertain.sum(), 'arc')} at the nominal time."
        )
