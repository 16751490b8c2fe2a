"""No route of a plan for Milan makes a turn that the OpenStreetMap file itself forbids.

The check shares nothing with the reader: it compares the places that a route passes with those of
each relation's ways.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import osmium
import pytest
import shapely

import rcep_geo
from rcep_geo.analysis import choosing
from rcep_geo.network.pieces import find_inner_ends

pytestmark = pytest.mark.slow


def binds_cars(tags):
    is_timed = {"hour_on", "day_on", "time"} & set(tags)
    is_excepted = {"motorcar", "motor_vehicle", "vehicle"} & set(tags.get("except", "").split(";"))
    return tags.get("type") == "restriction" and not is_timed and not is_excepted


def read_signs(path):
    """Return, by its first two places, each restriction's id, whether it is `only`, and path."""
    relations = []
    for relation in osmium.FileProcessor(path, osmium.osm.RELATION):
        tags, members = dict(relation.tags), defaultdict(list)
        kind = tags.get("restriction:motorcar", tags.get("restriction", ""))
        if binds_cars(tags) and kind.startswith(("no_", "only_")):
            for member in relation.members:
                members[member.role, member.type].append(member.ref)
            relations.append((relation.id, kind.startswith("only_"), members))
    wanted = {way for *_, own in relations for key in own if key[1] == "w" for way in own[key]}
    ways, place = {}, {}
    only_ways = osmium.filter.EntityFilter(osmium.osm.WAY)
    source = osmium.FileProcessor(path).with_locations().with_filter(only_ways)
    for way in source.with_filter(osmium.filter.IdFilter(wanted)):
        ways[way.id] = [node.ref for node in way.nodes]
        place |= {node.ref: (node.location.x, node.location.y) for node in way.nodes}
    signs = defaultdict(list)
    for id_, is_only, own in relations:
        for start, end in product(own["from", "w"], own["to", "w"]):
            chain = [ways.get(way, []) for way in (start, *own["via", "w"], end)]
            for nodes in follow(chain, own["via", "n"]):
                places = [place[node] for node in nodes]
                signs[places[0], places[1]].append((str(id_), is_only, places))
    return signs


def follow(chain, via_nodes):
    """Yield the nodes from the last step of the first way to the first step of the last."""
    first, *middle, last = chain
    for before, node in (*pairwise(first), *pairwise(first[::-1])):
        nodes = [before, node]
        for way in middle:
            nodes += (
                way[1:]
                if way[:1] == nodes[-1:]
                else way[-2::-1]
                if way[-1:] == nodes[-1:]
                else [None]
            )
        if None not in nodes and (middle or node in via_nodes):
            steps = (*pairwise(last), *pairwise(last[::-1]))
            yield from ([*nodes, after] for at, after in steps if at == nodes[-1])


def list_driven_places(network, monkeypatch):
    """Plan, and return the places along each route that has flow."""
    found, compare = [], choosing.compare
    with monkeypatch.context() as patch:
        patch.setattr(
            choosing, "compare", lambda *a, **k: found.append(compare(*a, **k)) or found[-1]
        )
        arcs = rcep_geo.plan(network, budget=50e6, max_zones=40, no_compare=True).arcs
    routes, ends_at_a_cut = found[0].solution.outcome.routes, find_inner_ends(arcs)[1].to_numpy()
    lines, is_road = arcs.geometry.to_numpy(), ~arcs["is_connector"].to_numpy()
    tail, head = arcs["from_node"].to_numpy(), arcs["to_node"].to_numpy()
    driven, (start, taken) = [], routes.fragments.to_arcs(routes.start, routes.steps)
    for route in np.flatnonzero(routes.flow > 0):
        rows = taken[start[route] : start[route + 1]]
        rows = rows[rows < len(arcs)]
        rows = rows if (head[rows[:-1]] == tail[rows[1:]]).all() else rows[::-1]
        assert (head[rows[:-1]] == tail[rows[1:]]).all()
        places = []
        for row in rows[is_road[rows]]:
            xy = np.rint(shapely.get_coordinates(lines[row]) * 1e7).astype(int).tolist()
            for point in map(tuple, xy[1 if places else 0 : -1 if ends_at_a_cut[row] else None]):
                places += [] if places[-1:] == [point] else [point]
        driven += [places] if places else []
    return driven


def check_routes(driven, signs):
    """Return how many signs were passed, and for each route those that it broke."""
    passed, broken = 0, []
    for places in driven:
        broken.append(set())
        for at, step in enumerate(pairwise(places)):
            for id_, is_only, path in signs.get(step, ()):
                taken = places[at : at + len(path)]
                passed += 1
                if taken != path[: len(taken)] if is_only else taken == path:
                    broken[-1].add(id_)
    return passed, broken


@pytest.mark.exhaustive
def test_no_route_in_milan_makes_a_banned_turn(real_data, monkeypatch):
    path = str(real_data / "data/osm_milan/milan_italy_small.osm.pbf")
    network, signs = rcep_geo.read_network(path), read_signs(path)
    told = {problem.source_id for problem in network.notes.problems if problem.kind == "turn_rule"}
    print([text for text in network.notes.assumptions + network.notes.warnings if "urn r" in text])
    results = []
    for own in (network, replace(network, turns=None)):
        passed, broken = check_routes(list_driven_places(own, monkeypatch), signs)
        results.append(sum(bool(ids - told) for ids in broken))
        print(f"{len(broken)} routes pass {passed} signs; {results[-1]} break an applied one")
        print(f"{sum(bool(ids & told) for ids in broken)} break one that is listed as a problem")
        assert passed > 1000
        assert own.turns is None or set().union(*broken) <= told
    assert results[0] == 0 < results[1]
