import pandas as pd
import pytest


@pytest.fixture
def crossing():
    """A bridge and a tunnel for 20 vehicles each, and 100 trips."""
    arcs = pd.DataFrame(
        [("bridge", "A", "B", 10, 20), ("tunnel", "A", "B", 12, 16)],
        columns=["arc_id", "from_node", "to_node", "time_min", "time_high_min"],
    ).assign(capacity_vph=20, cost_per_vph=1, max_added_vph=100)
    return arcs, pd.DataFrame({"origin": ["A"], "destination": "B", "trips": 100})
