"""OpenStreetMap's turn restrictions become the bans that a driver would read from the signs."""

import osmium
import pytest
from note_codes import noted
from osm_server import serving
from turn_town import NODES, ROAD, WAYS, list_moves, restriction, write_town

import rcep_geo

NO_LEFT = ("no_left_turn", [2], 1, [3])
ONLY_ON = ("only_straight_on", [2], 1, [4])


def read_bans(source, **options):
    network = rcep_geo.read_network(source, **options)
    return set(list_moves(network.turns, network.arcs)), network.notes


@pytest.mark.parametrize(
    ("relation", "ways", "bans"),
    [
        (restriction(*NO_LEFT), {}, {"2 1 3"}),
        (restriction(*ONLY_ON), {}, {"2 1 2", "2 1 3", "2 1 5"}),
        (restriction("no_u_turn", [2], 1, [2]), {}, {"2 1 2"}),
        (restriction("no_entry", [2, 5], 1, [3]), {}, {"2 1 3", "5 1 3"}),
        (restriction("no_exit", [2], 1, [3, 5]), {}, {"2 1 3", "2 1 5"}),
        (restriction("no_left_turn", [2], [4], [6]), {}, {"2 1 4 6"}),
        (
            restriction("no_left_turn", [6], [4, 9], [2]),
            {4: ([1, 8], ROAD), 9: ([8, 4], ROAD)},
            {"6 4 1 2"},
        ),
        (
            restriction("only_left_turn", [2], [4], [6]),
            {},
            {"2 1 2", "2 1 3", "2 1 5", "2 1 4 1", "2 1 4 7"},
        ),
        (restriction(*NO_LEFT, **{"except": "psv;bicycle"}), {}, {"2 1 3"}),
        (restriction(None, [2], 1, [3], **{"restriction:motorcar": "no_left_turn"}), {}, {"2 1 3"}),
        # Two ways that would be one arc, and a way that is dropped as a copy of another.
        (
            restriction("no_straight_on", [4], 8, [9]),
            {4: ([1, 8], ROAD), 9: ([8, 4], ROAD)},
            {"1 8 4"},
        ),
        (restriction("no_left_turn", [2], 1, [9]), {9: ([3, 1], ROAD)}, {"2 1 3"}),
        (restriction(*ONLY_ON), {9: ([1, 8], {"highway": "primary"})}, {"2 1 2", "2 1 3", "2 1 5"}),
        (
            restriction("only_left_turn", [2], 1, [3]),
            {3: ([1, 3], {"highway": "service"})},
            {"2 1 2", "2 1 4", "2 1 5"},
        ),
    ],
)
def test_a_restriction_bans_its_turns(tmp_path, relation, ways, bans):
    found, notes = read_bans(write_town(tmp_path, relation, ways=ways))
    assert found == bans
    assert not noted(notes, "turn_rules_not_applied")
    assert not noted(notes, "timed_turn_rules")


def test_those_that_bind_no_car_are_counted(tmp_path):
    relations = [
        restriction(*NO_LEFT, **{"except": "motorcar"}),
        restriction(*NO_LEFT, type="restriction:hgv"),
        restriction(None, [2], 1, [3], **{"restriction:bus": "no_left_turn"}),
        restriction("no_right_turn_on_red", [3], 1, [2]),
        restriction("no_right_turn", [2], 1, [5]),
        restriction("no_left_turn", [4], 4, [6]),
    ]
    ways, gate = {5: ([5, 1], ROAD | {"oneway": "yes"})}, {4: {"barrier": "bollard"}}
    bans, notes = read_bans(write_town(tmp_path, *relations, ways=ways, node_tags=gate))
    assert not bans
    assert any("0 applied" in text and "Another 6" in text for text in notes.assumptions)
    assert "turn_rule" not in {problem.kind for problem in notes.problems}


def test_those_that_cannot_be_applied_are_problems(tmp_path):
    relations = [
        restriction("no_left_turn", [2], 1, [99]),
        restriction("no_left_turn", [2], 1, [6]),
        restriction("only_right_turn", [2], 1, [5]),
        restriction("give_way", [2], 1, [3]),
        restriction("no_u_turn", [4], 8, [4]),
        restriction(*NO_LEFT, hour_on="7", hour_off="9"),
        restriction(None, [2], 1, [3], **{"restriction:conditional": "no_left_turn @ (Mo-Fr)"}),
    ]
    ways = {5: ([5, 1], ROAD | {"oneway": "yes"})}
    bans, notes = read_bans(write_town(tmp_path, *relations, ways=ways))
    assert not bans
    found = [(problem.kind, problem.source_id) for problem in notes.problems if problem.place]
    assert found == [*(("turn_rule", n) for n in "12345"), *(("timed_rule", n) for n in "67")]
    assert "5 turn rules" in noted(notes, "turn_rules_not_applied")[0]
    assert "2 turn restrictions" in noted(notes, "timed_turn_rules")[0]


def test_a_deleted_restriction_is_not_read(tmp_path):
    path = write_town(tmp_path, restriction(*NO_LEFT), restriction("no_right_turn", [2], 1, [5]))
    path.write_text(
        path.read_text().replace('<relation id="1"', '<relation action="delete" id="1"')
    )
    assert read_bans(path)[0] == {"2 1 5"}


@pytest.mark.slow
def test_a_download_and_a_pbf_have_the_bans_of_the_file(tmp_path):
    relations = [restriction("only_left_turn", [2], 1, [3]), restriction("no_entry", [5], [4], [6])]
    ways = {3: ([1, 3], {"highway": "service"})}
    right = {"2 1 2", "2 1 4", "2 1 5", "5 1 4 6"}
    with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf")) as writer:
        osmium.apply(str(write_town(tmp_path, *relations, ways=ways)), writer)
    assert read_bans(tmp_path / "town.osm.pbf")[0] == right
    with serving(NODES, WAYS | ways) as server:
        server.relations = dict(enumerate(relations, 1))
        assert read_bans(None, place="Testville", **server.options(tmp_path))[0] == right
