"""Say what in the data could make a project look better than it is."""

from __future__ import annotations

import numpy as np

from rcep_geo.analysis.appraisal.road_map import RoadMap
from rcep_geo.analysis.programme.stretches import Stretches
from rcep_geo.analysis.programme.users import Users
from rcep_geo.core import guessed_lanes
from rcep_geo.core.arrays import Flags, Ints
from rcep_geo.core.data import Study
from rcep_geo.core.text import percent
from rcep_geo.network.routing import node_positions
from rcep_geo.solve.whole.works import Project

_SHORT_DROP_M = 400
"""Fewer lanes for no longer than this, between wider parts of one road, may be a slip in a tag."""
_MOSTLY = 0.5
_MUCH_FROM_CONNECTOR = 0.25
"""A connector that brings this share of a project's users may itself have made the bottleneck."""


class Doubter:
    """Finds the doubts about the projects of one study."""

    def __init__(self, study: Study, roads: RoadMap) -> None:
        self._roads, self._stretches = roads, Stretches(roads, roads.is_road)
        self._lanes = roads.arcs["lanes"].to_numpy(float)
        zones = study.zones
        is_guessed = study.source != "file" and study.gateways is None and not _is_fitted(study)
        guessed = zones["node_id"][zones["is_gateway"].astype(bool) & is_guessed]
        self._gateways = node_positions(study.network, guessed)

    def list_doubts(self, project: Project, users: Users | None) -> list[str]:
        """Return a phrase for each doubt. Those about its traffic need its `users`."""
        arcs, doubts = self._roads.arcs.iloc[project.arcs], []
        share = guessed_lanes.guessed_share(arcs, np.nan_to_num(arcs["length_m"], nan=1.0))
        if project.kind != "new road" and guessed_lanes.rests_on_guess(share):
            doubts.append(f"the lanes of {percent(share, 0)} of it are guessed")
        if metres := self._find_short_drop(project.arcs):
            doubts.append(
                f"the road narrows for only {metres:,.0f} m, which may be a mapping error"
            )
        if users is None or not users.trips.any():
            return doubts
        if (share := users.share_at(self._gateways)) > _MOSTLY:
            doubts.append(f"{percent(share, 0)} of its traffic is a guessed gateway's")
        beside = users.flow[: len(self._lanes)][self._mark_connectors_beside(project.arcs)]
        if (share := min(1.0, beside.max(initial=0) / users.trips.sum())) >= _MUCH_FROM_CONNECTOR:
            doubts.append(f"{percent(share, 0)} of its traffic uses a zone's connector beside it")
        return doubts

    def _find_short_drop(self, rows: Ints) -> float:
        """Return the metres of a short narrow part that some of the rows lie in, or else 0."""
        for row in rows.tolist():
            metres, is_between_wider = self._roads.length[row], True
            for step in (self._stretches.follow, self._stretches.precede):
                at = step(row)
                while (
                    at is not None
                    and self._lanes[at] == self._lanes[row]
                    and metres <= _SHORT_DROP_M
                ):
                    metres, at = metres + max(self._roads.length[at], 1.0), step(at)
                is_between_wider &= at is not None and self._lanes[at] > self._lanes[row] > 0
            if is_between_wider and metres <= _SHORT_DROP_M:
                return float(metres)
        return 0.0

    def _mark_connectors_beside(self, rows: Ints) -> Flags:
        roads = self._roads
        nodes = np.append(roads.tail[rows], roads.head[rows])
        beside: Flags = ~roads.is_road & (np.isin(roads.tail, nodes) | np.isin(roads.head, nodes))
        return beside


def _is_fitted(study: Study) -> bool:
    return study.network.facts.moved is not None
