"""Lists of projects as agencies publish them."""

import geopandas as gpd
import pandas as pd
import pytest
from note_codes import noted
from shapely import LineString

import rcep_geo
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.options import Options
from rcep_geo.readers.gateways import read_gateways
from rcep_geo.rules.apply import apply_rules
from rcep_geo.rules.turn_table import read_turns

ARCS = pd.DataFrame(
    {"arc_id": list("abcd"), "from_node": list("PQQR"), "to_node": list("QPRQ")}
).assign(lanes=[2, 2, 1, 1], capacity_vph=1800, time_min=2, length_m=900, cost_per_vph=500)


@pytest.fixture(scope="module")
def read():
    network = rcep_geo.read_network(ARCS)

    def read_list(columns):
        table = pd.DataFrame({"arc_id": ["a;b", "c;d"]} | columns)
        return apply_rules(network, Options(), {"candidates": table})

    return read_list


NAMED = {"project": ["North", "South"]}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("cost", ["$3,200,000", "$750,000"]),
        ("cost", ["US$ 3.2 million", "$750K"]),
        ("cost", ["3.200.000 €", "750.000 €"]),
        ("cost", ["3,2 Mio. EUR", "750\u00a0000"]),
        ("cost", ["£3.2m", "£.75m"]),
        ("cost", ["0.0032bn", 750_000]),
        ("cost", ["Rs. 32 lakh", "₹7,50,000"]),
        ("Total Cost (2024 $)", [3_200_000, 750_000]),
        ("Est. cost ($000s)", ["$3,200", "$750"]),
        ("Cost (£'000)", [3200, 750]),
        ("cost x 1000", [3200, 750]),
        ("Cost in thousands of dollars", [3200, 750]),
        ("PROJECT COST ($1,000S)", [3200, 750]),
        ("Cost ($Mil)", [3.2, 0.75]),
        ("COST_M", [3.2, 0.75]),
        ("Capital cost ($M)", ["$3.200", "750k"]),
        ("Kosten (Mio. €)", ["3,2", "0,75"]),
        ("cost_kEUR", [3200, 750]),
        ("cost", ["3.200 k€", "750 k€"]),
        ("cost", ["M€ 3,2", "TEUR 750"]),
        ("cost", ["CHF 3'200'000.-", "CHF 750'000.-"]),
        ("Cost (€)", ["3.200.000", "750.000"]),
        ("Cost (€000)", ["€3.200", "€750"]),
        ("Gesamtkosten (T€)", ["3.200", "750"]),
        ("Cost (€m)", ["3.200", "0.75"]),
        ("Cost (£m, 2023/24 prices)", [3.2, 0.75]),
        ("Cost (A$m)", [3.2, 0.75]),
        ("Coût (M€ HT)", [3.2, 0.75]),
        ("Cost_FY25", [3_200_000, 750_000]),
    ],
)
def test_costs_are_read_however_they_are_printed(read, header, cells):
    network = read(NAMED | {header: cells})
    assert network.rules.candidates["cost"].tolist() == [3_200_000, 750_000]
    assert not network.notes.warnings


@pytest.mark.parametrize("header", ["Cost per km", "Cost ($/m)", "Annual cost", "Cost (100s)"])
def test_another_kind_of_cost_is_not_taken_for_the_projects(read, header):
    network = read(NAMED | {header: [3200, 750]})
    assert network.rules.candidates["cost"].isna().all()
    assert header in network.notes.warnings[-1]


def test_costs_in_an_unstated_unit_are_doubted(read):
    assert noted(read(NAMED | {"cost": [3.2, 0.75]}), "candidate_too_cheap")


def test_an_id_tells_projects_apart_and_a_name_shows_them(read):
    columns = {"Project No": ["7-1", "7-2"], "excludes": ["7-2", None]}
    rows = read(columns | {"Project Title": ["Mill Road", "Quay"]}).rules.candidates
    assert (rows["project"].tolist(), rows["excludes"][0]) == (["Mill Road", "Quay"], "Quay")
    rows = read(columns | {"Name": ["Mill Road", "Mill Road"]}).rules.candidates
    assert rows["project"].tolist() == ["Mill Road (7-1)", "Mill Road (7-2)"]
    rows = read({"TIP_ID": [7, 7], "Name": ["Quay", "Quay, phase 2"]}).rules.candidates
    assert rows["project"].tolist() == ["Quay", "Quay"]
    rows = read({"TIP_ID": [7, None], "Name": [None, "Quay"]}).rules.candidates
    assert rows["project"].tolist() == ["7", "Quay"]


@pytest.mark.parametrize(("names", "is_joined"), [(["Quay", "Quay"], True), (["A", "B"], False)])
def test_one_name_with_two_plain_ids_is_one_project_and_warned_of(read, names, is_joined):
    network = read({"ID": [1, 2], "Name": names})
    assert network.rules.candidates["project"].tolist() == names
    assert bool(noted(network.notes, "projects_joined")) == is_joined


@pytest.mark.parametrize(
    "columns",
    [
        {"Existing Lanes": [4, 2], "Proposed Lanes": [6, 6]},
        {"LANES_EXIS": [5, 3], "PROPOSED_L": [7, 7]},
        {"lanes_before": [2, 1], "lanes_after": [3, 3]},
        {"cur_lanes": [4, 2], "lanes added": [2, 4]},
        {"lanes": [4, 2], "future_lanes": [6, 6]},
        {"added_lanes": [1, 2], "lanes": [6, 6]},
        {"Lanes": ["4 to 6", "2 to 6 lanes"]},
        {"Existing Thru Lanes": ["4D", "2U"], "Future Thru Lanes": ["6D", "6LD"]},
        {"Lanes (No Build)": [4, 2], "Lanes (Build)": [6, 6]},
        {"LANES_2045": [6, 6], "LANES_2020": [4, 2]},
    ],
)
def test_lanes_in_total_become_lanes_added_to_each_direction(read, columns):
    assert read(NAMED | columns).rules.candidates["added_lanes"].tolist() == [1, 2]


