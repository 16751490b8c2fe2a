"""Awkward generated instances, each held to the literal program.

    python tests/support/soak.py 500

The literal program is solved in ordinary units, and the product in extreme ones.
"""

import logging
import re
import sys
import warnings
from collections import Counter

import literal
import numpy as np
import pytest
from instances import grid_case, high, random_case

import rcep_geo


def awkward_case(rng):
    seed = rng.integers(2**32)
    if rng.random() < 0.15:
        arcs, trips, budget = grid_case(seed, side=int(rng.integers(4, 7)), pairs=30)
    else:
        nodes = int(rng.integers(3, 12))
        arcs, trips, budget = random_case(seed, nodes, int(rng.integers(1, 2 * nodes)))
    for column, value in (("cost_per_vph", 0), ("max_added_vph", np.inf), ("capacity_vph", np.inf)):
        if rng.random() < 0.25:
            arcs.loc[rng.random(len(arcs)) < 0.2, column] = value
    if rng.random() < 0.2:
        arcs.loc[rng.random(len(arcs)) < rng.choice([0.5, 2]), ["time_min", "time_high_min"]] = 0.0
    if rng.random() < 0.2:
        arcs["cost_per_vph"] *= 10.0 ** rng.integers(-2, 3, len(arcs))
    if rng.random() < 0.2:
        trips["trips"] *= 10.0 ** rng.integers(-5, 2, len(trips))
    peaks = [trips]
    if rng.random() < 0.2:
        peaks.append(trips.assign(origin=trips["destination"], destination=trips["origin"]))
    return arcs, peaks, rng.choice([budget, 1e13], p=[0.85, 0.15])


def check(seed, equilibrium=True):
    """Return how the instance ended, or fail if that was wrong.

    With `equilibrium`, drivers are assigned and a programme is chosen too, which must not fail.
    """
    rng = np.random.default_rng(seed)
    arcs, peaks, budget = awkward_case(rng)
    gamma = [None, None, 0.3, 1, 3.5][rng.integers(5)]
    penalty = [None, 0, 5, 60, 60, 1000][rng.integers(6)]
    total = bool(rng.random() < 0.5)
    times = literal.box(arcs) if gamma is None else literal.budgeted(arcs, gamma)
    best = literal.optimum(arcs, [*map(high, peaks)], budget, times, penalty=penalty, total=total)

    flow, minute, coin = 10.0 ** rng.integers([-6, -4, -6], [7, 5, 10])
    arcs[["capacity_vph", "max_added_vph"]] *= flow
    arcs[["time_min", "time_high_min"]] *= minute
    arcs["cost_per_vph"] *= coin / flow
    options = {"strict": True} if penalty is None else {"unserved_penalty": penalty * minute}
    try:
        plan = rcep_geo.plan(
            arcs,
            [trips.assign(trips=trips["trips"] * flow) for trips in peaks],
            budget=budget * coin,
            gamma=gamma,
            equilibrium=None if equilibrium else False,
            peaks="total" if total else "worst",
            **options,
        )
    except rcep_geo.InfeasibleError as error:
        message = str(error)
    else:
        verify(plan, best, budget * coin, flow * minute)
        return "verified plan"
    assert best is None, f"Called infeasible, but a plan exists that costs {best}"
    assert re.search(r"A budget of \S+ would do|No budget would", message), message
    return "proven infeasible"


def verify(plan, best, budget, unit):
    summary, arcs = plan.summary, plan.arcs
    assert summary["status"] == "optimal"
    assert not [warning for warning in summary["warnings"] if "proven" in warning]
    cost = summary["plans"]["robust"]["worst_case"]["cost"]
    assert best is not None, "A plan was given where none carries the trips"
    wrong = f"The cost is {cost / unit}, but the optimum is {best}"
    assert cost / unit == pytest.approx(best, rel=1.01e-4, abs=1e-6), wrong
    assert summary["lower_bound"] / unit <= best * (1 + 1e-7) + 1e-6
    assert arcs["spend"].sum() <= budget * (1 + 1e-9)
    assert arcs["added_vph"].between(0, arcs["max_added_vph"]).all()
    dust = 1e-9 * plan.demand["trips_high"].sum()
    limit = (arcs["capacity_vph"] + arcs["added_vph"]) * (1 + 1e-8) + dust
    assert (arcs["flow_worst_vph"] <= limit).all()


def main(count, first=0):
    logging.disable()
    warnings.simplefilter("error")
    endings = Counter()
    for seed in range(first, first + count):
        try:
            endings[check(seed)] += 1
        except Exception as error:  # noqa: BLE001
            endings["FAILED"] += 1
            print(f"seed {seed}: {error!r}", flush=True)
    print(dict(endings))
    return bool(endings["FAILED"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or [500])))
