"""rcep-geo's side of the benchmarks. Each job first loads the compiled code on a small case."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import peak_mb

sys.path.append(str(Path(__file__).parents[1] / "support"))


def warm_up():
    from instances import grid_case

    import rcep_geo

    arcs, trips, budget = grid_case(0, 5, 20)
    rcep_geo.plan(arcs, trips, budget=budget, gamma=1, equilibrium=True)
    return {}


def solve(network, demand, options):
    """Time the solver, from tables in memory to a proven plan."""
    import rcep_geo

    warm_up()
    before, started = peak_mb(), time.perf_counter()
    summary = rcep_geo.plan(network, demand, **options | {"rank": 0, "equilibrium": False}).summary
    return {
        "seconds": summary["seconds"]["solve"],
        "whole_seconds": time.perf_counter() - started,
        "added_mb": peak_mb() - before,
        "cost": summary["plans"]["robust"]["worst_case"]["cost"],
        "gap": summary["gap"],
    }


def plan(network, demand, options):
    """Time the plan and all its analyses, from tables in memory."""
    import rcep_geo

    warm_up()
    figures = _list_figures(rcep_geo.plan(network, demand, **options).summary)
    return figures | {"seconds": figures["solve"] + figures["analyse"]}


def _list_figures(summary):
    projects = summary.get("projects", {})
    return summary["seconds"] | {
        "gap": summary["gap"],
        "cost": summary["plans"]["robust"]["worst_case"]["cost"],
        "projects": projects.get("count", 0),
        "ranked": projects.get("ranked", 0),
    }


def compile_kernels():
    """Time the compiling that the first run does."""
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        from rcep_geo.solve import warm_up

        started = time.perf_counter()
        warm_up.warm_up()
        return {"seconds": time.perf_counter() - started}


def grid(side, zones):
    """Solve a congested grid whose every tenth street is wide, with trips between all zones."""
    import pandas as pd
    from instances import grid_case

    arcs = grid_case(0, side, 1)[0]
    start, end = (np.divmod(arcs[column], side) for column in ("from_node", "to_node"))
    main = ((start[0] == end[0]) & (start[0] % 10 == 0)) | (
        (start[1] == end[1]) & (start[1] % 10 == 0)
    )
    arcs.loc[main, ["capacity_vph", "time_min", "time_high_min"]] *= [5, 0.5, 0.5]
    places = np.random.default_rng(0).choice(side * side, zones, replace=False)
    pairs = pd.MultiIndex.from_product([places] * 2, names=["origin", "destination"])
    trips = pairs.to_frame(index=False).query("origin != destination")
    trips["trips"] = 20_000 / len(trips)
    options = {"budget": 5_000, "no_compare": True, "unserved_penalty": 600}
    return solve(arcs, trips, options) | {"arcs": len(arcs), "pairs": len(trips)}


def command(*arguments):
    """Time a whole process, imports included."""
    return command_of(Path(__file__).parents[2], *arguments)


def command_of(checkout, *arguments):
    """Likewise with the source in a folder, on the libraries that are installed."""
    import resource

    program, source = [sys.executable, "-m", "rcep_geo"], {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        done = subprocess.run(
            [*program, *arguments],
            cwd=folder,
            env=os.environ | source,
            capture_output=True,
            check=True,
        )
        figures = {"seconds": time.perf_counter() - started}
    if "--json" in arguments and "plans" in (summary := json.loads(done.stdout)):
        figures |= _list_figures(summary)
    return figures | {"peak_mb": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024}


def write_zones(roads, count, target):
    """Put zones of 2,600 residents on random junctions: 500 of them are about Milan's people."""
    import rcep_geo

    nodes = rcep_geo.read_network(roads).nodes.sample(count, random_state=0)
    nodes[["geometry"]].assign(zone_id=range(1, count + 1), population=2600).to_file(target)
    return {}


def equilibrium(network, demand):
    """Time one assignment of the nominal trips to a relative gap of 1e-4."""
    import rcep_geo
    from rcep_geo.formulation import formulate
    from rcep_geo.solve.problem import Control
    from rcep_geo.solve.traffic.model import Precision
    from rcep_geo.workflow.request import read_request

    warm_up()
    request = read_request(network, demand, {"budget": 0, "equilibrium": True})
    started = time.perf_counter()
    stated = formulate(request.study, rcep_geo.Box(), request.options)
    traffic, control = stated.traffic, Control(threads=2)
    done = traffic.assign(stated.usual_case, traffic.nothing, control, None, Precision.ROUGH)
    return {"seconds": time.perf_counter() - started, "gap": done.gap}


def simple_lanes(network, demand, options):
    """Return the worst cases of two rules of thumb for whole lanes, and of doing nothing."""
    import rcep_geo

    plan = rcep_geo.plan(
        network, demand, **options | {"no_compare": False, "equilibrium": True, "rank": 0}
    )
    arcs, budget = plan.arcs, plan.summary["budget"]
    lane = arcs["lane_capacity_vph"].fillna(np.inf)

    def worst(lanes):
        added = (lanes * lane).fillna(0).tolist()
        scored = rcep_geo.evaluate(
            plan, added_vph=added, no_compare=True, equilibrium=False, rank=0
        )
        assert scored.summary["plans"]["evaluated"]["spent"] <= budget
        return scored.summary["plans"]["evaluated"]["worst_case"]["cost"]

    def fullest_first(fullness):
        lanes, left = np.zeros(len(arcs)), budget
        for row in np.lexsort((-arcs["flow_before_vph"], -fullness.fillna(0).round(3))):
            price = lane[row] * arcs["cost_per_vph"][row]
            if lane[row] <= arcs["max_added_vph"][row] and price <= left:
                lanes[row], left = 1, left - price
        return worst(lanes)

    by_model = arcs["flow_before_vph"] / arcs["capacity_vph"]
    by_drivers = plan.tables["equilibrium"]["vc_before_worst"]
    return {
        "rounded": worst(np.floor(arcs["added_lanes"] + 1e-9)),
        "fullest": min(fullest_first(by_model), fullest_first(by_drivers)),
        "nothing": plan.summary["plans"]["do_nothing"]["worst_case"]["cost"],
    }


def export(study, folder):
    """Write a plan as GMNS, and return our own travel time on it at equilibrium."""
    import rcep_geo

    plan = rcep_geo.plan(study, gmns=folder, equilibrium=True, no_compare=True)
    return {"cost": plan.summary["equilibrium"]["nominal"]["after"]}
