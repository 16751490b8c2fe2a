"""A ladder of roads, and days on it whose correlation is known."""

import numpy as np
import pandas as pd

import rcep_geo

QUICK = {"budget": 0, "demand_band": 0, "rank": 0, "no_compare": True, "equilibrium": False}


def ladder(steps, lanes=1):
    """Steps in a row, each with `lanes` parallel roads of one minute, and 100 trips along them."""
    start = np.repeat(np.arange(steps), lanes)
    arcs = pd.DataFrame({"arc_id": range(len(start)), "from_node": start, "to_node": start + 1})
    arcs = arcs.assign(road_class="primary", capacity_vph=1000, length_m=1000, time_min=1.0)
    return arcs, pd.DataFrame({"origin": [0], "destination": steps, "trips": 100})


def as_table(times):
    """Lay out minutes by day, hour and arc."""
    day, hour, arc = np.indices(times.shape).reshape(3, -1)
    return pd.DataFrame(
        {"arc_id": arc, "date": day + 1, "hour": hour + 16, "time_min": times.ravel()}
    )


def draw_days(random, days, arcs, correlation, hours=2):
    city, own = random.normal(size=(days, 1, 1)), random.normal(size=(days, hours, arcs))
    return 1.5 * np.exp(0.2 * (correlation**0.5 * city + (1 - correlation) ** 0.5 * own))


def measure_coverage(correlation, seeds, days):
    """Return the mean of the stated coverage, of that on 2,000 new days, and of Γ."""
    arcs, trips = ladder(12, lanes=3)
    network, found = rcep_geo.read_network(arcs), []
    for seed in range(seeds):
        random = np.random.default_rng([seed, round(10 * correlation)])
        table = as_table(draw_days(random, days, len(arcs), correlation))
        plan = rcep_geo.plan(network, trips, observed=table, confidence=0.8, **QUICK)
        costs = draw_days(random, 2000, len(arcs), correlation) @ plan.arcs["flow_worst_vph"].values
        held = costs.max(axis=1) <= plan.summary["plans"]["robust"]["worst_case"]["cost"]
        observed = plan.summary["observed"]
        found.append((observed["coverage"], held.mean(), observed["gamma"]))
    return np.mean(found, axis=0)
