"""Add a set of times without touching the solver."""

import numpy as np
import pandas as pd

import rcep_geo

arcs = pd.DataFrame(
    [("bridge", "A", "B", 10, 20), ("tunnel", "A", "B", 12, 16), ("ring", "A", "B", 30, 30)],
    columns=["arc_id", "from_node", "to_node", "time_min", "time_high_min"],
).assign(capacity_vph=[20, 20, 200], cost_per_vph=1, max_added_vph=100)
trips = pd.DataFrame({"origin": ["A"], "destination": "B", "trips": 100, "trips_high": 100})


class TotalDelay(rcep_geo.TimeSet):
    """Each time is within its band, and the delays sum to at most so many minutes."""

    def __init__(self, minutes):
        self.minutes = minutes

    def region(self, band: rcep_geo.Band):
        """Lay the set on a network's arcs."""
        row, most = np.ones(len(band.arc_ids)), band.nominal.sum() + self.minutes
        return rcep_geo.Polyhedron([row], at_most=[most], band=True).region(band)


plan = rcep_geo.plan(arcs, trips, budget=60, times=TotalDelay(6))
print(plan.arcs[["arc_id", "added_vph", "time_worst_min"]].round(1))
print(f"Worst case: {plan.summary['plans']['robust']['worst_case']['cost']:.0f} vehicle-minutes")
