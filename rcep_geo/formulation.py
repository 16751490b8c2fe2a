"""A study as the solver's arrays, in the worst case and on nominal data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network, Study
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.pooling import is_pooled
from rcep_geo.errors import InputError
from rcep_geo.network.arcs import TIME_BAND
from rcep_geo.network.pieces import UncutArcs, group_unbroken_pieces, uncut_ids
from rcep_geo.network.routing import ArcMap, node_positions, road_graph
from rcep_geo.network.signals.queuing import describe_queues
from rcep_geo.options import Options
from rcep_geo.rules.catalogue import Catalogue
from rcep_geo.solve.problem import Curve, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.traffic.roads import Delays
from rcep_geo.solve.whole.works import Works
from rcep_geo.uncertainty.by_arc import Band, Pair
from rcep_geo.uncertainty.sets import TimeSet
from rcep_geo.uncertainty.spec import to_spec


@dataclass(frozen=True, eq=False)
class Formulation:
    """Two problems on the same pairs, and the way back to the study's arcs and trips.

    The problems and the delays are on the solver's arcs; all else is by row of the arc table.
    """

    worst: Problem
    nominal: Problem
    rows: Ints
    """Each pair's row in the study's trips."""
    peaks: list[str]
    commodities: list[Pair]
    """The pairs with times of their own, in the order of their groups."""
    times_record: dict[str, Any]
    catalogue: Catalogue
    """The city's own projects, which are the last of the problems' works."""
    ceiling: Floats
    """The most that may be added to each arc apart from those."""
    delays: Delays | None
    """How drivers slow one another, unless the trips or the times cannot go with that."""
    band: Band
    """The uncut arcs, on which a set of times is laid."""
    uncut_arcs: UncutArcs
    arc_map: ArcMap
    ends: Floats
    """The low and the high time of each row, as the problems count time."""
    uncongested: Floats
    """On the solver's arcs: the share of the problems' times that is left on an empty road."""

    @cached_property
    def traffic(self) -> Traffic:
        """The model of drivers' own routes. Only a study with `delays` has one."""
        assert self.delays is not None
        return Traffic(self.worst, self.delays)

    @cached_property
    def usual_case(self) -> Case:
        """Nominal trips and times, without the congestion that traffic will add again."""
        times = np.tile(self.nominal.times.centre * self.uncongested, (self.nominal.peaks, 1))
        return Case(self.nominal.trips, times)

    def worst_case(self, times: Floats) -> Case:
        """Return the case of high trips, with a plan's worst times by peak, group and arc."""
        return Case(self.worst.trips, times[:, 0] * self.uncongested)

    def with_times(self, times: TimeSet) -> Formulation:
        """Return the same study under another set, which is one for all commodities."""
        region = self.uncut_arcs.spread(times.region(self.band))
        worst = replace(self.worst, times=self.arc_map.to_region(region))
        return replace(self, worst=worst, times_record=to_spec(times, self.band))


def formulate(
    study: Study, times: TimeSet, options: Options, *, for_drivers: bool = False
) -> Formulation:
    """State the problems. The worst demand is every pair at its high value (Theorem 4).

    If they are only `for_drivers` to be assigned, their times are those of empty roads.
    """
    network, arcs = study.network, study.network.arcs
    curved = for_drivers or options.congestion == "bpr"
    uncongested = _find_uncongested_share(network)
    if curved:
        arcs = arcs.assign(**{name: arcs[name] * uncongested for name in TIME_BAND})
    uncut_arcs = UncutArcs.of(arcs)
    band = _gather_band(arcs, uncut_arcs, study.notes)
    region, commodities = uncut_arcs.spread(times.region(band)), times.commodities()
    peak, peaks = pd.factorize(study.trips["peak"])
    layer = peak * (len(commodities) + 1) + _groups(study.trips, commodities)
    origin = node_positions(network, study.trips["origin_node"])
    destination = node_positions(network, study.trips["destination_node"])
    rows = np.flatnonzero(study.trips["status"] == "routable")
    rows = rows[np.lexsort((destination[rows], origin[rows], layer[rows]))]
    barred = arcs["arc_id"].isin(network.rules.barred).to_numpy()
    catalogue = Catalogue.of(network, barred)
    reserved = barred | catalogue.named_arcs | options.only_candidates
    ceiling = np.where(reserved, 0.0, _numbers(arcs["max_added_vph"]))
    works = catalogue.works
    if options.whole_lanes:
        lanes = _lanes(arcs, ceiling, study.notes)
        works = _tie_pieces(lanes, arcs, ceiling, study.trips).followed_by(works)
    graph, arc_map = road_graph(network, destination, through_zones=options.through_zones)
    needs_curve = curved or options.equilibrium or options.choose_for == "drivers"
    curve = delays = None
    if needs_curve or not (commodities or is_pooled(network)):
        curve = _delay_curve(network, commodities, arc_map)
        is_plain = options.congestion == "bpr"
        delays = Delays(curve) if is_plain else describe_queues(network, curve, arc_map)
    worst = Problem(
        graph=graph,
        capacity=arc_map.to_arcs(arcs["capacity_vph"], np.inf),
        price=arc_map.to_arcs(arcs["cost_per_vph"]),
        ceiling=np.zeros(arc_map.arcs) if options.whole_lanes else arc_map.to_arcs(ceiling),
        budget=options.budget or 0.0,
        times=arc_map.to_region(region),
        origin=origin[rows],
        destination=destination[rows],
        trips=_numbers(study.trips["trips_high"])[rows],
        layer=layer[rows],
        shortest=_numbers(study.trips["shortest_min"])[rows],
        penalty=options.unserved_penalty,
        strict=options.strict,
        peaks=len(peaks),
        worst_peak=options.peaks == "worst",
        curve=curve if curved else None,
        works=works.on_arcs(arc_map.arcs) if works.most.any() else None,
    )
    usual = FixedTimes(np.tile(arc_map.to_times(uncut_arcs.nominal), worst.groups))
    nominal = replace(worst, times=usual, trips=_numbers(study.trips["trips"])[rows])
    record = to_spec(times, band)
    return Formulation(
        worst,
        nominal,
        rows,
        list(peaks),
        commodities,
        record,
        catalogue,
        ceiling,
        delays,
        band,
        uncut_arcs,
        arc_map,
        arcs[["time_low_min", "time_high_min"]].to_numpy(float).T,
        np.ones(arc_map.arcs) if curved else arc_map.to_arcs(uncongested, 1.0),
    )


