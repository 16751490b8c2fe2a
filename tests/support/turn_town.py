"""A crossroads at node 1, with arms to the south (2), west (3), north (4) and east (5).

Ways 2 to 5 are the arms. Way 6 runs on from the north arm's end to node 6, and way 7 to node 7.
"""

from osm_server import osm_xml

NODES = {
    1: (10.0, 50.0),
    2: (10.0, 49.99),
    3: (9.99, 50.0),
    4: (10.0, 50.01),
    5: (10.01, 50.0),
    6: (9.99, 50.01),
    7: (10.01, 50.01),
    8: (10.0, 50.005),
}
ROAD = {"highway": "secondary"}
WAYS = {
    2: ([2, 1], ROAD),
    3: ([1, 3], ROAD),
    4: ([1, 8, 4], ROAD),
    5: ([5, 1], ROAD),
    6: ([4, 6], ROAD),
    7: ([4, 7], ROAD),
}


def restriction(kind, starts, via, ends, **tags):
    """A relation. `via` is a node's id, or a list of ways."""
    members = [("way", way, "from") for way in starts] + [("way", way, "to") for way in ends]
    members += [("way", w, "via") for w in via] if isinstance(via, list) else [("node", via, "via")]
    return members, {"type": "restriction"} | ({"restriction": kind} if kind else {}) | tags


def write_town(folder, *relations, ways=None, node_tags=None):
    path = folder / "town.osm"
    path.write_text(osm_xml(NODES, WAYS | (ways or {}), node_tags, dict(enumerate(relations, 1))))
    return path


def list_moves(turns, arcs):
    """Return each turn's minutes, or 'ban', by the nodes that it passes."""
    if turns is None:
        return {}
    ends = {str(a.arc_id): (str(a.from_node), str(a.to_node)) for a in arcs.itertuples()}
    moves = {}
    for turn in turns.itertuples():
        via = turn.via_arcs.split(";") if isinstance(turn.via_arcs, str) else []
        run = [ends[str(arc)] for arc in (turn.from_arc, *via, turn.to_arc)]
        assert [start for start, _ in run[1:]] == [end for _, end in run[:-1]]
        moves[" ".join([run[0][0], *(end for _, end in run)])] = (
            "ban" if turn.banned else turn.delay_min
        )
    return moves
