"""Three separate roads of one lane for 1,000 vph, whose programmes can be worked out by hand.

A second lane clears a road's queue. With it X costs 3M, and Y and Z 2.3M each. A queue of T trips
for a capacity C costs T (T / C - 1) / 2 vehicle-hours: 375 on X, and 280 on each of Y and Z.
"""

import geopandas as gpd
import pandas as pd
import pytest
from small_plan import CRS, line

from rcep_geo.core.statements import select

OPTIONS = {"demand_band": 0, "gamma": 0, "elasticity": 0, "site_cost": "300k"}
_ANNUITY = (1 - 1.07**-20) / 0.07


def roads(**columns):
    table = {
        "arc_id": ["x", "y", "z"],
        "name": ["X Road", "Y Road", "Z Road"],
        "from_node": ["A", "C", "E"],
        "to_node": ["B", "D", "F"],
        "lane_capacity_vph": 1000,
        "capacity_vph": 1000,
        "time_min": 2,
        "bpr_alpha": 0,
        "cost_per_vph": [2700, 2000, 2000],
        "max_added_vph": 1000,
    }
    lines = [line((0, north), (1000, north)) for north in (0, 500, 1000)]
    return gpd.GeoDataFrame(table | columns, geometry=lines, crs=CRS)


def trips(x=1500, y=1400, z=1400):
    return pd.DataFrame({"origin": [*"ACE"], "destination": [*"BDF"], "trips": [x, y, z]})


def worth(hours, cost):
    """Return the net present value: 500 peaks a year at 20, half a life left, and 1% upkeep."""
    return hours * 500 * 20 * _ANNUITY + cost / 2 * 1.07**-20 - cost * (1 + 0.01 * _ANNUITY)


def near(value):
    return pytest.approx(value, rel=0.04)


def said(result, *codes):
    """Return the codes of the statements with these topics or codes, with their texts."""
    return {each["code"]: each["text"] for each in select(result.summary, *codes)}
