"""Look up rows of the arc table by id, by link or by nodes, whether or not arcs were cut."""

from __future__ import annotations

from collections import defaultdict

import pandas as pd

from rcep_geo.network.pieces import restore_uncut_ends, uncut_ids


class ArcIndex:
    """The rows of one arc table. A *road* is a list of rows: one arc, or all of a cut arc."""

    def __init__(self, arcs: pd.DataFrame) -> None:
        self.ids, self.tail, self.head = (
            arcs[name].tolist() for name in ("arc_id", "from_node", "to_node")
        )
        self.uncut, joined = uncut_ids(arcs).to_numpy(object), restore_uncut_ends(arcs)
        self.nodes = {*self.tail, *self.head}
        self.row_of = {arc: row for row, arc in enumerate(self.ids)}
        self.pieces: dict[str, list[int]] = defaultdict(list)
        self.leaving: dict[str, list[int]] = defaultdict(list)
        self.of_link: dict[str, list[int]] = defaultdict(list)
        for row, links in enumerate(arcs["source_id"]):
            self.pieces[self.uncut[row]].append(row)
            self.leaving[self.tail[row]].append(row)
            for link in links.split(";") if isinstance(links, str) else []:
                self.of_link[link].append(row)
        ends = zip(joined["from_node"], joined["to_node"], strict=True)
        self.ends = dict(zip(uncut_ids(joined), ends, strict=True))
        """The first and last node of each uncut arc, by its id."""

    def between(self, start: str, end: str) -> dict[int, list[int]]:
        """Return the roads from one node to another, each by the row that leaves `start`."""
        return {
            row: [row] if self.head[row] == end else self.pieces[self.uncut[row]]
            for row in self.leaving[start]
            if self.head[row] == end or self.ends[self.uncut[row]] == (start, end)
        }

    def follow(self, row: int, node: str) -> list[int]:
        """Return a row and the further pieces of its arc up to a node; none if it misses."""
        rows = [row]
        while (end := self.head[rows[-1]]) != node:
            onward = (one for one in self.pieces[self.uncut[row]] if self.tail[one] == end)
            if (following := next((one for one in onward if one not in rows), None)) is None:
                return []
            rows.append(following)
        return rows
