"""Missing lanes and speeds come from the same street, then the city, then the defaults."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import pytest
import shapely
from osm_server import osm_xml
from pyproj import Geod

import rcep_geo

SHIPPED = Path(rcep_geo.__file__).parent / "network" / "guesses" / "defaults.csv"
EARTH = Geod(ellps="WGS84")
MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")


def read_rows(tmp_path, rows, **options):
    """Read rows of ways that run east, end to end, 111 m each. Way 12 is the third of row 1."""
    nodes, ways = {}, {}
    for y, row in enumerate(rows, 1):
        nodes |= {10 * y + x: (10 + x / 1000, y / 1000) for x in range(len(row) + 1)}
        for x, text in enumerate(row):
            tags = {"highway": "primary"} | dict(tag.split("=") for tag in text.split())
            ways[10 * y + x] = ([10 * y + x, 10 * y + x + 1], tags)
    (tmp_path / "town.osm").write_text(osm_xml(nodes, ways))
    return rcep_geo.read_network(tmp_path / "town.osm", **options)


def guess_of(network, way, column="lanes"):
    arcs = network.arcs[[str(way) in ids.split(";") for ids in network.arcs["source_id"]]]
    marks = [mark for mark in arcs["assumed"].iloc[0].split(",") if mark.startswith(column)]
    return (*arcs[column].unique(), ",".join(marks))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["name=A", "name=A lanes=6"]], (3, "lanes,lanes:street")),
        ([["name=A", "name=A lanes=4", "name=A lanes=6"]], (2, "lanes,lanes:street")),
        ([["name=A"], ["name=B lanes=4"], ["name=A lanes=6"]], (3, "lanes,lanes:street")),
        ([["ref=7"], ["ref=7 lanes=6"]], (3, "lanes,lanes:street")),
        ([["", "name=A lanes=6"]], (3, "lanes,lanes:street")),
        ([[""], ["lanes=6"]], (1, "lanes")),
        ([["name=A", "name=A oneway=yes lanes=3"]], (1, "lanes")),
        ([["name=A highway=residential", "name=A lanes=6"]], (1, "lanes")),
        ([["ref=7 highway=trunk_link"], ["ref=7 highway=trunk lanes=6"]], (1, "lanes")),
        ([["name=A"], *[["name=B"]] * 20, ["name=A lanes=6"]], (1, "lanes")),
        ([["name=A lanes=2", "name=A lanes=6"]], (1, "")),
    ],
)
def test_lanes_come_from_the_same_street(tmp_path, rows, expected):
    assert guess_of(read_rows(tmp_path, rows), 10) == expected


def test_each_direction_learns_from_its_own(tmp_path):
    arcs = read_rows(tmp_path, [["name=A", "name=A lanes=3 lanes:forward=2"]]).arcs
    assert arcs.set_index(["from_node", "to_node"])["lanes"].to_dict() == {
        ("10", "12"): 2,
        ("12", "10"): 1,
    }


def test_a_street_stays_whole_and_is_marked_if_any_part_is_guessed(tmp_path):
    tagged = "name=A lanes=4 maxspeed=70"
    network = read_rows(tmp_path, [[tagged, "name=A maxspeed=70", tagged]])
    assert len(network.arcs) == 2
    assert guess_of(network, 10) == (2, "lanes,lanes:street")
    assert guess_of(network, 10, "speed_kph") == (70, "")


def test_speeds_are_learned_except_where_there_is_no_limit(tmp_path):
    network = read_rows(tmp_path, [["name=A", "name=A maxspeed=70", "name=A maxspeed=none"]])
    assert guess_of(network, 10, "speed_kph") == (70, "speed_kph,speed_kph:street")
    assert guess_of(network, 12, "speed_kph") == (55, "speed_kph")


@pytest.mark.parametrize(
    ("highway", "tagged", "untagged", "expected"),
    [
        ("primary", 10, 15, (2, "lanes,lanes:city")),
        ("primary", 9, 1, (1, "lanes")),
        ("residential", 10, 15, (1, "lanes")),
        ("residential", 10, 5, (2, "lanes,lanes:city")),
    ],
)
def test_the_city_needs_enough_typical_examples(tmp_path, highway, tagged, untagged, expected):
    tags = [""] * untagged + ["lanes=4"] * tagged
    rows = [[f"name=N{n} highway={highway} {tag}"] for n, tag in enumerate(tags)]
    assert guess_of(read_rows(tmp_path, rows), 10) == expected


@pytest.mark.slow
def test_a_default_that_the_user_set_wins(tmp_path):
    rows = [["name=A", "name=A lanes=6 maxspeed=70"]]
    network = read_rows(tmp_path, rows, set_default={"primary.lanes": 1})
    assert guess_of(network, 10) == (1, "lanes")
    assert guess_of(network, 10, "speed_kph") == (70, "speed_kph,speed_kph:street")
    network = read_rows(tmp_path, rows, defaults=SHIPPED)
    assert guess_of(network, 10) == (1, "lanes")
    assert guess_of(network, 10, "speed_kph") == (55, "speed_kph")


def test_a_line_layer_learns_too():
    lines = [shapely.LineString([(x, 5e6), (x + 100, 5e6)]) for x in (5e5, 5e5 + 100)]
    layer = gpd.GeoDataFrame({"name": "A", "lanes": [6, None]}, geometry=lines, crs=32632)
    assert rcep_geo.read_network(layer).arcs["lanes"].tolist() == [3, 3]


@pytest.mark.parametrize(("second", "share"), [(4, "100%"), (6, "0%")])
def test_the_reported_accuracy_is_held_out(tmp_path, second, share):
    """Each street has two tagged ways, so a hidden one can only be given the other's lanes."""
    rows = [[f"name=N{n} lanes=4", f"name=N{n} lanes={second}", f"name=N{n}"] for n in range(40)]
    told = " ".join(read_rows(tmp_path, rows).notes.assumptions)
    assert f"from the same street was right on {share} of" in told


