"""What rcep-geo is measured against: AequilibraE, Path4GMNS and the arc-node program."""

import time
from importlib.metadata import version

import numpy as np
import pandas as pd
from scipy import sparse

CURVE = {"alpha": "bpr_alpha", "beta": "bpr_beta"}


def read(folder):
    return pd.read_csv(f"{folder}/arcs.csv"), pd.read_csv(f"{folder}/demand.csv")


def assignment(folder):
    """Bi-conjugate Frank-Wolfe to a gap of 1e-4 on two cores, from tables in memory."""
    arcs, trips = read(folder)
    zones = np.union1d(trips["origin"], trips["destination"])
    cars = np.zeros((len(zones), len(zones)))
    ends = tuple(np.searchsorted(zones, trips[end]) for end in ("origin", "destination"))
    cars[ends] = trips["trips"]
    links = arcs.rename(columns={"arc_id": "link_id", "from_node": "a_node", "to_node": "b_node"})
    links = links.assign(direction=1, time_min=links["time_min"].clip(lower=1e-6))  # It refuses 0.
    assign = _assign_in_version_1 if version("aequilibrae").startswith("1.") else _assign
    started, job = assign(links, zones, cars)
    return {"seconds": time.perf_counter() - started, "gap": job.assignment.rgap}


def _assign(links, zones, cars):
    from aequilibrae.matrix import from_dict
    from aequilibrae.routing import Network
    from aequilibrae.traffic import TrafficAssignment, TrafficClass
    from aequilibrae.traffic.vdf import bpr

    matrix = from_dict({"cars": cars}, zones)
    started, through = time.perf_counter(), {"block_centroid_flows": False}
    job = TrafficAssignment(
        network=Network(links.assign(modes="c"), centroids=zones),
        classes=[TrafficClass(mode="c", cost="time_min", demand=matrix, graph_options=through)],
        time_field="time_min",
        capacity_field="capacity_vph",
        vdf=bpr,
        name_mapping=CURVE,
        algorithm="bfw",
    )
    job.execute(max_iterations=10_000, rgap=1e-4, cores=2, log_specification=False)
    return started, job


def _assign_in_version_1(links, zones, cars):
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:], matrix.matrices[:, :, 0] = zones, cars
    matrix.computational_view(["cars"])
    started, graph = time.perf_counter(), Graph()
    graph.network = links
    graph.prepare_graph(zones)
    graph.set_graph("time_min")
    graph.set_blocked_centroid_flows(False)
    job = TrafficAssignment()
    job.set_classes([TrafficClass("cars", graph, matrix)])
    job.set_vdf("BPR")
    job.set_vdf_parameters(CURVE)
    job.set_capacity_field("capacity_vph")
    job.set_time_field("time_min")
    job.set_algorithm("bfw")
    job.set_cores(2)
    job.max_iter, job.rgap_target = 10_000, 1e-4
    job.execute(log_specification=False)
    return started, job


def gmns_assignment(folder):
    """Let Path4GMNS load a folder and find its equilibrium, and return the vehicle-minutes."""
    import path4gmns

    started = time.perf_counter()
    network = path4gmns.read_network(length_unit="km", speed_unit="kph", input_dir=folder)
    path4gmns.read_demand(network, input_dir=folder)
    gap = path4gmns.find_ue(network, 20, 20)
    path4gmns.output_link_performance(network, output_dir=folder)
    links = pd.read_csv(f"{folder}/link_performance.csv")
    cost = (links["volume"] * links["travel_time"]).sum()
    return {"seconds": time.perf_counter() - started, "cost": cost, "gap": gap}


def _arc_node_program(folder, budget, gamma, penalty):
    """State the budgeted problem with a commodity for each origin, the smaller of its two forms."""
    arcs, trips = read(folder)
    codes, nodes = pd.factorize(pd.concat([arcs["from_node"], arcs["to_node"]]))
    m, n, k = len(arcs), len(nodes), len(trips)
    time_min, each = arcs["time_min"].to_numpy(), sparse.eye_array(m)
    origin, destination = (nodes.get_indexer(trips[end]) for end in ("origin", "destination"))
    block, sources = pd.factorize(origin)
    lengths = arcs.assign(a=codes[:m], b=codes[m:]).groupby(["a", "b"])["time_min"].min() + 1e-12
    graph = sparse.csr_matrix((lengths, np.array([*lengths.index]).T.astype("i4")), shape=(n, n))
    shortest = sparse.csgraph.dijkstra(graph, indices=sources)[block, destination]

    def leaving(rows, height):
        count = len(rows) // 2
        places = (rows, np.tile(np.arange(count), 2))
        return sparse.csr_array((np.repeat([1.0, -1], count), places), shape=(height, count))

    lost = leaving(np.r_[block * n + origin, block * n + destination], n * len(sources))
    balance = sparse.kron(sparse.eye_array(len(sources)), leaving(codes, n))
    total = sparse.hstack([each] * len(sources))
    delay = sparse.diags_array((arcs["time_high_min"] - time_min).to_numpy()) @ total
    matrix = sparse.block_array(
        [  # Flows, lost trips, expansions, excesses, θ.
            [balance, lost, None, None, None],
            [total, None, -each, None, None],
            [delay, None, None, -each, -np.ones((m, 1))],
            [None, None, arcs[["cost_per_vph"]].to_numpy().T / budget, None, None],
        ],
        format="csr",
    )
    supply = lost @ (1.2 * trips["trips"].to_numpy())
    cost = np.r_[np.tile(time_min, len(sources)), shortest + penalty, [0] * m, [1] * m, gamma]
    upper = np.r_[[np.inf] * (total.shape[1] + k), arcs["max_added_vph"], [np.inf] * (m + 1)]
    row_upper = np.r_[supply, arcs["capacity_vph"], [0] * m, 1]
    return cost, upper, np.r_[supply, [-np.inf] * (2 * m + 1)], row_upper, sparse.csr_matrix(matrix)


def arc_node(solver, seconds, *case):
    """Solve it on GLOP or HiGHS. The cost is 0 if time ran out."""
    cost, upper, row_lower, row_upper, matrix = _arc_node_program(*case)
    if solver == "HiGHS":
        from scipy.optimize import milp

        started, rows = time.perf_counter(), (matrix, row_lower, row_upper)
        result = milp(cost, bounds=(0, upper), constraints=rows, options={"time_limit": seconds})
        return {"seconds": time.perf_counter() - started, "cost": result.success and result.fun}
    from ortools.linear_solver.python import model_builder_helper as ortools

    model, glop = ortools.ModelBuilderHelper(), ortools.ModelSolverHelper("glop")
    model.fill_model_from_sparse_data(0 * cost, upper, cost, row_lower, row_upper, matrix)
    glop.set_time_limit_in_seconds(seconds)
    started = time.perf_counter()
    glop.solve(model)
    solved = glop.status() == ortools.SolveStatus.OPTIMAL
    return {"seconds": time.perf_counter() - started, "cost": solved and glop.objective_value()}
