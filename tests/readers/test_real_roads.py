"""`prepare` on real road files, against facts that this module works out from the files alone."""

import re
import shutil
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import Geod

import rcep_geo

MAJOR = ("motorway", "trunk", "primary", "secondary", "tertiary")
DRIVABLE = {*MAJOR, *(f"{name}_link" for name in MAJOR)}
DRIVABLE |= {"unclassified", "residential", "living_street", "road"}
BARRED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "military"}
BARRED |= {"delivery", "permit", "taxi", "hov", "residents", "agricultural;forestry"}
PASSABLE = {"gate", "lift_gate", "swing_gate", "sliding_gate", "kerb", "entrance", "toll_booth"}
PASSABLE |= {"cattle_grid", "height_restrictor", "border_control", "no"}
BOTH, ALONG, AGAINST, NEITHER = (1, -1), (1,), (-1,), ()


def access_of(tags):
    access = [tags.get(key) for key in ("motorcar", "motor_vehicle", "vehicle", "access")]
    return next(filter(None, access), None)


def stops_cars(tags):
    return access_of(tags) in BARRED if access_of(tags) else tags["barrier"] not in PASSABLE


def by_tags(tags):
    if access_of(tags) in BARRED or tags.get("area") == "yes":
        return NEITHER
    if tags.get("route") == "ferry":
        return BOTH if access_of(tags) or tags.get("ferry") in DRIVABLE else NEITHER
    if tags.get("highway") not in DRIVABLE:
        return NEITHER
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    stated = {"yes": ALONG, "-1": AGAINST, "no": BOTH}
    return stated.get(tags.get("oneway"), ALONG if implied else BOTH)


def by_hstore(row):
    return by_tags(row | dict(re.findall(r'"(.*?)"=>"(.*?)"', row["other_tags"] or "")))


def by_code(field, along, against):
    return lambda row: {along: ALONG, against: AGAINST}.get(row[field], BOTH)


def bd_topo(row):
    paved = re.match("Route .*chauss|Bretelle|Quasi", row["nature"]) and row["etat"] == "NR"
    return by_code("sens", "Direct", "Inverse")(row) if paved else NEITHER


def geofabrik(row):
    return by_code("oneway", "F", "T")(row) if row["fclass"] in DRIVABLE else NEITHER


def tiger(row):
    return BOTH if row["MTFCC"] in ("S1100", "S1200", "S1400", "S1630", "S1640") else NEITHER


def tutorial(row):
    return by_code("direction", 0, 1)(row) if row["highway"] in DRIVABLE else NEITHER


def two_way(row):
    return BOTH


def steps_of(lines):
    """Collect the distinct directed steps of (points in degrees, directions) pairs."""
    return {step[::way] for points, ways in lines for step in pairwise(points) for way in ways}


def facts(steps, barriers=()):
    """Return the km of road, the km of it that is one-way, and the share in the largest part."""
    steps = {step for step in steps if None not in step and step[0] != step[1]}
    roads = [(a, b) for a, b in steps if a < b or (b, a) not in steps]
    km = Geod(ellps="WGS84").inv(*np.reshape(roads, (-1, 4)).T)[2] / 1000
    parts = nx.utils.UnionFind()
    for road in roads:
        parts.union(road, *(end for end in road if end not in barriers))
    largest = pd.Series(km).groupby([hash(parts[road]) for road in roads]).sum().max()
    return km.sum(), km[[(b, a) not in steps for a, b in roads]].sum(), largest / km.sum()


def join_approaches(arcs):
    """Put each approach back on the end of its road, whose other direction may be uncut."""
    before = arcs[arcs["part_of"].notna() & ~arcs["is_approach"]]
    cut = arcs[arcs["is_approach"] & arcs["part_of"].isin(before["part_of"])].set_index("part_of")
    whole = arcs[~arcs["arc_id"].isin(cut["arc_id"])]
    return whole.assign(
        to_node=whole["part_of"].map(cut["to_node"]).fillna(whole["to_node"]),
        length_m=whole["length_m"] + whole["part_of"].map(cut["length_m"]).fillna(0),
    )