def hide_tags(source, target, seed):
    """Copy a map without the lane and speed tags of a third of its main ways, and measure those."""
    draw, hidden = np.random.default_rng(seed), {}
    with osmium.SimpleWriter(target) as writer:
        ways = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        # Only roads reach Python, and the rest is copied as it is.
        roads = osmium.filter.EntityFilter(osmium.osm.WAY), osmium.filter.KeyFilter("highway")
        for item in ways.with_filter(roads[0]).with_filter(roads[1]).handler_for_filtered(writer):
            if item.tags.get("highway") in MAIN and draw.random() < 1 / 3:
                places = [(node.lon, node.lat) for node in item.nodes if node.location.valid()]
                hidden[str(item.id)] = EARTH.line_length(*np.reshape(places, (-1, 2)).T)
                kept = {k: v for k, v in item.tags if "lanes" not in k and "maxspeed" not in k}
                writer.add(item.replace(tags=kept))
            else:
                writer.add(item)
    return pd.Series(hidden)


def tabulate_ways(path, **options):
    """Give each way the least and the most of each value on its arcs."""
    arcs = rcep_geo.read_network(path, no_junctions=True, **options).arcs
    ways = arcs.assign(way=arcs["source_id"].str.split(";"))
    return ways.explode("way").groupby("way")


def score_guesses(source, target, seed=0):
    """Return the shares of the hidden ways, by count and by length, that are guessed exactly."""
    hidden = hide_tags(source, target, seed)
    # With a table of the user's own nothing is learned, so what is unmarked was tagged.
    truth, guess = tabulate_ways(source, defaults=SHIPPED), tabulate_ways(target)
    marks, shares = truth["assumed"].sum(), {}
    for column in ("lanes", "speed_kph"):
        ways = marks.index[marks.index.isin(hidden.index) & ~marks.str.contains(column)]
        both = [table[column].agg(["min", "max"]).reindex(ways) for table in (truth, guess)]
        is_right = np.isclose(*both).all(axis=1)
        shares[column] = is_right.mean(), np.average(is_right, weights=hidden[ways])
    return shares


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("city", "least"),
    # Porto Alegre's lanes change from block to block; the class defaults get about 10% of them.
    [("osm_milan/milan_italy_small.osm.pbf", 0.8), ("osm_portoalegre/poa_osm.pbf", 0.75)],
)
def test_hidden_tags_are_guessed_in_real_cities(real_data, tmp_path, city, least):
    shares = score_guesses(real_data / "data" / city, tmp_path / "hidden.pbf")
    assert min(shares["lanes"]) >= least
    assert shares["speed_kph"][0] >= 0.8
