"""The paper's arc-node program (Corollary 3), term by term, on SciPy's HiGHS.

It shares no code with the product, and is the cross-check for small cases.
"""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linprog


class Model:
    """Named non-negative variables and rows, to be minimised."""

    def __init__(self):
        self.index, self.upper, self.whole, self.rows = {}, [], [], {"<=": [], "==": []}

    def variable(self, name, upper=math.inf, whole=False):
        self.index[name] = len(self.upper)
        self.upper.append(upper)
        self.whole.append(whole)
        return name

    def row(self, terms, sense, bound):
        self.rows[sense].append((list(terms), bound))

    def _matrix(self, rows):
        cells = [(i, self.index[n], v) for i, (terms, _) in enumerate(rows) for n, v in terms]
        row, column, value = np.reshape(cells, (-1, 3)).T
        places = (row.astype(int), column.astype(int))
        matrix = sparse.coo_array((value, places), shape=(len(rows), len(self.upper)))
        return matrix.tocsr(), [bound for _, bound in rows]

    def minimise(self, terms, **options):
        """Return the optimum, or None if there is no feasible point."""
        result = linprog(
            self._matrix([(terms, 0)])[0].toarray()[0],
            *self._matrix(self.rows["<="]),
            *self._matrix(self.rows["=="]),
            bounds=[(0, upper) for upper in self.upper],
            integrality=self.whole,
            options={"mip_rel_gap": 1e-9, **options},
        )
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else None


def box(arcs, column="time_high_min"):
    return lambda model, flow, tag: [
        (name, time * share)
        for terms, time in zip(flow, arcs[column], strict=True)
        for name, share in terms
    ]


def budgeted(arcs, gamma):
    def cost(model, flow, tag):
        terms = [*box(arcs, "time_min")(model, flow, tag), (model.variable((tag, "θ")), gamma)]
        for a, deviation in enumerate(arcs["time_high_min"] - arcs["time_min"]):
            excess = model.variable((tag, "excess", a))
            delay = [(name, deviation * share) for name, share in flow[a]]
            model.row([*delay, ((tag, "θ"), -1), (excess, -1)], "<=", 0)
            terms.append((excess, 1))
        return terms

    return cost


def shortest_times(arcs):
    graph = nx.MultiDiGraph()
    for arc in arcs.itertuples():
        graph.add_nodes_from([arc.from_node, arc.to_node])
        if arc.capacity_vph + arc.max_added_vph > 0:
            graph.add_edge(arc.from_node, arc.to_node, weight=arc.time_min)
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def route(model, arcs, trips, tag, penalty):
    """Add a commodity for each routable pair. Return each one's arc flows, and the penalties."""
    shortest, flows, penalties = shortest_times(arcs), {}, []
    for origin, destination, amount in trips[["origin", "destination", "trips"]].to_numpy(object):
        if origin == destination or destination not in shortest[origin]:
            continue
        key, balance = (tag, origin, destination), defaultdict(list)
        flows[origin, destination] = [model.variable((key, a)) for a in range(len(arcs))]
        for a, (start, end) in enumerate(zip(arcs["from_node"], arcs["to_node"], strict=True)):
            balance[start].append(((key, a), 1))
            balance[end].append(((key, a), -1))
        if penalty is not None:
            lost = model.variable((key, "lost"))
            balance[origin].append((lost, 1))
            balance[destination].append((lost, -1))
            penalties.append((lost, shortest[origin][destination] + penalty))
        for node, terms in balance.items():
            model.row(terms, "==", amount * ((node == origin) - (node == destination)))
    return flows, penalties


def delayed(model, arcs, flow, capacity, added, tag):
    """Return each arc's flow times its BPR factor, bounded from below by 300 tangents."""
    burdens = []
    for a, (alpha, beta) in enumerate(zip(arcs["bpr_alpha"], arcs["bpr_beta"], strict=True)):
        total, burden = model.variable((tag, "X", a)), model.variable((tag, "F", a))
        model.row([*flow[a], (total, -1)], "==", 0)
        for fullness in np.append(0, np.geomspace(0.1, 12, 299)):
            rent = alpha * beta * fullness ** (beta + 1)
            rate = 1 + alpha * (beta + 1) * fullness**beta
            model.row([(total, rate), (added[a], -rent), (burden, -1)], "<=", rent * capacity[a])
        model.row([(total, 1), (added[a], -12)], "<=", 12 * capacity[a])
        burdens.append([(burden, 1)])
    return burdens


def build(
    arcs, peaks, budget, times, *, penalty=60, plan=None, total=False, lanes=False, bpr=False
):
    """Return the model, its cost and its spend. A penalty of None is strict."""
    model = Model()
    ceilings = arcs["max_added_vph"] if plan is None else np.zeros(len(arcs))
    capacity = arcs["capacity_vph"].to_numpy() + (0 if plan is None else np.asarray(plan))
    added = [model.variable(("y", a), ceiling) for a, ceiling in enumerate(ceilings)]
    for a in range(len(arcs) * lanes):
        count = model.variable(("lanes", a), whole=True)
        model.row([(count, arcs["lane_capacity_vph"][a]), (added[a], -1)], "==", 0)
    spend = list(zip(added, arcs["cost_per_vph"], strict=True))
    model.row(spend, "<=", budget)
    costs = []
    for peak, trips in enumerate(peaks if isinstance(peaks, list) else [peaks]):
        flows, penalties = route(model, arcs, trips, peak, None if bpr else penalty)
        flow = [[(own[a], 1) for own in flows.values()] for a in range(len(arcs))]
        if bpr:
            flow = delayed(model, arcs, flow, capacity, added, peak)
        else:
            for a in np.flatnonzero(np.isfinite(capacity)):
                model.row([*flow[a], (added[a], -1)], "<=", capacity[a])
        costs.append(times(model, flow, peak) + penalties)
    if total:
        return model, [term for cost in costs for term in cost], spend
    worst = model.variable("worst")
    for cost in costs:
        model.row([*cost, (worst, -1)], "<=", 0)
    return model, [(worst, 1)], spend


def optimum(*arguments, **options):
    model, cost, _ = build(*arguments, **options)
    return model.minimise(cost)


def least_spend(*arguments, **options):
    """Return the price of the cheapest of the optimal plans."""
    model, cost, spend = build(*arguments, **options)
    model.row(cost, "<=", model.minimise(cost) * (1 + 1e-10))
    return model.minimise(spend)
