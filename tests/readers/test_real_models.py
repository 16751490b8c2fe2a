"""Real GMNS and TNTP networks, held to facts read from the files without our readers."""

import gzip
import re

import networkx as nx
import pandas as pd
import pyogrio
import pytest
from command import summary_of
from note_codes import noted

import rcep_geo


def pairs_of(table, tail="from_node", head="to_node"):
    return list(zip(table[tail].astype(int), table[head].astype(int), strict=True))


def shape(pairs):
    """Count the arcs, those with no reverse, and the nodes that all reach each other."""
    graph = nx.DiGraph(pairs)
    one_way = sum(not graph.has_edge(head, tail) for tail, head in pairs)
    return len(pairs), one_way, max(map(len, nx.strongly_connected_components(graph)))


def road_km(pairs, km):
    """Count two directions of equal length once; unequal ones are separate carriageways."""
    return sum(length for _, length in set(zip(map(frozenset, pairs), km, strict=True)))


def check_trips(summary, total, intrazonal):
    trips = summary["trips"]
    assert trips["total"] == pytest.approx(total)
    assert trips["intrazonal"] == pytest.approx(intrazonal)
    assert trips["routable"] + trips["unreachable"] == pytest.approx(total - intrazonal)


def test_lima(real_data):
    folder = real_data / "data/gmns_lima"
    links, trips = pd.read_csv(folder / "link.csv"), pd.read_csv(folder / "demand.csv")
    found = rcep_geo.prepare(folder)
    assert shape(pairs_of(found.arcs)) == shape(pairs_of(links, "from_node_id", "to_node_id"))
    roads = links[links["facility_type"] != "hot"]
    km = road_km(pairs_of(roads, "from_node_id", "to_node_id"), roads["length"] * 0.3048e-3)
    assert found.summary["network"]["road_km"] == pytest.approx(km, rel=0.001)
    assert found.arcs["is_connector"].tolist() == (links["facility_type"] == "hot").tolist()
    assert found.arcs["capacity_vph"].tolist() == (links["capacity"] * links["lanes"]).tolist()
    minutes = 60 * links["length"] / 5280 / links["free_speed"]
    assert found.arcs["time_min"].sum() == pytest.approx(minutes.sum(), rel=1e-3)
    inside = trips.query("orig_taz == dest_taz")["total"].sum()
    check_trips(found.summary, trips["total"].sum(), inside)
    assert found.summary["trips"]["unreachable"] == 0


def test_roanoke(real_data):
    folder = real_data / "data/gmns_roanoke"
    links = pd.read_csv(folder / "link.csv").query("allowed_uses != 'pb'")
    found = rcep_geo.prepare(folder, gateways="none", trips_per_resident=0.08)
    assert shape(pairs_of(found.arcs)) == shape(pairs_of(links, "from_node_id", "to_node_id"))
    roads = links[~links["facility_type"].str.endswith("connector")]
    km = road_km(pairs_of(roads, "from_node_id", "to_node_id"), roads["length"] * 1.609344)
    assert found.summary["network"]["road_km"] == pytest.approx(km, rel=0.001)
    assert found.nodes["is_centroid"].sum() == 205
    assert (found.arcs["capacity_vph"] > 0).all()
    assert found.summary["trips"]["total"] == pytest.approx(0.08 * 257_089)
    assert found.summary["trips"]["unreachable"] == 0
    assert "speed_unit" in " ".join(found.summary["warnings"])


def test_sioux_falls_as_a_line_layer(real_data):
    path = real_data / "data/omx_siouxfalls/SiouxFalls.gpkg"
    links = pyogrio.read_dataframe(path, layer="links")
    arcs = rcep_geo.read_network(path).arcs
    assert pairs_of(arcs) == pairs_of(links, "init_node", "term_node")
    assert arcs["capacity_vph"].tolist() == links["capacity"].tolist()
    assert arcs["time_min"].tolist() == links["free_flow_time"].tolist()
    assert arcs["length_m"].sum() == pytest.approx(links.to_crs(32614).length.sum(), rel=1e-3)


def text_of(path):
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode()


def tntp_files(real_data, name):
    folder = real_data / "data/tntp" / name
    return next(folder.glob("*_net.tntp*")), next(folder.glob("*_trips.tntp*"))


def tntp_links(path):
    rows = [line.split()[:4] for line in text_of(path).splitlines() if re.match(r"\s*\d", line)]
    return pd.DataFrame(rows, columns=["from_node", "to_node", "capacity", "length"]).astype(float)


@pytest.mark.parametrize(
    "name",
    [
        *("Anaheim", "Barcelona", "Berlin-Center", "Braess-Example", "Chicago-Sketch", "Munich"),
        *("SiouxFalls", "Terrassa-Asymmetric", "Winnipeg"),
    ],
)
def test_tntp_with_its_trips(real_data, name):
    net, trips = tntp_files(real_data, name)
    links, found = tntp_links(net), rcep_geo.prepare(net, demand=trips)
    assert pairs_of(found.arcs) == pairs_of(links)
    assert found.arcs["capacity_vph"].tolist() == links["capacity"].tolist()
    first_thru = re.search(r"<FIRST THRU NODE>\s*(\d+)", text_of(net))
    assert found.nodes["is_centroid"].sum() == (int(first_thru[1]) - 1 if first_thru else 0)
    total = inside = 0
    for block in text_of(trips).split("Origin")[1:]:
        row = dict(re.findall(r"(\d+)\s*:\s*([^;\s]+)", block))
        total += sum(map(float, row.values()))
        inside += float(row.get(block.split(maxsplit=1)[0], 0))
    check_trips(found.summary, total, inside)


@pytest.mark.parametrize(
    ("name", "options", "metres"),
    [
        pytest.param(
            "Birmingham",
            {"length_unit": "km", "time_unit": "h"},
            1000,
            marks=pytest.mark.exhaustive,
        ),
        pytest.param("Philadelphia", {"length_unit": "mi"}, 1609.344, marks=pytest.mark.exhaustive),
        pytest.param("Chicago-Sketch", {}, 1609.344, marks=pytest.mark.exhaustive),
        ("Anaheim", {"length_unit": "ft"}, 0.3048),
    ],
)
def test_tntp_lengths(real_data, name, options, metres):
    net, _ = tntp_files(real_data, name)
    links, network = tntp_links(net), rcep_geo.read_network(net, **options)
    assert pairs_of(network.arcs) == pairs_of(links)
    assert network.arcs["length_m"].sum() == pytest.approx(links["length"].sum() * metres)
    assert not noted(network, "doubtful_unit")


@pytest.mark.parametrize(
    ("name", "divisor", "optimum"),
    [
        ("Winnipeg", 2000, 420.162),
        ("Barcelona", 5050, 243.506),
        ("Chicago-Sketch", 2.4, 6705856.428),
    ],
)
def test_published_optima(real_data, tmp_path, name, divisor, optimum):
    """The values are from Spoorendonk and Petersen's mcfcg."""
    net, trips = tntp_files(real_data, name)
    flags = ("--budget", 0, "--strict", "--through-zones", "--demand-band", 0, "--gamma", 0)
    flags += ("--demand-scale", 1 / divisor, "--no-compare", "-o", tmp_path / "plan.gpkg")
    summary = summary_of("plan", net, "--demand", trips, *flags)
    assert summary["plans"]["robust"]["worst_case"]["cost"] == pytest.approx(optimum, rel=2e-4)
