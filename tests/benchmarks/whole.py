"""Measure the search among whole lanes and projects, and print the tables of docs/performance.md.

    RCEP_GEO_TEST_DATA=FOLDER python tests/benchmarks/whole.py [speed] [drivers]

Times are of the processor, for the solver alone on one thread. The folder's `data/dndp` holds the
instances of Rey (2020), Computational benchmarking of exact methods for the bilevel discrete
network design problem, as an arc table and tables of candidates. `data/dndp_large` holds those of
Rey and Levin (2024) on Eastern Massachusetts and Berlin Mitte.
"""

import logging
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from jobs import warm_up
from speed import DEMO

import rcep_geo
from rcep_geo.solve.problem import Control
from rcep_geo.solve.whole.discrete import best_plan
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request

DATA = Path(os.environ["RCEP_GEO_TEST_DATA"]) / "data"
PUBLISHED_TO = 50
"""Published values are rounded to the nearest hundred vehicle-minutes."""
ENUMERATED_TO = 1e-5
"""The share to which the enumerated optima were assigned and rounded."""


AS_PUBLISHED = {"congestion": "bpr", "gamma": 0, "demand_band": 0, "only_candidates": True}


def sioux_falls(candidates, budget):
    options = AS_PUBLISHED | {"candidates": DATA / "dndp" / candidates, "budget": budget}
    return DATA / "dndp/arcs.csv", DATA / "tntp/SiouxFalls/SiouxFalls_trips.tntp", options


def list_design_problems():
    """Yield each instance's name, its row of known results, and its study."""
    for case in pd.read_csv(DATA / "dndp/results.csv").itertuples():
        yield case.candidates, case, sioux_falls(case.candidates, case.budget)
    folder = DATA / "dndp_large"
    for case in pd.read_csv(folder / "results.csv").itertuples():
        name, city = case.instance, case.instance.split("_")[0]
        options = {"candidates": folder / f"{name}_candidates.csv", "budget": case.budget}
        files = folder / f"{name}_arcs.csv", folder / f"{city}_trips.csv"
        yield name, case, (*files, AS_PUBLISHED | options)


def four_nodes(seed):
    """Whole lanes on curves, with two factors and two peaks."""
    from instances import random_case

    arcs, trips, _ = random_case(seed, nodes=4, pairs=4)
    arcs = arcs.assign(arc_id=arcs.index + 1, lane_capacity_vph=100.0)
    arcs[["time_min", "time_high_min"]] += 1
    back = trips.assign(origin=trips["destination"], destination=trips["origin"])
    rain, wind = np.random.default_rng(seed).uniform(0, 0.5, (2, len(arcs)))
    factors = arcs[["arc_id"]].assign(rain=rain * arcs["time_min"], wind=wind * arcs["time_min"])
    options = {"budget": 600, "whole_lanes": True, "congestion": "bpr"}
    return arcs, [trips, back], options | {"times": rcep_geo.Factors(factors)}


def time_robust_plan(network, demand, options):
    request = read_request(network, demand, dict(options))
    problem = formulate_request(request).worst
    started = time.process_time()
    solution = best_plan(problem, Control(gap=request.options.gap))
    return time.process_time() - started, solution


def speed():
    studies = {
        "The demo": (DEMO, None, {}),
        "The demo in whole lanes": (DEMO, None, {"whole_lanes": True}),
        "Sioux Falls, 20 candidates at half their cost": sioux_falls("candidates_20_1.csv", 10300),
        **{f"Four nodes, seed {seed}": four_nodes(seed) for seed in range(4)},
    }
    print("| Robust plan | Seconds | × the demo's | Cost | Proven gap |\n|---|---|---|---|---|")
    unit = None
    for name, study in studies.items():
        seconds, solution = time_robust_plan(*study)
        unit = unit or seconds
        figures = f"{seconds:.3g} | {seconds / unit:.2g} | {solution.cost:,.0f}"
        print(f"| {name} | {figures} | {solution.gap:.3%} |", flush=True)


def drivers():
    print("| Candidates | Budget | Ours | Against | Best known | Met | Plans | Proven | Seconds |")
    print("|---|---|---|---|---|---|---|---|---|")
    missed = 0
    for name, case, (network, demand, options) in list_design_problems():
        started = time.process_time()
        plan = rcep_geo.plan(network, demand, choose_for="drivers", no_compare=True, **options)
        seconds, ours = time.process_time() - started, plan.summary["drivers"]
        if np.isnan(case.optimum):
            known, margin = case.best_published, PUBLISHED_TO
        else:
            known, margin = case.optimum, ENUMERATED_TO * case.optimum
        is_met = ours["cost"] <= known + margin
        missed += not is_met
        print(
            f"| {name} | {case.budget:,g} | {ours['cost']:,.0f} "
            f"| {ours['cost'] / known - 1:+.3%} | {known:,.0f} | {is_met} "
            f"| {ours['plans_tried']} | {ours['is_proven']} | {seconds:.1f} |",
            flush=True,
        )
    if missed:
        sys.exit(f"{missed} of the best known values were missed.")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warm_up()
    for part in sys.argv[1:] or ["speed", "drivers"]:
        {"speed": speed, "drivers": drivers}[part]()
