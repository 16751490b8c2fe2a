"""A graph in which one arc may be several links, as at a junction with restricted turns."""

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.paths.graph import Found, Graph


class LinkedGraph(Graph):
    """Searches on links, but takes prices by arc and gives routes as arcs.

    A route starts at its origin's own node, and ends at `arrival[destination]`.
    """

    def __init__(
        self, tail: Ints, head: Ints, barred: Flags, arc_of_link: Ints, arrival: Ints
    ) -> None:
        super().__init__(tail, head, barred)
        self._arc_of_link, self._arrival = arc_of_link.astype(self._arc_of_link.dtype), arrival
        # Routes are spliced where they meet. Where an arc's links lead on to different nodes, two
        # routes on that arc may be bound by different bans, so they do not count as meeting.
        leads_on = ~np.isin(head, arrival[arrival != np.arange(len(arrival))])
        arcs, ends = arc_of_link[leads_on], self._link_head[leads_on]
        self.head = np.full(int(arc_of_link.max()) + 1, -1)
        self.head[arcs] = ends
        self.head[arcs[self.head[arcs] != ends]] = -1

    def shortest(
        self,
        price: Floats,
        origin: Ints,
        destination: Ints,
        trace_below: Floats | None = None,
        threads: int = 1,
    ) -> Found:
        """Find each pair's least price, and trace its route if that is under `trace_below`."""
        return super().shortest(price, origin, self._arrival[destination], trace_below, threads)
