"""The candidate projects as arrays: what each adds and costs, and which may be built."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.text import counted, listing, money
from rcep_geo.errors import InputError
from rcep_geo.rules.candidates import items
from rcep_geo.solve.backends.program import Program
from rcep_geo.solve.whole.works import Project, Works

_ROUNDING = 1.005
"""The factor by which a plan's vph may differ from a project's, as planners round figures."""
_TOO_CHEAP = 0.005
"""A project that costs less than this share of the usual price was probably given in thousands."""


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The city's projects, in the order in which its table first names them."""

    names: list[str]
    is_new: Flags
    """Whether a project has a new road."""
    works: Works

    @classmethod
    def of(cls, network: Network, barred: Flags) -> Catalogue:
        """Price the network's candidates. Those that touch a barred arc are forbidden."""
        arcs, rows = network.arcs, network.rules.candidates
        if rows is None:
            return cls([], np.zeros(0, bool), Works.lanes(*np.zeros((3, len(arcs)))))
        code, names = pd.factorize(rows["project"])
        parts = _parts(rows.assign(work=code), network)
        places, shape = (parts["arc"], parts["work"]), (len(arcs), len(names))
        capacity = sparse.csc_array((parts["vph"], places), shape=shape)
        status = rows["status"].groupby(code).first().to_numpy()
        least, most = (status == "committed").astype(int), (status != "forbidden").astype(int)
        protected = (barred @ capacity > 0) & (most > 0)
        if (wrong := protected & (least > 0)).any():
            raise InputError(
                f"Committed, yet in a protected area: {listing(names[wrong])}. Redraw the area, or "
                "clear the status."
            )
        if protected.any():
            network.notes.warn(f"In a protected area, so not built: {listing(names[protected])}.")
        spend = sparse.csc_array((parts["spend"], places), shape=shape)
        works = Works(capacity, spend, least, most * ~protected, _rivals(rows, names, least))
        return cls(list(names), (rows["kind"] == "new").groupby(code).any().to_numpy(), works)

    @property
    def projects(self) -> list[Project]:
        """Each candidate, whether or not it may be built."""
        kinds = np.where(self.is_new, "new road", "candidate").tolist()
        return [
            self.works.project(at, *each)
            for at, each in enumerate(zip(self.names, kinds, strict=True))
        ]

    @property
    def named_arcs(self) -> Flags:
        """Mark the arcs that belong to any project. Nothing else may widen them."""
        named: Flags = self.works.capacity @ np.ones(len(self.names)) > 0
        return named

    @property
    def planned_arcs(self) -> Flags:
        """The arcs of the projects that may be built."""
        planned: Flags = self.works.capacity @ self.works.most > 0
        return planned

    def require_committed(self, budget: float) -> None:
        """Refuse a budget that does not pay for what is committed."""
        works = self.works
        if not works.allows(works.least, budget):
            committed = np.flatnonzero(works.least)
            costs = (f"{self.names[work]} ({money(works.cost[work])})" for work in committed)
            raise InputError(
                f"The committed projects cost {works.cost @ works.least:,.0f}, more than the "
                f"budget of {budget:,.0f}: {listing(costs)}. Raise the budget, or commit fewer."
            )

    def within(self, added: Floats) -> Ints:
        """Return 1 for each project that fits in the `added` vph, preferring permitted ones."""
        works, size = self.works, self.works.capacity.sum(axis=0)
        if not added @ works.capacity @ np.ones(len(works)):
            return np.zeros(len(works), int)
        rank = works.cost / (works.cost.sum() or 1) + 2 * (1 - works.most - works.least)
        program, arcs = Program(), np.flatnonzero(self.named_arcs)
        built = program.columns(1e-3 * rank - size / size.min(), upper=1, whole=True)
        clashes = program.columns(np.full(works.rivals.shape[0], 2e-3))
        program.rows([(built, works.capacity.tocsr()[arcs])], added[arcs] * _ROUNDING)
        each = sparse.eye_array(works.rivals.shape[0])
        program.rows([(built, works.rivals), (clashes, -each)], np.ones(each.shape[0]))
        values = program.solve_whole(lambda: False)
        return np.zeros(len(works), int) if values is None else np.rint(values[built]).astype(int)

    def beyond(self, added: Floats, built: Ints) -> Floats:
        """Return the vph that a plan adds to each arc beyond those of the `built` projects."""
        theirs = self.works.capacity @ built
        rest: Floats = np.where(added > theirs * _ROUNDING, added - theirs, 0.0)
        return rest

    def spend(self, added: Floats, price: Floats) -> Floats:
        """Return a plan's money by arc: complete projects at their cost, other vph at `price`."""
        built = self.within(added)
        spend: Floats = self.works.spend @ built + self.beyond(added, built) * price
        return spend


def _parts(rows: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Return a row for each project and arc, with the `vph` that it adds and its `spend`."""
    arcs = network.arcs
    parts = pd.DataFrame(rows).assign(arc_id=rows["arc_id"].map(items)).explode("arc_id")
    parts["arc"] = pd.Index(arcs["arc_id"]).get_indexer(parts["arc_id"])
    widened = arcs.iloc[parts["arc"]].set_axis(parts.index)
    parts["vph"] = parts["added_vph"].fillna(parts["added_lanes"] * widened["lane_capacity_vph"])
    for wrong, fault in (
        (parts.duplicated(["work", "arc"]), "is on two of its rows. Keep it on one."),
        (~(parts["vph"] > 0) | np.isinf(parts["vph"]), "has no size of lane. Give added_vph."),
    ):
        if wrong.any():
            first = parts[wrong].iloc[0]
            raise InputError(f"Candidate {first['project']}: arc {first['arc_id']} {fault}")
    usual = parts["vph"] * widened["cost_per_vph"]
    cost = parts["work"].map(rows["cost"].groupby(rows["work"]).sum(min_count=1))
    if len(unpriced := parts["project"][cost.isna()].unique()):
        network.notes.assume(
            f"Candidates: with no cost, {counted(len(unpriced), 'project')} priced by "
            f"cost_per_vph: {listing(unpriced)}.",
            "candidates",
        )
    is_cheap = (cost > 0) & (cost < _TOO_CHEAP * usual.groupby(parts["work"]).transform("sum"))
    if is_cheap.any():
        network.notes.warn(
            f"These candidates cost under {_TOO_CHEAP:.1%} of the usual price of their lanes: "
            f"{listing(parts['project'][is_cheap].unique())}. If costs are in thousands or "
            "millions, say so in the header, as in 'cost (millions)'.",
            code="candidate_too_cheap",
        )
    weight = usual.where(usual.groupby(parts["work"]).transform("sum") > 0, 1.0)
    shares = weight / weight.groupby(parts["work"]).transform("sum")
    return parts.assign(spend=(cost * shares).fillna(usual))


def _rivals(rows: pd.DataFrame, names: pd.Index, committed: Ints) -> sparse.csr_array:
    pairs = {
        tuple(sorted(names.get_indexer([project, other])))
        for project, cell in zip(rows["project"], rows["excludes"], strict=True)
        for other in items(cell)
    }
    rivals = sparse.lil_array((len(pairs), len(names)))
    for row, pair in enumerate(sorted(pairs)):
        if committed[list(pair)].all():
            raise InputError(
                f"{' and '.join(names[list(pair)])} are both committed, yet one excludes the "
                "other. Clear one status, or the exclusion."
            )
        rivals[row, list(pair)] = 1
    return rivals.tocsr()