def _find_uncongested_share(network: Network) -> Floats:
    """Return, by row, what is left of a time without congestion. Only observed times hold any."""
    if network.observed is None:
        return np.ones(len(network.arcs))
    congested = network.observed.roads["congestion_share"].reindex(uncut_ids(network.arcs))
    return 1 - _numbers(congested.fillna(0.0))


def _gather_band(arcs: pd.DataFrame, uncut_arcs: UncutArcs, notes: Notes) -> Band:
    return Band(
        arc_ids=uncut_arcs.ids,
        low=uncut_arcs.add_up(arcs["time_low_min"]),
        nominal=uncut_arcs.add_up(arcs["time_min"]),
        high=uncut_arcs.add_up(arcs["time_high_min"]),
        own_arcs=int(uncut_arcs.of_row[~arcs["is_connector"]].max(initial=-1)) + 1,
        notes=notes,
    )


def _delay_curve(network: Network, commodities: list[Pair], arc_map: ArcMap) -> Curve:
    arcs = network.arcs
    if is_pooled(network):
        raise InputError(
            "A delay curve sets no limit on any arc, so it cannot hold several sources and sinks "
            "to their supplies. Give trips between pairs."
        )
    if commodities:
        raise InputError(
            "A delay curve gives everyone on a road the same time, so it cannot go with times for "
            "each commodity. Give one set of times for all."
        )
    return Curve(arc_map.to_arcs(arcs["bpr_alpha"]), arc_map.to_arcs(arcs["bpr_beta"], 1.0))


def _lanes(arcs: pd.DataFrame, ceiling: Floats, notes: Notes) -> Works:
    lane = _numbers(arcs["lane_capacity_vph"])
    if (unknown := (ceiling > 0) & ~((lane > 0) & np.isfinite(lane))).any():
        raise InputError(
            f"--whole-lanes needs the size of a lane, which is unknown on arc "
            f"{listing(arcs['arc_id'][unknown])}. Give lanes or lane_capacity_vph there."
        )
    works = Works.lanes(lane, _numbers(arcs["cost_per_vph"]), ceiling)
    if (narrow := (ceiling > 0) & (works.capacity @ works.most == 0)).any():
        notes.warn(
            f"On {counted(narrow.sum(), 'arc')} max_added_vph is less than a lane, so "
            f"--whole-lanes adds nothing there: {listing(arcs['arc_id'][narrow])}."
        )
    return works


def _tie_pieces(lanes: Works, arcs: pd.DataFrame, ceiling: Floats, trips: pd.DataFrame) -> Works:
    """Make one work of the lanes on pieces that differ in nothing but length."""
    if uncut_ids(arcs).is_unique:
        return lanes
    stops = {*trips["origin_node"].unique(), *trips["destination_node"].unique()}
    stretch = group_unbroken_pieces(arcs.assign(max_added_vph=ceiling), stops)
    _, first, work = np.unique(
        stretch[lanes.capacity.indices], return_index=True, return_inverse=True
    )
    tied = sparse.eye_array(len(first), format="csr")[work]
    return Works(
        sparse.csc_array(lanes.capacity @ tied),
        sparse.csc_array(lanes.spend @ tied),
        lanes.least[first],
        lanes.most[first],
        lanes.rivals @ tied,
    )


def _groups(trips: pd.DataFrame, commodities: list[Pair]) -> Ints:
    """Return each row's place among the commodities; those not listed come after them."""
    if not commodities:
        return np.zeros(len(trips), int)
    pairs = pd.MultiIndex.from_frame(trips[["origin", "destination"]])
    group = pd.MultiIndex.from_tuples(commodities).get_indexer(pairs)
    if missing := [commodities[i] for i in np.setdiff1d(np.arange(len(commodities)), group)]:
        raise InputError(
            "The set of times names commodities that have no trips: "
            f"{listing(f'{a} to {b}' for a, b in missing)}. Use the ids of the trip table."
        )
    return np.where(group < 0, len(commodities), group)


def _numbers(column: pd.Series) -> Floats:
    return np.array(column, dtype=float)
