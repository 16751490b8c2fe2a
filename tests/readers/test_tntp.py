import gzip

import pytest

from rcep_geo import read_network
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.tntp import is_tntp
from rcep_geo.readers.tntp.trips import read_tntp_trips

NET = """<NUMBER OF ZONES> 2
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA> ~ stray text

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t1.5e+003\t1\t2\t0.1\t4\t0\t0\t9\t;
\t3\t4\t800\t2\t3\t0.2\t5\t0\t0\t1;
\t4\t2\t900\t1\t2\t0.1\t4\t0\t0\t9\t;
"""
TRIPS = """<TOTAL OD FLOW> 30.5
<END OF METADATA>
~ 1 : 2
Origin 1
1 : 0.0; 2 : 1e1;
Origin 2
1:20.5;"""
NODES = "Node X Y ;\n1 500000 5000000 ;\n3 501000 5000000 ;\n4 503000 5000000 ;\n2 504000 5000000 ;"


def read(folder, text=NET, **options):
    (folder / "a_net.tntp").write_text(text)
    return read_network(folder / "a_net.tntp", **options)


def warned(network):
    return " ".join(network.notes.warnings)


def test_values_are_as_given_and_lengths_are_not_guessed(tmp_path):
    network = read(tmp_path)
    arcs = network.arcs
    assert arcs["capacity_vph"].tolist() == [1500, 800, 900]
    assert arcs.loc[1, ["time_min", "bpr_alpha", "bpr_beta"]].tolist() == [3, 0.2, 5]
    assert arcs["is_connector"].tolist() == [True, False, True]
    assert arcs["max_added_vph"][[0, 2]].tolist() == [0, 0]
    assert network.nodes.query("is_centroid")["node_id"].tolist() == ["1", "2"]
    assert arcs["length_m"].isna().all()
    assert "length_unit" in warned(network)


def test_options_state_units_and_classes(tmp_path):
    options = {"length_unit": "mi", "time_unit": "h", "capacity_hours": 2}
    network = read(tmp_path, code={"class.1": "motorway"}, **options)
    road = network.arcs.loc[1]
    assert road[["time_min", "capacity_vph", "road_class"]].tolist() == [180, 400, "motorway"]
    assert road["cost_per_vph"] == pytest.approx(2_250_000 * 2 * 1.609344 / 2000)
    assert "Check time_unit" in warned(network)


def test_coordinates_need_a_crs_and_then_reveal_the_unit(tmp_path):
    (tmp_path / "a_node.tntp").write_text(NODES)
    assert "Name it with crs" in warned(read(tmp_path))
    arcs = read(tmp_path, crs="EPSG:32633").arcs
    assert arcs["length_m"].tolist() == [1000, 2000, 1000]
    assert list(arcs.geometry[1].coords) == [(501000, 5000000), (503000, 5000000)]


def test_a_sketch_is_not_taken_for_degrees(tmp_path):
    (tmp_path / "a_node.tntp").write_text("1 0 0\n3 1 0\n4 3 0\n2 4 0")
    assert read(tmp_path).arcs.geometry.isna().all()


def test_a_link_of_no_length_is_not_widened_for_free(tmp_path):
    arcs = read(tmp_path, NET.replace("800\t2", "800\t0"), length_unit="km").arcs
    assert arcs["max_added_vph"][1] == 0


@pytest.mark.parametrize(
    ("cells", "capacity"), [("800\t0\tinf", 800), ("800\t2\tinf", 0), ("0\t0\t", 0)]
)
def test_times_that_are_infinite_or_blank(tmp_path, cells, capacity):
    arcs = read(tmp_path, NET.replace("800\t2\t3", cells)).arcs
    assert arcs.loc[1, ["capacity_vph", "time_min", "bpr_beta"]].tolist() == [capacity, 0, 5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (NET.replace("800", "-8"), "line 8: capacity is negative"),
        (NET.replace("\t800", ""), "line 8"),
        (NET.replace("800", "many"), "row 8"),
        (TRIPS, "as demand"),
        ("", "no links"),
    ],
)
def test_a_bad_network_is_refused_at_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_file_cut_short_is_noticed(tmp_path):
    assert "<NUMBER OF LINKS> is 4" in warned(read(tmp_path, NET.replace("LINKS> 3", "LINKS> 4")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_trips_gzipped_and_from_windows(tmp_path, encoding):
    path, notes = tmp_path / "a_trips.TNTP.gz", Notes()
    path.write_bytes(gzip.compress(TRIPS.replace("\n", "\r\n").encode(encoding)))
    assert is_tntp(path)
    assert read_tntp_trips(path, notes).to_numpy().tolist() == [["1", "2", 10], ["2", "1", 20.5]]
    assert not notes.warnings


@pytest.mark.parametrize("entry", ["1:-2;", "1:2,5;", "1 2;"])
def test_bad_trips_are_refused_at_their_line(tmp_path, entry):
    (tmp_path / "a.tntp").write_text(TRIPS.replace("1:20.5;", entry))
    with pytest.raises(InputError, match="line 7"):
        read_tntp_trips(tmp_path / "a.tntp", Notes())


@pytest.mark.parametrize(
    ("first", "capacities", "said"),
    [(900, [900, 0], "0 closes 1 link"), (0, [700, 700], "read as unknown")],
)
def test_a_capacity_of_zero(tmp_path, first, capacities, said):
    path = tmp_path / "links.csv"
    path.write_text(
        f"init_node,term_node,capacity,length,free_flow_time\n1,2,{first},1,1\n2,1,0,1,1\n"
    )
    network = read_network(path, length_unit="km")
    assert network.arcs["capacity_vph"].tolist() == capacities
    assert said in " ".join(network.notes.warnings)
