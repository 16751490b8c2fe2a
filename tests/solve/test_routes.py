"""Packed routes, held arc by arc or in fragments, against plain lists."""

import numpy as np
import pytest

from rcep_geo.solve.arrays import owners
from rcep_geo.solve.paths import fragments as fragments_module
from rcep_geo.solve.paths.fragments import ARCS, Fragments
from rcep_geo.solve.paths.routes import Routes

PAIRS, ROADS = 12, 9
NO_PAIR = np.zeros(PAIRS, bool)


def listed(routes):
    start, arcs = routes.fragments.to_arcs(routes.start, routes.steps)
    runs = np.split(arcs, start[1:-1])
    return [(pair, run.tolist()) for pair, run in zip(routes.pair, runs, strict=True)]


def start_with(fragments):
    return Routes.unserved(np.ones(PAIRS))._replace(fragments=fragments)


def with_found(routes, found, keep=None):
    keep = np.ones(len(routes.flow), bool) if keep is None else keep
    arcs = np.array([arc for route in found for arc in route], np.uint32)
    return routes.renewed(keep, np.array([len(route) for route in found]), arcs, NO_PAIR)


def draw_routes(rng, fragments):
    """Return routes, and the same as lists. Each pair has an empty route and up to three more."""
    routes, expected = start_with(fragments), [(pair, []) for pair in range(PAIRS)]
    for _ in range(3):
        found = [np.flatnonzero(rng.random(ROADS) < 0.4).tolist() for _ in range(PAIRS)]
        routes = with_found(routes, found)
        expected += [(pair, route) for pair, route in enumerate(found) if route]
    expected.sort(key=lambda own: own[0])
    return routes._replace(flow=rng.random(len(expected))), expected


@pytest.fixture(params=["arcs", "fragments"])
def fragments(request, monkeypatch):
    monkeypatch.setattr(fragments_module, "_USUAL_NEW_FRAGMENTS", 2)  # So that room runs out.
    return ARCS if request.param == "arcs" else Fragments.between(np.arange(ROADS) % 3 == 1)


def test_a_stretch_between_hubs_is_stored_once():
    empty = start_with(Fragments.between(np.isin(np.arange(ROADS), [1, 4])))
    found = [[0, 1, 2, 3, 4, 5], [6, 1, 2, 3, 4], *[[]] * (PAIRS - 2)]

    routes = with_found(empty, found)

    assert routes.steps.tolist() == [0, 1, 2, 3, 1]
    assert routes.fragments.arcs.tolist() == [0, 1, 2, 3, 4, 5, 6, 1]
    assert routes.size == 11


@pytest.mark.parametrize("seed", range(3))
def test_routes_are_priced_and_loaded_as_lists_are(seed, fragments):
    rng = np.random.default_rng(seed)
    routes, expected = draw_routes(rng, fragments)
    values, layer = rng.random((2, ROADS)), np.arange(PAIRS) // 6
    load = np.zeros((2, ROADS))
    for (pair, route), flow in zip(expected, routes.flow, strict=True):
        load[layer[pair], route] += flow
    along = [values[layer[pair], route] for pair, route in expected]
    is_wanted = rng.random(ROADS) < 0.5

    assert listed(routes) == expected
    start, _ = routes.fragments.to_arcs(routes.start, routes.steps)
    assert owners(start).tolist() == [n for n, (_, own) in enumerate(expected) for _ in own]
    assert routes.load(layer, 2, ROADS) == pytest.approx(load)
    paid = routes.prices(values, layer, np.full(PAIRS, 99.0))
    assert paid == pytest.approx([own.sum() if len(own) else 99 for own in along])
    assert routes.least(values, layer).tolist() == [own.min(initial=np.inf) for own in along]
    assert list(zip(*routes.list_uses(is_wanted), strict=True)) == [
        (n, arc) for n, (_, route) in enumerate(expected) for arc in route if is_wanted[arc]
    ]


@pytest.mark.parametrize("seed", range(3))
def test_routes_are_picked_and_joined_as_lists_are(seed, fragments):
    rng = np.random.default_rng(seed)
    another = ARCS if seed == 0 else Fragments.between(rng.random(ROADS) < 0.4)
    (routes, expected), (other, others) = draw_routes(rng, fragments), draw_routes(rng, another)
    chosen, keep = rng.random(PAIRS) < 0.5, rng.random(len(expected)) < 0.7
    keep[routes.first[:-1]] = True

    some, place = routes.of_pairs(np.flatnonzero(chosen)), np.cumsum(chosen) - 1
    assert listed(some) == [(place[pair], route) for pair, route in expected if chosen[pair]]
    assert some.flow.tolist() == routes.flow[chosen[routes.pair]].tolist()
    kept = with_found(routes, [[]] * PAIRS, keep)
    assert listed(kept) == [own for own, is_kept in zip(expected, keep, strict=True) if is_kept]
    found = [rng.integers(ROADS, size=rng.integers(2)).tolist() for _ in range(PAIRS)]
    renewed = listed(kept) + [(pair, route) for pair, route in enumerate(found) if route]
    assert listed(with_found(routes, found, keep)) == sorted(renewed, key=lambda own: own[0])
    both = expected + [own for own in others if own not in expected]
    assert listed(routes.with_those_of(other)) == sorted(both, key=lambda own: own[0])