@pytest.mark.parametrize("lanes", [[1, 2], [1, 3]])
def test_plain_lanes_are_added_with_a_warning(read, lanes):
    network = read(NAMED | {"lanes": lanes})
    assert network.rules.candidates["added_lanes"].tolist() == lanes
    assert "South" in noted(network, "lanes_taken_as_added")[0]


def test_added_lanes_beside_existing_ones_may_count_both_directions(read):
    columns = {"Existing lanes": [4, 2], "Added Lanes": [2, 2]}
    assert noted(read(NAMED | columns), "lanes_taken_as_added")


def test_a_number_sign_marks_an_id(read):
    rows = read({"Project #": [1, 2], "Project Name": ["Quay", "Mill"]}).rules.candidates
    assert rows["project"].tolist() == ["Quay", "Mill"]


def under(units):
    table = {"arc_id": [None, "a", "c"], "project": ["-", "North", "South"]}
    return table | {name: [unit, "3", "2"] for name, unit in units.items()}


@pytest.mark.parametrize(
    ("header", "unit", "size"),
    [("cost", "$M", 1e6), ("Total cost", "($1,000s)", 1e3), ("COST_K", "2024 USD", 1e3)],
)
def test_a_row_of_units_scales_the_costs(read, header, unit, size):
    network = read(under({header: unit, "added_vph": "veh/h"}))
    assert network.rules.candidates["cost"].tolist() == [3 * size, 2 * size]


def test_a_first_project_with_no_number_is_not_a_row_of_units(read):
    assert read({"project": ["s", "min"]}).rules.candidates["project"].tolist() == ["s", "min"]


def test_turns_and_gateways_may_have_a_row_of_units():
    turns = {"start_node": ["-", "s"], "via_node": [None, "m"], "end_node": [None, "h"]}
    rows, _ = read_turns(pd.DataFrame(turns | {"delay_min": ["minutes", "2"]}), Notes())
    assert rows[["from_node", "delay_min"]].to_numpy().tolist() == [["s", 2]]
    with pytest.raises(InputError, match="against its name"):
        read_turns(pd.DataFrame(turns | {"delay_min": ["s", "20"]}), Notes())
    gateways = {"node": [None, "P"], "aadt": ["veh/day", "9000"], "through_share": ["%", "1"]}
    rows = read_gateways(pd.DataFrame(gateways), Notes())
    assert rows[["aadt", "through_share"]].to_numpy().tolist() == [[9000, 0.01]]


def test_a_project_may_be_placed_by_the_coordinates_of_its_ends():
    lines = [LineString([(10, 50), (10.01, 50)]), LineString([(10.01, 50), (10.01, 50.01)])]
    network = rcep_geo.read_network(gpd.GeoDataFrame(ARCS.iloc[[0, 2]], geometry=lines, crs=4326))
    ends = {"BEG_LONG": 10, "BEG_LAT": 50, "END_LONG": 10.01, "END_LAT": [50, 50.01]}
    table = pd.DataFrame(NAMED | ends)
    with pytest.raises(InputError, match="South"):  # It may be meant for the road that bends.
        apply_rules(network, Options(), {"candidates": table})
    built = apply_rules(network, Options(), {"candidates": table.assign(kind=[None, "new"])})
    assert built.rules.candidates["kind"].tolist() == ["widen", "new"]
    assert built.rules.candidates["arc_id"][0] == "a"


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"cost": ["$3M", "€2M"]}, "several currencies"),
        ({"cost": ["$3-4M", "2M"]}, "row 1.*not a number"),
        ({"cost": ["1,250M", "2M"]}, "may mean"),
        ({"cost": ["-$3M", "2M"]}, "row 1"),
        ({"Total cost": [1, 2], "Capital cost": [1, 2]}, "several columns"),
        ({"cost": ["US$3M", "CA$2M"]}, "several currencies"),
        ({"Cost (€)": ["$3M", "2M"]}, "several currencies"),
        ({"Cost ($M)": ["$4,500,000", "2"]}, "row 1.*whole amount"),
        (under({"cost": "$M/km"}), "whole cost"),
        (under({"COST_K": "$M"}), "against the header"),
        (under({"added_vph": "veh/day"}), "against its name"),
        ({"num_lanes": [6, 4]}, "added_lanes"),
        ({"total_lanes": [6, 4]}, "added_lanes"),
        ({"exist_lanes": [8, 8], "lanes": [10, 10]}, "one direction or both"),
        ({"exist_lanes": [4, 2], "lanes": [6, 2]}, "South.*no more lanes"),
        ({"exist_lanes": [4, None], "lanes": [6, 4]}, "South.*no lanes before"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(read, columns, words):
    with pytest.raises(InputError, match=words):
        read(NAMED | columns)


def test_characters_that_reverse_text_are_dropped_from_names(read):
    rows = read({"project": ["\u202eNorth\u202c", "\u2067South\u2069"]}).rules.candidates
    assert rows["project"].tolist() == ["North", "South"]
    assert set(rcep_geo.read_network(ARCS.assign(name="Qu\u202eay")).arcs["name"]) == {"Quay"}
