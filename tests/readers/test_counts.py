"""Counts as agencies hold them, each put on the right arcs."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from demand_towns import CRS, point
from note_codes import noted

import rcep_geo
from rcep_geo.core.notes import Notes
from rcep_geo.network.matching.road_names import agree
from rcep_geo.options import Options
from rcep_geo.readers.counts.read import read_counts

ROADS = [
    ("high", "High Street", "A 3", "primary", "no", [(0, 0), (500, 0), (1000, 0)]),
    ("mill", "Mill Lane", None, "residential", "no", [(500, -500), (500, 0), (500, 500)]),
    ("east", "Ring", "M1", "motorway", "yes", [(0, 1000), (1000, 1000)]),
    ("west", "Ring", "M1", "motorway", "yes", [(1000, 1040), (0, 1040)]),
    ("side", None, None, "residential", "no", [(0, 980), (1000, 980)]),
]


@pytest.fixture(scope="module")
def network():
    table = pd.DataFrame(ROADS, columns=["osm_id", "name", "ref", "highway", "oneway", "line"])
    lines = [shapely.LineString([point(*at) for at in line]) for line in table.pop("line")]
    return rcep_geo.read_network(gpd.GeoDataFrame(table, geometry=lines, crs=CRS))


def read(network, table, **options):
    notes = Notes()
    return read_counts(table, network, Options.parse(options), notes)[0], notes


def roads_of(network, cell):
    """Name each matched arc by its source and by whether it runs east or north."""
    arcs = network.arcs.set_index("arc_id").loc[cell.split(";")]
    rising = [sum(line.coords[-1]) > sum(line.coords[0]) for line in arcs.geometry]
    return sorted(
        f"{own}{'+' if up else '-'}" for own, up in zip(arcs["source_id"], rising, strict=True)
    )


@pytest.mark.parametrize(
    ("at", "cells", "right"),
    [
        ((200, 10), {}, ["high+", "high-"]),
        ((200, 10), {"direction": "Westbound"}, ["high-"]),
        ((200, 10), {"bearing": 80}, ["high+"]),
        ((498, 20), {"road": "A3"}, ["high+", "high-"]),
        ((520, 3), {"street": "MILL LN"}, ["mill+", "mill-"]),
        ((300, 988), {}, ["east+", "west-"]),
        ((300, 1005), {"dir": "WB"}, ["west-"]),
        ((300, 988), {"road_class": "residential"}, ["side+", "side-"]),
    ],
)
def test_a_point_finds_its_road(network, at, cells, right):
    table = gpd.GeoDataFrame([cells | {"count_vph": 300}], geometry=[point(*at)], crs=CRS)
    counts, notes = read(network, table.to_crs(4326))
    assert (roads_of(network, counts["arc_ids"][0]), notes.problems) == (right, [])


@pytest.mark.slow
def test_lines_and_link_ids(network):
    line = shapely.LineString([point(495, 30), point(495, -20)])
    table = gpd.GeoDataFrame({"aadt": [1000, 400], "dir": ["", "AB"]}, geometry=[line] * 2, crs=CRS)
    counts, _ = read(network, table, peak_share=0.1)
    assert [roads_of(network, own) for own in counts["arc_ids"]] == [["mill+", "mill-"], ["mill-"]]
    assert counts["count_vph"].tolist() == [100, 40]
    counts, _ = read(network, pd.DataFrame({"link_id": ["high", "west"], "vph": [5, 6]}))
    assert [roads_of(network, own) for own in counts["arc_ids"]] == [["high+", "high-"], ["west-"]]


def test_unmatched_and_doubtful_counts_are_problems(network):
    cells = {"station": list("abcd"), "road": [None, "A9", "Old Road", None], "count_vph": 50}
    places = [point(200, 400), point(200, 0), point(200, 0), point(200, 0)]
    counts, notes = read(network, gpd.GeoDataFrame(cells, geometry=places, crs=CRS))
    assert counts["arc_ids"].notna().tolist() == [False, False, True, True]
    assert [problem.source_id for problem in notes.problems] == ["a", "b", "c"]
    assert "2 match no road and 1 may be on another" in notes.warnings[0]


@pytest.mark.slow
def test_days_hours_and_zeros(network, tmp_path):
    (tmp_path / "c.csv").write_text(
        "arc_id;date;hour;count_vph\n1;Mon;8;100\n1;Tue;8;200,5\n1;Mon;9;20\n2;Mon;8;0\n3;Mon;8;\n"
    )
    counts, _ = read(network, tmp_path / "c.csv")
    assert counts[["arc_ids", "count_vph", "days"]].to_numpy().tolist() == [
        ["1", 150.25, 2],
        ["2", 0, 1],
    ]
    counts, notes = read(network, pd.DataFrame({"arc_id": [1, 2, 3], "AAWDT": [1000, 0, 0]}))
    assert counts["count_vph"].tolist() == [90]
    assert noted(notes, "zeros_not_counted")


@pytest.mark.parametrize(("value", "hourly"), [(500, 500), (10_000, 900)])
def test_a_period_that_is_not_named_is_guessed_aloud(network, value, hourly):
    table = pd.DataFrame({"link_id": ["high"], "Kfz": [value]})
    counts, notes = read(network, table, count_field="Kfz")
    assert counts["count_vph"].tolist() == [hourly]
    assert noted(notes, "count_period_guessed")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"arc_id": [1], "cars": [5]}, "Name one with --count-field"),
        ({"station": [1], "aadt": [5]}, "does not say where"),
        ({"arc_id": [999], "aadt": [5]}, "no count matches a road"),
        ({"arc_id": [1], "aadt": [-1]}, "row 0: aadt is -1"),
        ({"link_id": ["high"], "aadt": [5], "direction": [2]}, "direction '2' is not understood"),
    ],
)
def test_wrong_counts_are_refused(network, cells, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        read(network, pd.DataFrame(cells))


def test_names_and_numbers():
    assert (
        agree("I-081", None, "I 81;US 11") == agree("Av. São João", "Avenida Sao Joao", None) == 1
    )
    assert (agree("A3", None, "A30"), agree("U", "Mill Lane", None)) == (-2, 0)


def test_londons_points(real_data):
    data = real_data / "data"
    roads = rcep_geo.read_network(data / "osm_london/london-northern-line.osm.pbf")
    counts, _ = read(roads, data / "counts_london/counts.csv")
    said = pd.read_csv(data / "counts_london/counts.csv")["road"]
    matched = counts["arc_ids"].notna()
    assert matched.mean() >= 0.9
    refs = counts["arc_ids"].str.split(";").str[0].map(roads.arcs.set_index("arc_id")["ref"])
    numbered = matched & said.str.fullmatch(r"A\d+") & refs.notna()
    assert all(
        own in ref.split(";") for own, ref in zip(said[numbered], refs[numbered], strict=True)
    )


def at(*places, **cells):
    return gpd.GeoDataFrame(cells, geometry=[point(*own) for own in places], crs=CRS)


def matched(network, table, **options):
    counts, _ = read(network, table, **options)
    return [
        (roads_of(network, own.arc_ids) if pd.notna(own.arc_ids) else None, round(own.count_vph))
        for own in counts.itertuples()
    ]


@pytest.mark.slow
def test_a_column_for_each_direction(network):
    table = pd.DataFrame({"link_id": ["high"], "AADT_EB": [1000], "AADT_WB": [2000]})
    assert matched(network, table) == [(["high+"], 90), (["high-"], 180)]
    assert matched(network, table, count_field="AADT_WB") == [(["high-"], 180)]
    table = pd.DataFrame({"link_id": ["east", "west"], "vph_EB": [7, 8], "vph_WB": [0, 9]})
    assert matched(network, table) == [(["east+"], 7), (None, 8), (["west-"], 9)]


@pytest.mark.parametrize(
    ("cells", "right"),
    [
        ({"arc_id": [1, 1, 2], "year": [2023, 2001, 2010], "vph": [7, 1, 3]}, [7, 3]),
        ({"arc_id": [1, 2], "hour": [8, 17], "vph": [7, 3]}, [7, 3]),
        ({"arc_id": [1, 2], "count_vph": [7, None], "aadt": [50, 1000]}, [7, 90]),
    ],
    ids=["last year", "own peak hours", "hourly or daily"],
)
def test_which_figure_a_place_gets(network, cells, right):
    assert read(network, pd.DataFrame(cells))[0]["count_vph"].tolist() == right


def test_rows_that_may_be_lanes_are_not_averaged_in_silence(network):
    _, notes = read(network, pd.DataFrame({"arc_id": 1, "detector": [1, 2], "vph": [700, 500]}))
    assert noted(notes, "repeated_counts")


@pytest.mark.slow
def test_a_place_overrules_an_agencys_own_ids(network):
    table = at((200, 0), (200, 0), link_id=["west", "x"], A=1, B=2, vph=5)
    assert matched(network, table) == [(["high+", "high-"], 5)] * 2
    assert len(read(network, table)[1].problems) == 2


def test_a_point_has_no_side(network):
    table = at((200, 0), (200, 0), dir=["AB", "EB"], vph=5)
    assert matched(network, table) == [(None, 5), (["high+"], 5)]


@pytest.mark.slow
def test_our_own_layer_keeps_its_directions(network):
    counts, _ = read(network, at((200, 0), (700, 0), dir=["WB", "both"], vph=5))
    assert matched(network, counts) == [(["high-"], 5), (["high+", "high-"], 5)]


@pytest.mark.parametrize("crs", [CRS, 4326])
def test_x_and_y(network, crs):
    table = at((200, 0)).to_crs(crs).get_coordinates().assign(vph=5)
    assert matched(network, table) == [(["high+", "high-"], 5)]
