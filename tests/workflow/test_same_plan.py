"""One small town in every format and unit gives one plan."""

import geopandas as gpd
import pandas as pd
import pytest
from pyproj import Geod
from shapely import LineString, Point

import rcep_geo

NODES = {1: (-83.0, 40.0), 2: (-82.99, 40.005), 3: (-82.99, 39.993), 4: (-82.98, 40.0)}
ROADS = [
    (1, 2, "North Street", "primary", 1, 60),
    (2, 4, "Hill Road", "secondary", 1, 50),
    (1, 3, "South Street", "tertiary", 1, 30),
    (3, 4, "Mill Lane", "tertiary", 2, 40),
]
"""Two-way roads: their nodes, name, class, lanes each way and km/h."""
SYSTEMS = {"degrees": 4326, "feet": 3735, "metres": 32617}
LANE_VPH = {"primary": 1000, "secondary": 850, "tertiary": 700}


def town(crs):
    table = pd.DataFrame(ROADS, columns=["a", "b", "name", "road_class", "lanes", "kph"])
    lines = [LineString([NODES[a], NODES[b]]) for a, b, *_ in ROADS]
    table["metres"] = [Geod(ellps="WGS84").geometry_length(line) for line in lines]
    return gpd.GeoDataFrame(table, geometry=lines, crs=4326).to_crs(crs)


def as_layer(path, crs):
    roads = town(crs)
    fields = {"lanes": 2 * roads["lanes"], "speed_kph": roads["kph"], "oneway": "no"}
    roads[["name", "road_class", "geometry"]].assign(**fields).to_file(path)
    return path


def as_gmns(folder, crs):
    roads = town(crs)
    points = gpd.GeoSeries([Point(xy) for xy in NODES.values()], crs=4326).to_crs(crs)
    nodes = pd.DataFrame({"node_id": list(NODES), "x_coord": points.x, "y_coord": points.y})
    names = {"a": "from_node_id", "b": "to_node_id", "road_class": "facility_type"}
    links = roads[[*names, "name", "lanes"]].rename(columns=names)
    links = links.assign(
        directed=False, length=roads["metres"] / 1609.344, free_speed=roads["kph"] / 1.609344
    )
    nodes.to_csv(folder / "node.csv", index=False)
    links.to_csv(folder / "link.csv", index_label="link_id")
    (folder / "config.csv").write_text(f"long_length,speed,crs\nmile,mph,{crs}\n")
    return folder


def as_arc_table(path, crs):
    roads = town(crs)
    back = roads.assign(a=roads["b"], b=roads["a"], geometry=roads.reverse())
    both = pd.concat([roads, back], ignore_index=True)
    arcs = both[["name", "road_class", "lanes", "geometry"]].assign(
        from_node=both["a"],
        to_node=both["b"],
        capacity_vph=both["lanes"] * both["road_class"].map(LANE_VPH),
        time_min=0.06 * both["metres"] / both["kph"],
    )
    arcs.to_file(path)
    return path


WRITERS = {
    "shapefile": lambda folder, crs: as_layer(folder / "roads.shp", crs),
    "geopackage": lambda folder, crs: as_layer(folder / "roads.gpkg", crs),
    "gmns": as_gmns,
    "arc table": lambda folder, crs: as_arc_table(folder / "arcs.gpkg", crs),
}


@pytest.mark.slow
@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("form", WRITERS)
def test_the_plan_is_the_one_worked_out_by_hand(tmp_path, form, system):
    network = rcep_geo.read_network(WRITERS[form](tmp_path, SYSTEMS[system]))
    points = network.nodes.to_crs(4326).set_index("node_id").geometry
    west, east = points.x.idxmin(), points.x.idxmax()
    trips = pd.DataFrame({"origin": [west], "destination": [east], "trips": [1500]})
    roads = town(4326)
    km = roads["metres"].to_numpy() / 1000
    # The northern route is the quicker, and this is the price of widening it to 1,200 an hour.
    budget = 200 * 2_050_000 * km[0] / 1000 + 350 * 1_850_000 * km[1] / 850
    high = 60 * km / roads["kph"].to_numpy() * [1.5, 1.4, 1.3, 1.3]

    plan = rcep_geo.plan(network, rcep_geo.read_demand(trips), budget=budget, gap=1e-7)

    added = dict(zip(plan.expansions["name"], plan.expansions["added_vph"], strict=True))
    assert added == pytest.approx({"North Street": 200, "Hill Road": 350}, rel=1e-5)
    cost = plan.summary["plans"]["robust"]["worst_case"]["cost"]
    assert cost == pytest.approx(1200 * high[:2].sum() + 600 * high[2:].sum(), rel=1e-6)
    assert plan.summary["network"]["road_km"] == pytest.approx(km.sum())
