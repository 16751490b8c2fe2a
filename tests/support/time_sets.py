"""Small cases for every set of times, each with its vertices or its dual written out by hand."""

from itertools import combinations, product

import clarabel
import literal
import numpy as np
import pandas as pd
from instances import arcs_of, trips_of
from scipy import sparse

import rcep_geo

BUDGET = 120
EXACT = {"gap": 1e-7, "no_compare": True, "threads": 1}
ENDS = [(1, 2), (1, 2), (2, 3), (1, 3), (2, 4), (3, 4), (1, 4)]
IDS = list("abcdefg")


def case(seed):
    """Seven congested arcs, and three pairs that compete for them."""
    rng = np.random.default_rng(seed)
    time = rng.uniform(3, 5, 7) * [1, 1, 1, 2, 2, 1, 3]
    high = time * rng.uniform(1.2, 2.2, 7)
    numbers = zip(rng.uniform(20, 70, 7), time, high, rng.uniform(1, 3, 7), strict=True)
    arcs = arcs_of(*((*ends, *own, 60) for ends, own in zip(ENDS, numbers, strict=True)))
    trips = trips_of(*((*pair, rng.uniform(30, 70)) for pair in [(1, 4), (1, 3), (2, 4)]))
    arcs = arcs.assign(arc_id=IDS, time_low_min=0.8 * time)
    return rng, arcs, trips.assign(trips_high=trips["trips"])


def cost(plan):
    plans = plan.summary["plans"]
    return plans.get("evaluated", plans.get("robust"))["worst_case"]["cost"]


def wide(rows, names="pqrstu"):
    """Lay rows of numbers out as a table, with the arcs in another order than the network's."""
    return pd.DataFrame({"arc_id": IDS, **dict(zip(names, rows, strict=False))})[::-1]


def vertices(limits, bounds):
    """Enumerate the vertices of `limits @ c ≤ bounds`."""
    chosen = np.array(list(combinations(range(len(bounds)), limits.shape[1])))
    chosen = chosen[np.abs(np.linalg.det(limits[chosen])) > 1e-9]
    points = np.linalg.solve(limits[chosen], bounds[chosen][..., None])[..., 0]
    return np.unique(points[(points @ limits.T <= bounds + 1e-9).all(axis=1)].round(11), axis=0)


def costliest(points):
    """Price a flow in `literal` at the worst of some vectors of times."""

    def price(model, flow, tag):
        worst = model.variable((tag, "vertex"))
        for point in points:
            terms = [(name, c * s) for c, arc in zip(point, flow, strict=True) for name, s in arc]
            model.row([*terms, (worst, -1)], "<=", 0)
        return [(worst, 1)]

    return price


def polytope(kind, rng, arcs):
    """Return a polyhedral set, and its vertices."""
    low, time, high = (arcs[f"time{end}_min"].to_numpy() for end in ("_low", "", "_high"))
    each, rows = np.eye(7), rng.uniform(0.2, 1, (3, 7))
    loadings = rng.uniform(-0.3, 0.3, (3, 7)) * time
    if kind == "box":
        return rcep_geo.Box(), np.array(list(product(*zip(low, high, strict=True))))
    if kind == "budgeted":
        gamma = rng.uniform(0.2, 3)
        shares = vertices(np.r_[each, -each, [[1] * 7]], np.r_[[1] * 7, [0] * 7, gamma])
        return rcep_geo.Budgeted(gamma), time + shares * (high - time)
    if kind == "scenarios":
        days = rng.uniform(low, high, (5, 7))
        return rcep_geo.Scenarios(wide(days)), days
    if kind == "polyhedron":
        bounds = rows @ high
        return rcep_geo.Polyhedron(rows, bounds), vertices(
            np.r_[rows, -each], np.r_[bounds, [0] * 7]
        )
    if kind == "equalities":
        rows[1] -= 0.6
        p, q, r = rows @ (time + high) / 2
        sides = {"at_most": {"p": p}, "equal_to": {"q": q}, "at_least": {"r": r}}
        limits = np.r_[rows[:2], -rows[1:], each, -each]
        points = vertices(limits, np.r_[p, q, -q, -r, high, -low])
        return rcep_geo.Polyhedron(wide(rows), **sides, band=True), points
    if kind in ("factors", "one_sided"):
        one_sided = kind == "one_sided"
        corners = np.array(list(product([0 if one_sided else -1.1, 1.1], repeat=3)))
        times = rcep_geo.Factors(wide(loadings), shape="box", size=1.1, one_sided=one_sided)
        return times, time + corners @ loadings
    # ‖ξ‖₁ ≤ 1, as −w ≤ ξ ≤ w and Σw = 1, about a centre of its own.
    assert kind == "conic"
    unit = np.eye(3)
    times = rcep_geo.Conic(
        loadings,
        A=np.r_[[[0] * 3], unit, -unit],
        B=np.r_[[[1] * 3], unit, unit],
        d=[1] + [0] * 6,
        cones=[("zero", 1), ("nonnegative", 6)],
        centre=high,
    )
    return times, high + np.r_[loadings, -loadings]


