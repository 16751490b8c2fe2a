import shutil

import pandas as pd
import pytest

import rcep_geo
from rcep_geo import read_network
from rcep_geo.errors import InputError

FILES = {
    "config": "long_length,speed,crs\nmile,mph,32633\n",
    "node": "node_id,x_coord,y_coord,zone_id,node_type\n"
    "1,500000,5000000,2,centroid\n2,501000,5000000,,\n3,503000,5000000,,\n"
    "4,504000,5000000,1,centroid\n",
    "geometry": "geometry_id,geometry\n"
    '7,"LINESTRING(503000 5000000,502000 5000100,501000 5000000)"\n',
    "link": "link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,length,facility_type,"
    "capacity,free_speed,lanes,allowed_uses\n"
    "a,1,2,true,,,1000,stub,5000,25,1,\n"
    'b,2,3,false,7,-1,2010,arterial,900,50,2,"walk, auto"\n'
    "c,3,4,true,,,1000,stub,0,25,0,all\n"
    "d,2,3,true,,,2000,arterial,900,50,1,bus\n",
}


def write(folder, **changes):
    for name, text in (FILES | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text)
    return folder


def edited(old, new):
    assert old in FILES["link"]
    return {"link": FILES["link"].replace(old, new)}


@pytest.mark.slow
def test_the_specification(tmp_path):
    network = read_network(write(tmp_path))
    arcs = network.arcs
    assert (arcs["from_node"] + arcs["to_node"]).tolist() == ["12", "23", "32", "34"]
    assert arcs["capacity_vph"].tolist() == [5000, 1800, 1800, float("inf")]
    assert arcs["road_class"].tolist() == ["connector", "primary", "primary", "connector"]
    assert arcs["time_min"][1] == pytest.approx(60 * 2.010 / (50 * 1.609344))
    assert [line.coords[0][0] for line in arcs.geometry] == [500000, 501000, 503000, 503000]
    assert len(arcs.geometry[1].coords) == 3
    assert "said to be in mi, but are read in m" in network.notes.warnings[0]
    assert network.dropped_km == 2
    assert [(found.kind, found.source_id) for found in network.notes.problems] == [("dropped", "d")]


@pytest.mark.slow
def test_a_folder_its_link_table_and_its_zip_agree(tmp_path):
    (folder := tmp_path / "city").mkdir()
    arcs = read_network(write(folder)).arcs
    packed = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "city")
    for source in (folder / "link.csv", packed):
        pd.testing.assert_frame_equal(read_network(source).arcs, arcs)


@pytest.mark.slow
def test_trips_in_the_folder_run_between_zones_not_nodes(tmp_path):
    write(tmp_path, demand="o_zone_id,d_zone_id,volume\n2,1,40\n")
    assert rcep_geo.prepare(tmp_path).summary["trips"]["routable"] == 40


@pytest.mark.slow
def test_our_own_columns_come_back_unchanged(tmp_path):
    arcs = read_network(write(tmp_path)).arcs
    arcs = arcs.assign(time_high_min=9.5, cost_per_vph=[1.0, 2, 3, 4], max_added_vph=[0.0, 7, 8, 0])
    links = arcs.to_wkt().rename(columns={"from_node": "from_node_id", "to_node": "to_node_id"})
    links = links.assign(link_id=links["arc_id"], capacity=links["lane_capacity_vph"])
    again = read_network(write(tmp_path, link=links.to_csv(index=False))).arcs
    pd.testing.assert_frame_equal(again, arcs)


@pytest.mark.slow
def test_a_row_for_each_direction_is_not_doubled(tmp_path):
    link = "from_node_id,to_node_id,directed,capacity\n2,3,0,0\n3,2,0,0\n3,4,0,0\n"
    arcs = read_network(write(tmp_path, link=link)).arcs
    assert arcs["capacity_vph"].tolist() == [700, 700, float("inf")]
    assert "lane_capacity_vph" in arcs["assumed"][0]


@pytest.mark.slow
def test_dtalite_spellings_with_no_config_and_no_map(tmp_path):
    link = (
        "link_id,from_node_id,to_node_id,link_type_name,length,lanes,capacity,VDF_fftt1,VDF_alpha1\n"
        "1,1,2,Freeway,3,2,1900,2.5,0.8\n"
    )
    node = "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,300,0,2\n"
    network = read_network(write(tmp_path, link=link, node=node, config=None), length_unit="km")
    wanted = {"road_class": "motorway", "length_m": 3000, "capacity_vph": 3800, "time_min": 2.5}
    assert network.arcs.loc[0, [*wanted, "bpr_alpha"]].tolist() == [*wanted.values(), 0.8]
    assert not network.nodes["is_centroid"].any()


@pytest.mark.slow
def test_capacity_for_the_whole_link_is_doubted_and_can_be_named(tmp_path):
    write(tmp_path, **edited("900,50,2", "4000,50,2"))
    assert 'field={"capacity": "capacity"}' in " ".join(read_network(tmp_path).notes.warnings)
    assert read_network(tmp_path, field={"capacity": "capacity"}).arcs["capacity_vph"][1] == 4000


@pytest.mark.slow
def test_uses_are_explained_by_a_group_or_a_code(tmp_path):
    write(tmp_path, **edited("bus", "lov"))
    assert len(read_network(tmp_path, code={"use.lov": "none"}).arcs) == 4
    (tmp_path / "use_group.csv").write_text('use_group,uses\nlov,"sov, bus"\n')
    assert len(read_network(tmp_path).arcs) == 5


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (edited("bus", "lov"), 'code={"use.lov": "car"}'),
        (edited("a,1,2", "a,1,9"), "row 2: node 9 is not in"),
        (edited("false", "maybe"), "row 3: directed"),
        (edited("900,50,2", "900,-50,2"), "row 3: free_speed is negative"),
        ({"geometry": "geometry_id,geometry\n7,LINE\n"}, "row 2: the geometry is not WKT"),
        ({"config": None}, "length_unit"),
        ({"link": "from_node_id,to_node_id\n1,2\n", "config": None}, "row 2: length is blank"),
        ({"link": "a,b\n1,2\n"}, "from_node_id"),
    ],
)
def test_bad_tables_are_refused_with_a_remedy(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_network(write(tmp_path, **changes))


@pytest.mark.slow
def test_a_zero_closes_a_link_unless_its_column_is_all_zeros(tmp_path):
    def read(*values):
        rows = [f"{i},{i + 1},2,auto,arterial,{cells}\n" for i, cells in enumerate(values)]
        header = "from_node_id,to_node_id,vdf_fftt,allowed_uses,facility_type,lanes,capacity\n"
        (tmp_path / "link.csv").write_text(header + "".join(rows))
        network = read_network(tmp_path)
        return network.arcs["capacity_vph"].tolist(), " ".join(network.notes.warnings)

    capacities, said = read("2,900", "0,0")
    assert capacities == [1800, 0]
    assert "0 closes 1 link" in said
    capacities, said = read("2,0", "0,0")
    assert capacities == [2000, 1000]
    assert "0 on every road, so it is read as unknown" in said
    assert "0 lanes is read as unknown on 1 open link" in said
