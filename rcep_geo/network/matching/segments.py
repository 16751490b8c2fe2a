"""Place the segments of a speed table, which begin and end where its publisher cut the roads."""

from __future__ import annotations

from collections import defaultdict

from rcep_geo.network.matching.index import ArcIndex
from rcep_geo.network.matching.matcher import Place


def find_segment_arcs(places: list[Place], index: ArcIndex) -> dict[int, list[int]]:
    """Return, by position, the arcs' rows for each pair of nodes that is not the ends of an arc.

    A node in mid-arc is not in the network. The table's other pairs lead from it to one that is.
    """
    pairs = {
        position: (place.from_node, place.to_node)
        for position, place in enumerate(places)
        if place.arc_id is None and place.from_node is not None and place.to_node is not None
    }
    beside: dict[str, set[str]] = defaultdict(set)
    for start, end in pairs.values():
        beside[start].add(end)
        beside[end].add(start)

    def walk(last: str, node: str) -> str | None:
        seen = {last}
        while node not in index.nodes:
            seen.add(node)
            if len(onward := beside[node] - seen) != 1:
                return None
            (node,) = onward
        return node

    found = {}
    for position, (start, end) in pairs.items():
        if not index.between(start, end):
            link = index.of_link[places[position].link_id or ""]
            if rows := _join(walk(end, start), walk(start, end), link, index):
                found[position] = rows
    return found


def _join(start: str | None, end: str | None, link: list[int], index: ArcIndex) -> list[int]:
    """Return the rows from one node to another. Of a link's, one node may be enough to tell."""
    if start is None or end is None:
        arcs = {
            index.uncut[row]
            for row in link
            if start in (None, index.tail[row]) and end in (None, index.head[row])
        }
        return index.pieces[arcs.pop()] if len(arcs) == 1 else []
    roads = [rows for row, rows in index.between(start, end).items() if not link or row in link]
    if roads:
        return roads[0] if len(roads) == 1 else []
    paths: dict[str, list[int]] = {start: []}
    for node in (reached := [start]):  # It grows on the way.
        for row in index.leaving[node]:
            if row in link and index.head[row] not in paths:
                paths[index.head[row]] = [*paths[node], row]
                reached.append(index.head[row])
    return paths.get(end, [])
