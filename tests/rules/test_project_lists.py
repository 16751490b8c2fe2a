"""Lists of projects as agencies publish them."""

import pandas as pd
import pytest
from note_codes import noted

import rcep_geo
from rcep_geo.errors import InputError
from rcep_geo.options import Options
from rcep_geo.rules.apply import apply_rules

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


@pytest.mark.parametrize(
    "columns",
    [
        {"Existing Lanes": [4, 2], "Proposed Lanes": [6, 6]},
        {"LANES_EXIS": [5, 3], "PROPOSED_L": [7, 7]},
        {"lanes_before": [2, 1], "lanes_after": [3, 3]},
        {"cur_lanes": [4, 2], "lanes added": [2, 4]},
        {"lanes": [4, 2], "future_lanes": [6, 6]},
        {"added_lanes": [1, 2], "lanes": [6, 6]},
    ],
)
def test_lanes_in_total_become_lanes_added_to_each_direction(read, columns):
    assert read(NAMED | columns).rules.candidates["added_lanes"].tolist() == [1, 2]


def test_a_few_plain_lanes_are_added_with_a_warning(read):
    network = read(NAMED | {"lanes": [1, 2]})
    assert network.rules.candidates["added_lanes"].tolist() == [1, 2]
    assert "South" in noted(network, "lanes_taken_as_added")[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"cost": ["$3M", "€2M"]}, "several currencies"),
        ({"cost": ["$3-4M", "2M"]}, "row 1.*not a number"),
        ({"cost": ["1,250M", "2M"]}, "may mean"),
        ({"cost": ["-$3M", "2M"]}, "row 1"),
        ({"Total cost": [1, 2], "Capital cost": [1, 2]}, "several columns"),
        ({"lanes": [6, 4]}, "added_lanes"),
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
