import shutil

import numpy as np
import pandas as pd
import pytest
from small_plan import edit, small_plan

from rcep_geo import schema
from rcep_geo.errors import InputError
from rcep_geo.options.network import NetworkOptions
from rcep_geo.output.geopackage.write import write_geopackage
from rcep_geo.stored.read import is_stored, read_contents, read_stored

PRICE = 1_600_000 / 700


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_geopackage(small_plan(), tmp_path_factory.mktemp("stored") / "plan.gpkg")


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "my plan #1.gpkg")


def edited(path, *statements):
    edit(path, *statements)
    contents = read_contents(path)
    return contents.arcs.set_index("arc_id"), contents


@pytest.mark.slow
def test_an_unedited_file_reads_back_as_written(path):
    network, plan = read_stored(path, NetworkOptions()), small_plan()
    assert list(network.arcs) == [*schema.ARC_INPUTS, "geometry"]
    numbers = plan.arcs[list(schema.ARC_INPUTS)].select_dtypes(float)
    pd.testing.assert_frame_equal(network.arcs[list(numbers)], numbers)
    assert network.arcs.geom_equals(plan.arcs).all()
    assert network.arcs["source_id"].tolist()[:3] == ["007", "007", "8;9"]
    assert network.arcs["name"][2] == plan.arcs["name"][2]
    assert network.nodes["node_id"][network.nodes["is_centroid"]].tolist() == ["8", "9"]
    assert network.demand.zones["node_id"].tolist() == ["8", "9"]
    assert network.demand.trips["trips_high"][1] == 15
    assert (network.demand.source, network.dropped_km) == ("gravity", 1.25)
    assert network.currency == "2018 USD"
    assert network.notes.problems == plan.notes.problems
    assert network.notes.assumptions == plan.notes.assumptions
    assert (network.notes.credits, network.notes.warnings) == (plan.notes.credits, [])
    assert network.notes.inputs == [path]


@pytest.mark.slow
def test_new_arcs_are_priced_as_the_stored_ones_were(tmp_path):
    plan = small_plan()
    plan.options["price_factor"] = 2.0
    path = write_geopackage(plan, tmp_path / "plan.gpkg")
    edit(path, "INSERT INTO arcs (from_node, to_node, length_m) VALUES (1, 3, 1000)")
    network = read_stored(path, NetworkOptions(bridge_factor=3))
    assert network.arcs["cost_per_vph"].iloc[-1] == pytest.approx(2 * PRICE)
    assert "which --bridge-factor cannot change" in network.notes.warnings[0]


def test_other_files_are_not_ours(tmp_path, path):
    small_plan().arcs.to_file(tmp_path / "roads.gpkg")
    (tmp_path / "text.gpkg").write_text("no")
    assert is_stored(path)
    assert not any(is_stored(tmp_path / name) for name in ("roads.gpkg", "text.gpkg", "none", ""))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("arcs SET lanes = 3", {"capacity_vph": 2100, "max_added_vph": 700, "time_min": 1.5}),
        ("expansions SET lanes = 2", {"lanes": 2, "capacity_vph": 1400}),
        ("arcs SET lanes = 2, capacity_vph = 1400", {"capacity_vph": 1400}),
        ("arcs SET lanes = 0", {"capacity_vph": 0, "max_added_vph": 0}),
        ("arcs SET capacity_vph = 1050", {"capacity_vph": 1050, "lanes": 1.5}),
        ("arcs SET speed_kph = 20", {"time_low_min": 3, "time_min": 3, "time_high_min": 3.9}),
        ("arcs SET time_min = 1, time_high_min = 5", {"speed_kph": 60, "time_high_min": 5}),
        ("arcs SET length_m = 2000", {"time_min": 3, "cost_per_vph": 2 * PRICE, "spend": 1.6e6}),
        ("arcs SET added_lanes = 1", {"added_vph": 700, "spend": 1.6e6}),
        ("expansions SET added_lanes = 1", {"added_vph": 700, "spend": 1.6e6}),
        ("expansions SET added_vph = 70", {"added_lanes": 0.1, "spend": 160_000}),
        ("arcs SET cost_per_vph = NULL", {"cost_per_vph": PRICE, "spend": 800_000}),
        (
            "arcs SET lane_capacity_vph = 1400",
            {"capacity_vph": 1400, "cost_per_vph": PRICE / 2, "added_lanes": 0.25},
        ),
        (
            "arcs SET road_class = 'primary'",
            {
                "capacity_vph": 1000,
                "speed_kph": 40,
                "time_high_min": 2.25,
                "cost_per_vph": 2050,
                "max_added_vph": 2000,
            },
        ),
    ],
)
def test_what_follows_from_an_edit_is_recomputed(path, statement, expected):
    arcs, contents = edited(path, f"UPDATE {statement} WHERE arc_id = 1")
    assert arcs.loc["1", list(expected)].to_dict() == pytest.approx(expected)
    assert arcs.loc["2", ["capacity_vph", "time_min", "added_vph"]].tolist() == [700, 1.5, 0]
    assert any("edited on 1 arc: arc 1 (High Street)" in a for a in contents.notes.assumptions)