POLYTOPES = [
    "box", "budgeted", "scenarios", "polyhedron", "equalities", "factors", "one_sided", "conic",
]  # fmt: skip


def over_a_ball(arcs, peaks, loadings, *, one_sided=False, plan=None, total=False):
    """Solve Corollary 4 for ‖ξ‖₂ ≤ 1 on Clarabel: a peak costs t·X + ‖Σ loadings(pair) x‖₂."""
    norms = []

    def price(model, flow, tag):
        norm, parts = model.variable((tag, "norm")), []
        for factor in range(len(loadings(flow[0][0][0][0][1:]))):
            part = model.variable((tag, "part", factor))
            gain = [(x, loadings(x[0][1:])[factor][x[1]]) for arc in flow for x, _ in arc]
            for sign in (1,) if one_sided else (1, -1):
                model.row([*((x, sign * value) for x, value in gain), (part, -1)], "<=", 0)
            parts.append(part)
        norms.append([norm, *parts])
        return [*literal.box(arcs, "time_min")(model, flow, tag), (norm, 1)]

    model, terms, _ = literal.build(arcs, peaks, BUDGET, price, plan=plan, total=total)
    size, capped = len(model.upper), np.isfinite(model.upper)
    each = sparse.eye_array(size, format="csr")
    blocks = [
        (*model._matrix(model.rows["=="]), clarabel.ZeroConeT),
        (*model._matrix(model.rows["<="]), clarabel.NonnegativeConeT),
        (-each, np.zeros(size), clarabel.NonnegativeConeT),
        (each[capped], np.array(model.upper)[capped], clarabel.NonnegativeConeT),
    ]
    for names in norms:
        picked = each[[model.index[name] for name in names]]
        blocks.append((-picked, np.zeros(len(names)), clarabel.SecondOrderConeT))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    answer = clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)),
        model._matrix([(terms, 0)])[0].toarray()[0],
        sparse.csc_matrix(sparse.vstack([rows for rows, _, _ in blocks])),
        np.concatenate([bounds for _, bounds, _ in blocks]),
        [cone(len(bounds)) for _, bounds, cone in blocks],
        settings,
    ).solve()
    assert str(answer.status) == "Solved"
    return answer.obj_val


def ball(kind, rng, arcs):
    """Return a round set, its loadings on ‖ξ‖₂ ≤ 1, and whether ξ ≥ 0."""
    time, high = arcs["time_min"].to_numpy(), arcs["time_high_min"].to_numpy()
    loadings = rng.uniform(-0.4, 0.4, (2, 7)) * time
    if kind == "ellipsoid":
        return rcep_geo.Ellipsoid(1.3), 1.3 * np.diag(high - time), True
    if kind in ("ball", "half_ball"):
        half = kind == "half_ball"
        return rcep_geo.Factors(wide(loadings), size=1.5, one_sided=half), 1.5 * loadings, half
    if kind == "second_order":  # As the paper writes it: (w, ξ) in the cone, and 1 − w ≥ 0.
        cones = [("second_order", 3), ("nonnegative", 1)]
        form = {"A": np.eye(4, 2, -1), "B": [[1], [0], [0], [-1]], "d": [0, 0, 0, -1]}
        return rcep_geo.Conic(wide(loadings), **form, cones=cones), loadings, False
    # [[1 + ξ₁, ξ₂], [ξ₂, 1 − ξ₁]] is semidefinite on the unit disc.
    assert kind == "semidefinite"
    form = {"A": [[1, 0], [0, 2**0.5], [-1, 0]], "d": [-1, 0, -1], "cones": [("semidefinite", 3)]}
    return rcep_geo.Conic(loadings, **form), loadings, False


BALLS = ["ellipsoid", "ball", "half_ball", "second_order", "semidefinite"]


def any_set(kind, rng, arcs):
    return (polytope if kind in POLYTOPES else ball)(kind, rng, arcs)[0]


def two_peaks(trips):
    other = trips["trips"].to_numpy()[::-1] * [1.5, 0.4, 1]
    return [trips, trips.assign(trips=other, trips_high=other)]
