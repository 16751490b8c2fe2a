"""Turns from `--turns`, from Cube and from GMNS, and back out as GMNS."""

import pandas as pd
import pytest
from note_codes import noted
from turn_town import list_moves, restriction, write_town

import rcep_geo
from rcep_geo.network.cutting import cut_arcs

ARCS = pd.DataFrame(
    [("a", 1, 2, 1), ("b", 2, 3, 1), ("c", 2, 4, 1), ("d", 4, 3, 2), ("e", 2, 3, 1.5)],
    columns=["arc_id", "from_node", "to_node", "time_min"],
).assign(capacity_vph=900, length_m=1000)
TRIPS = pd.DataFrame({"origin": [1], "destination": [3], "trips": [100]})
HEADER = "from_node,via_node,to_node,banned,delay_min\n"


def prepare(tmp_path, text, name="turns.csv", roads=ARCS, **options):
    (tmp_path / name).write_text(text)
    return rcep_geo.prepare(roads, TRIPS, turns=tmp_path / name, **options)


def shortest(result):
    return result.demand["shortest_min"].item()


@pytest.mark.parametrize(
    ("name", "text", "minutes"),
    [
        ("turns.csv", HEADER + "1,2,3,yes,\n1,2,4,,0.5\n", 4.5),  # Both parallel arcs are banned.
        ("turns.csv", "From Arc;To Arc;Banned\na;b;true\n", 2.5),
        ("turns.csv", HEADER + "1,2,3,yes,\n1,2;4,3,,3\n", 7),
        ("am.pen", "; A B C\n 1  2  3 1 -1 ; no left\n1,2,4,1,0.25\n1 2 4 2 9\n", 4.25),
        ("am.txt", "1 2 3 1 0.2\n", 2.2),
        ("am.csv", "A,B,C,SET,PENALTY\n1,2,3,1,-1\n", 4),
    ],
)
def test_a_table_bans_and_delays(tmp_path, name, text, minutes):
    assert shortest(prepare(tmp_path, text, name)) == pytest.approx(minutes)


def test_no_junctions_keeps_only_the_bans(tmp_path):
    assert shortest(prepare(tmp_path, HEADER + "1,2,3,yes,\n1,2,4,,0.5\n", no_junctions=True)) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from_node,to_node,banned\n1,3,yes\n", "needs from_node, via_node"),
        (HEADER + "1,2,3,,\n", "row 2: it is neither"),
        (HEADER + "1,2,3,,-1\n", "row 2: delay_min must"),
        (HEADER + "1,,3,yes,\n", "row 2: give from_node"),
        (HEADER + "1,9,3,yes,\n", "no node 9. No row names a turn"),
        ("1 2 3 1 -1\n1 2 * 1 -1\n", "row 2: .* is not three nodes"),
    ],
)
def test_a_slip_is_refused(tmp_path, text, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        prepare(tmp_path, text)


def test_a_row_that_names_no_turn_is_a_problem(tmp_path):
    result = prepare(tmp_path, HEADER + "1,2,3,yes,\n3,2,1,yes,\n")
    assert "no arc runs from node 3 to node 2" in result.problems["reason"].item()
    assert "(row 3)" in noted(result, "turn_rules_not_applied")[0]


@pytest.mark.parametrize(
    "text", [HEADER + "1,2,3,,0.25\n", "from_arc,to_arc,delay_min\na,b,0.25\n"]
)
def test_ids_are_those_from_before_a_cut(tmp_path, text):
    cut, _ = cut_arcs(rcep_geo.read_network(ARCS), ["a", "b"], [100, 100])
    assert shortest(prepare(tmp_path, text, roads=cut)) == pytest.approx(2.25)


@pytest.mark.slow
def test_a_table_overrides_a_stored_file(tmp_path):
    rules = restriction("no_left_turn", [2], 1, [3]), restriction("no_right_turn", [2], 1, [5])
    rcep_geo.prepare(write_town(tmp_path, *rules), TRIPS, output=tmp_path / "town.gpkg")
    turns = pd.DataFrame(
        {"from_node": [2, 3], "via_node": 1, "to_node": 3, "banned": [False, True]}
    )
    result = rcep_geo.prepare(tmp_path / "town.gpkg", turns=turns)
    moves = list_moves(result.tables["turns"], result.arcs)
    assert {move for move in moves if moves[move] == "ban"} == {"2 1 5", "3 1 3"}
    assert len(result.to_networkx().graph["turns"]) == 3


@pytest.mark.slow
def test_gmns_bans_the_movements_that_a_node_does_not_list(tmp_path):
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,capacity,lanes,vdf_fftt,allowed_uses\n"
        "a,2,1,false,900,1,1,\nb,2,3,true,900,1,1,\nc,2,4,true,900,1,1,\nd,4,3,true,900,1,2,\n"
        "e,4,5,true,900,1,1,bike\n"
    )
    (tmp_path / "movement.csv").write_text(
        "mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n"
        "1,2,a,c,30,\n2,2,a,b,,bus\n3,4,c,e,,\n4,2,d,c,,\n"
    )
    result = rcep_geo.prepare(tmp_path, TRIPS)
    moves = list_moves(result.tables["turns"], result.arcs)
    assert moves == {"1 2 4": 0.5, "1 2 3": "ban", "1 2 1": "ban"}
    assert shortest(result) == 4.5
    assert result.problems.query("kind == 'turn_rule'")["source_id"].tolist() == ["4"]


@pytest.mark.slow
def test_the_gmns_export_reads_back_with_the_same_times(tmp_path):
    rules = restriction("no_left_turn", [2], 1, [3]), restriction("no_entry", [6], 4, [9])
    network = rcep_geo.read_network(
        write_town(
            tmp_path,
            *rules,
            ways={
                5: ([5, 1], {"highway": "secondary", "oneway": "yes"}),
                4: ([1, 8], {"highway": "primary"}),
                9: ([8, 4], {"highway": "secondary"}),
            },
        )
    )
    # One direction is cut, as before a signal, beside a node at which no one may turn round.
    into = network.arcs.query("from_node == '8' and to_node == '1'")["arc_id"].tolist()
    network, _ = cut_arcs(network, into, [50])
    ends = [(a, b, 1) for a in range(2, 8) for b in (2, 3, 6, 7) if a != b]
    trips = pd.DataFrame(ends, columns=list(TRIPS))
    turns = pd.DataFrame({"from_node": [5], "via_node": 1, "to_node": 2, "delay_min": 0.5})
    result = rcep_geo.prepare(network, trips, turns=turns, gmns=tmp_path / "out")
    again = rcep_geo.prepare(tmp_path / "out")
    assert again.demand["shortest_min"].tolist() == pytest.approx(
        result.demand["shortest_min"].tolist()
    )
    movements = pd.read_csv(tmp_path / "out/movement.csv")
    assert movements.query("penalty > 0")[["type", "penalty"]].values.tolist() == [["left", 30]]

    rcep_geo.prepare(ARCS, TRIPS, gmns=tmp_path / "out", overwrite=True)
    assert rcep_geo.read_network(tmp_path / "out").turns is None


@pytest.mark.slow
def test_the_gmns_export_warns_of_a_rule_by_way_of_other_arcs(tmp_path):
    result = prepare(tmp_path, HEADER + "1,2;4,3,yes,\n", gmns=tmp_path / "out")
    assert any("leaves out 1 turn rule" in warning for warning in result.summary["warnings"])