def check(prepared, expected, tolerance):
    arcs = join_approaches(prepared.arcs[~prepared.arcs["is_connector"]])
    ends = zip(arcs["from_node"], arcs["to_node"], arcs["length_m"].round(1), strict=True)
    ends = list(ends)
    present = set(ends)
    one_way = np.array([(b, a, metres) not in present for a, b, metres in ends])
    km = arcs["length_m"].to_numpy() / np.where(one_way, 1000, 2000)
    parts = nx.connected_components(nx.Graph(end[:2] for end in ends))
    part = {node: number for number, nodes in enumerate(parts) for node in nodes}
    share = np.bincount(arcs["from_node"].map(part), km).max() / km.sum()
    assert (km.sum(), km[one_way].sum()) == pytest.approx(expected[:2], rel=tolerance)
    assert share == pytest.approx(expected[2], abs=2 * tolerance)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "name",
    [
        "osm_bayreuth/north-bayreuth.osm.gz",
        "osm_london/london-northern-line.osm.pbf",
        "osm_maldives/maldives-latest.osm.pbf",
        "osm_milan/milan_italy_small.osm.pbf",
        "osm_moscow/moscow.osm.gz",
        "osm_moscow/moscow.osm.pbf",
        "osm_portoalegre/poa_osm.pbf",
        "osm_yuba/yuba.osm.pbf",
    ],
)
def test_osm_file(real_data, name):
    path = real_data / "data" / name
    ways = osmium.FileProcessor(path).with_locations()
    ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    lines = (
        ([(n.lon, n.lat) if n.location.valid() else None for n in way.nodes], directions)
        for way in ways.with_filter(osmium.filter.KeyFilter("highway", "route"))
        if (directions := by_tags(way.tags))
    )
    nodes = osmium.FileProcessor(path, osmium.osm.NODE)
    nodes = nodes.with_filter(osmium.filter.KeyFilter("barrier"))
    barriers = {(node.lon, node.lat) for node in nodes if stops_cars(node.tags)}
    check(rcep_geo.read_network(path), facts(steps_of(lines), barriers), 0.001)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "options", "directions"),
    [
        ("geojson_cambridge/TRANS_Centerlines.geojson", {}, by_code("Direction", "1", "-1")),
        ("gpkg_montreal/networks.gpkg", {"layer": "mtl_network"}, two_way),
        (
            "gpkg_qgis/network.gpkg",
            {"code": {"direction": {"0": "forward", "1": "backward", "2": "both"}}},
            tutorial,
        ),
        ("gpkg_qgis/training_data.gpkg", {"layer": "roads"}, by_tags),
        ("model_transcad_tiny/link_layer.shp", {}, by_code("DIR", 1, -1)),
        ("od_edinburgh/road_network.geojson", {}, by_hstore),
        ("shp_bdtopo_rodez/ROUTE.shp", {}, bd_topo),
        ("shp_geofabrik/gis_osm_roads_free_1.shp", {}, geofabrik),
        ("shp_portland/Streets_pdx.shp", {}, two_way),
        ("shp_tiger_newhaven/newhaven_nework.shp", {}, tiger),
        ("shp_xian/modifiedConn_link.shp", {}, by_code("dir", 1, -1)),
    ],
)
def test_line_layer(real_data, name, options, directions):
    path = real_data / "data" / name
    layer = gpd.read_file(path, layer=options.get("layer", 0)).to_crs(4326)
    check(rcep_geo.prepare(path, **options), layer_facts(layer, directions), 0.005)


def layer_facts(layer, directions):
    layer = layer.explode().astype(object)
    lines = (
        (map(tuple, shapely.get_coordinates(row["geometry"]).round(6).tolist()), directions(row))
        for row in layer.where(layer.notna(), None).to_dict("records")
    )
    return facts(steps_of(lines))


@pytest.mark.exhaustive
def test_shapefile_with_no_side_files(real_data, tmp_path):
    path = real_data / "data/shp_tiger_dc/tl_2018_11001_roads.shp"
    prepared = rcep_geo.prepare(path)
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    try:
        layer = gpd.read_file(shutil.copy(path, tmp_path))
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
    check(prepared, layer_facts(layer, two_way), 0.005)


@pytest.mark.parametrize(
    ("name", "option"),
    [("gpkg_montreal/networks.gpkg", "with layer"), ("gpkg_qgis/network.gpkg", 'code={"direction')],
)
def test_ambiguous_file_names_the_option(real_data, name, option):
    with pytest.raises(rcep_geo.InputError, match=option):
        rcep_geo.prepare(real_data / "data" / name)


@pytest.mark.parametrize(
    ("name", "road", "capacity", "mph"),
    [
        ("model_cube_westjordan/SLC_Network_Link.shp", "FT != 1", "LANES * CAP1HR1LN", "SFF"),
        ("model_cube_nvta_omx/SubArea_NTWK_LDN034_LL.shp", "FTYPE != 0", "IAMHRLKCAP", "I4AMFFSPD"),
    ],
)
def test_cube_links_are_kept_row_for_row(real_data, name, road, capacity, mph):
    path = real_data / "data" / name
    links = pd.DataFrame(gpd.read_file(path)).set_index(["A", "B"])
    arcs = rcep_geo.prepare(path).arcs
    arcs = arcs.set_index([arcs[end].astype(str) for end in ("from_node", "to_node")])
    links = links.rename(index=str)
    assert (~arcs["is_connector"]).sum() == links.eval(road).sum()
    assert arcs.loc[links.index, "is_connector"].tolist() == (~links.eval(road)).tolist()
    assert nx.is_strongly_connected(nx.DiGraph(list(arcs.loc[links.index].index)))
    links = links.query(f"{road} and DISTANCE > 0")
    arcs = arcs.loc[links.index]
    assert arcs["capacity_vph"].tolist() == links.eval(capacity).tolist()
    assert arcs["length_m"].tolist() == pytest.approx(list(links["DISTANCE"] * 1609.344))
    minutes = 60 * links["DISTANCE"] / links[mph]
    assert arcs["time_min"].tolist() == pytest.approx(minutes.tolist(), rel=1e-3)
