import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from rcep_geo import schema
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.tables import read_table
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.arc_table import is_arc_table, read_arc_table

HEADER = "from_node,to_node,capacity_vph,time_min"


def network_of(table):
    return read_arc_table(table, "arcs.csv", NetworkOptions(), Notes())


def read(extra, *rows):
    cells = [row.split(",") for row in rows]
    columns = (HEADER + extra).split(",")
    return network_of(pd.DataFrame(cells, columns=columns, index=range(2, len(rows) + 2)))


def test_a_near_miss_is_an_arc_table_and_gets_a_good_error():
    assert not is_arc_table(["from_node", "to_node", "lanes"])
    assert is_arc_table(["From Node", "TO_NODE", "capacity", "time_min"])
    table = pd.DataFrame({"from_node": [1], "to_node": [2], "capacity": [5], "time_min": [1]})
    with pytest.raises(InputError, match="no column capacity_vph"):
        network_of(table)


def test_four_columns_are_a_network_as_in_the_paper():
    network = read("", "a,b,10,2", "a,b,inf,0", "b,b,5,1", "b,1.0,0,1")
    arcs = network.arcs
    assert list(arcs) == [*schema.ARC_INPUTS, "geometry"]
    assert arcs["arc_id"].tolist() == ["1", "2", "3", "4"]
    assert arcs["capacity_vph"].tolist() == [10, np.inf, 5, 0]
    assert arcs["max_added_vph"].tolist() == [np.inf, 0, np.inf, 0]
    assert arcs["cost_per_vph"].tolist() == [1, 1, 1, 1]
    assert arcs["time_high_min"].tolist() == pytest.approx([2.6, 0, 1.3, 1.3])
    assert arcs["lanes"].isna().all()
    assert arcs.geometry.isna().all()
    assert sorted(network.nodes["node_id"]) == ["1", "a", "b"]
    assert "vph costs 1" in network.notes.warnings[0]
    assert "only the budget limits" in network.notes.warnings[1]
    assert any("30% above" in note for note in network.notes.assumptions)
    assert network.currency == ""


def test_blanks_come_from_the_row_and_then_from_its_class():
    network = read(",road_class,length_m,lanes,speed_kph", "1,2,1800,,Primary,2000,2,60")
    arc = network.arcs.iloc[0]
    expected = {
        "lane_capacity_vph": 900,
        "time_min": 2,
        "time_high_min": 3,
        "cost_per_vph": 2 * 2_050_000 / 900,
        "max_added_vph": 1800,
    }
    assert arc[list(expected)].to_dict() == pytest.approx(expected)
    marked = "time_low_min,time_high_min,cost_per_vph,max_added_vph,bpr_alpha,bpr_beta"
    assert (arc["assumed"], network.currency, network.notes.warnings) == (marked, "2018 USD", [])


def test_given_values_stand_even_where_they_disagree():
    network = read(",lanes,lane_capacity_vph,cost_per_vph,time_hi_min", "1,2,700,1,2,700,5,9")
    assert network.arcs.loc[0, ["capacity_vph", "cost_per_vph"]].tolist() == [700, 5]
    assert "Did you mean 'time_high_min'" in network.notes.warnings[0]
    assert "capacity_vph is not lanes × lane_capacity_vph" in network.notes.warnings[1]


def test_connectors_have_no_limit_and_mark_the_centroids():
    network = read(",is_connector", "z,1,,1,true", "1,2,9,1,")
    assert network.arcs.loc[0, ["capacity_vph", "max_added_vph"]].tolist() == [np.inf, 0]
    assert network.nodes["node_id"][network.nodes["is_centroid"]].tolist() == ["z"]


@pytest.mark.parametrize(
    ("extra", "first", "second", "message"),
    [
        ("", "1,2,5,1", "2,3,lots,1", "row 3, column 'capacity_vph'"),
        ("", "1,2,5,1", "2,3,-5,1", "row 3: capacity_vph is negative"),
        ("", "1,2,5,1", "2,3,,1", "row 3: capacity_vph is blank"),
        ("", "1,2,5,1", "2,3,5,inf", "row 3: time_min is infinite"),
        ("", "1,2,5,1", "2,3,5,", "row 3: time_min is blank"),
        ("", "1,2,5,1", ",3,5,1", "row 3: from_node is blank"),
        (",time_high_min", "1,2,5,1,1", "2,3,5,4,1", "row 3: time_min is above time_high_min"),
        (",arc_id", "1,2,5,1,7", "2,3,5,1,7", "row 2, row 3: arc_id 7 is used more"),
        (",is_connector", "1,2,5,1,no", "2,3,5,1,maybe", "row 3: is_connector is 'maybe'"),
        (",cost_per_vph", "1,2,5,1,900", "2,3,5,1,", "row 3: there is no cost_per_vph"),
    ],
)
def test_a_bad_value_names_its_row_and_column(extra, first, second, message):
    with pytest.raises(InputError, match=f"arcs.csv, {message}"):
        read(extra, first, second)


def test_a_row_of_totals_is_no_arc():
    network = read("", "1,2,5,1", "2,3,7,2", "Total,5,12,3")
    assert network.arcs["from_node"].tolist() == ["1", "2"]
    assert "1 row of totals (row 4)" in network.notes.assumptions[0]
    assert len(read("", "1,2,5,1", "1,2,5,1").arcs) == 2


def test_a_semicolon_file_keeps_its_decimal_comma(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER.replace(",", ";") + "\n1;2;1.800;1,5\n")
    arcs = network_of(read_table(tmp_path / "a.csv")).arcs
    assert arcs.loc[0, ["capacity_vph", "time_min"]].tolist() == [1800, 1.5]


def test_geometry_gives_true_lengths_and_places_the_nodes():
    table = gpd.GeoDataFrame(
        {"from_node": [1], "to_node": [2], "capacity_vph": [700], "time_min": [2]},
        geometry=[shapely.MultiLineString([[(0, 0), (0.01, 0)]])],
        crs=4326,
    )
    network = network_of(table)
    assert network.arcs["length_m"][0] == pytest.approx(1113.19, rel=1e-4)
    assert network.nodes.geometry.x.tolist() == [0, 0.01]


def test_a_reference_table_is_used_as_it_is(real_data):
    path = real_data / "reference/anaheim/arcs.csv"
    expected, network = pd.read_csv(path).iloc[:, 3:], network_of(read_table(path))
    pd.testing.assert_frame_equal(network.arcs[list(expected)], expected)
    assert network.notes.warnings == []