@pytest.mark.slow
def test_a_typed_value_is_no_longer_assumed(path):
    arcs, _ = edited(path, "UPDATE arcs SET lanes = 2 WHERE arc_id = 1")
    assert arcs["assumed"].str.startswith("lanes,").tolist()[:2] == [False, True]


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (
            ["arcs SET lanes = 2, capacity_vph = 900"],
            "conflict: capacity_vph was set to 900.*1,400",
        ),
        (["arcs SET speed_kph = 20, time_min = 1.6"], "conflict: time_min"),
        (["arcs SET added_lanes = 1", "expansions SET added_vph = 9"], "conflict: added_vph"),
        (["arcs SET lanes = 2", "expansions SET lanes = 3"], "one way in arcs and another"),
        (["arcs SET lanes = -1"], "lanes is negative"),
        (["arcs SET speed_kph = 0"], "To close the road"),
        (["arcs SET time_high_min = 1"], "time_min is above time_high_min"),
        (["arcs SET road_class = 'big'"], "road_class is not one of"),
        (["arcs SET to_node = 77"], "to_node is not in the layer nodes"),
        (["arcs SET geom = line('0 0, 500 500')"], "its end is more than 15 m from any node"),
        (["expansions SET geom = line('0 0, 500 500')"], "reshaped in expansions only"),
    ],
)
def test_a_bad_edit_is_an_error_that_names_the_arc(path, statements, message):
    with pytest.raises(InputError, match=rf"arc 1 \(High Street\): .*{message}"):
        edited(path, *(f"UPDATE {statement} WHERE arc_id = 1" for statement in statements))


@pytest.mark.slow
def test_deleted_rows(path):
    arcs, contents = edited(path, "DELETE FROM expansions", "DELETE FROM arcs WHERE arc_id = 2")
    assert arcs.index.tolist() == ["1", "3", "4", "5", "6"]
    assert arcs.loc["1", ["added_vph", "added_lanes", "spend"]].tolist() == [0, 0, 0]
    assert any("1 arc deleted: arc 2" in note for note in contents.notes.assumptions)
    plans = read_stored(path, NetworkOptions()).plans
    assert plans["evaluated"].sum() < plans["original"].sum()


@pytest.mark.slow
def test_a_drawn_arc_joins_by_its_ends_and_takes_its_class_defaults(path):
    arcs, _ = edited(
        path, "INSERT INTO arcs (geom, road_class) VALUES (line('3 0, 1000 997'), 'primary')"
    )
    new = arcs.loc["7"]
    assert new[["from_node", "to_node", "capacity_vph", "added_vph"]].tolist() == [
        "1",
        "3",
        1000,
        0,
    ]
    assert new["time_min"] == pytest.approx(0.997 * 2**0.5 / 55 * 60, rel=1e-3)
    assert "speed_kph" in new["assumed"]


@pytest.mark.slow
def test_a_split_arc_gets_a_node_and_shares_its_time_and_price(path):
    copied = ", ".join(schema.ARC_INPUTS)
    arcs, contents = edited(
        path,
        f"INSERT INTO arcs (geom, {copied}) SELECT line('250 0, 1000 0'), {copied} "
        "FROM arcs WHERE arc_id = 1",
        "UPDATE arcs SET geom = line('0 0, 250 0') WHERE fid = 1",
    )
    parts = arcs.loc[["1", "7"]]
    assert parts[["from_node", "to_node"]].to_numpy().tolist() == [["1", "10"], ["10", "2"]]
    np.testing.assert_allclose(parts["time_min"], [0.375, 1.125], rtol=1e-3)
    assert parts["cost_per_vph"].sum() == pytest.approx(PRICE, rel=1e-3)
    assert "10" in set(contents.nodes["node_id"])


@pytest.mark.slow
def test_an_edited_file_can_be_written_and_read_again(path, tmp_path):
    _, contents = edited(path, "UPDATE arcs SET lanes = 2 WHERE arc_id = 3")
    again = read_contents(write_geopackage(contents, tmp_path / "again.gpkg"))
    pd.testing.assert_frame_equal(again.arcs, contents.arcs)


@pytest.mark.slow
def test_added_lanes_may_be_added_to_a_prepared_network(tmp_path):
    path = write_geopackage(small_plan(results=False), tmp_path / "network.gpkg")
    arcs, _ = edited(
        path,
        "ALTER TABLE arcs ADD COLUMN added_lanes REAL",
        "UPDATE arcs SET added_lanes = 1 WHERE arc_id = 3",
    )
    assert arcs["added_vph"].tolist() == [0, 0, 700, 0, 0, 0]


def test_the_band_moves_with_edited_trips(path):
    _, contents = edited(
        path, "UPDATE demand SET trips = 2000 WHERE fid = 1", "UPDATE zones SET jobs = 5"
    )
    assert contents.demand.loc[0, ["trips_low", "trips_high"]].tolist() == [2000, 2400]
    assert any("jobs was edited in 2 zones" in warning for warning in contents.notes.warnings)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("UPDATE rcep_geo_record SET value = '4' WHERE key = 'format_version'", "4.*Upgrade"),
        ("DROP TABLE rcep_geo_written_arcs", "is damaged"),
        ("DROP TABLE demand", "lost its layer demand"),
        ("UPDATE demand SET trips = -1 WHERE fid = 2", "demand row 2: trips must be"),
        ("UPDATE zones SET node_id = 77 WHERE fid = 2", "zone B: its node_id"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(path, statement, message):
    with pytest.raises(InputError, match=message):
        edited(path, statement)
