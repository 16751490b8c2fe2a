"""Projects, the screen and the report say how much of the cost rests on guessed lanes."""

import geopandas as gpd
import pandas as pd
import pytest
from small_plan import edit

import rcep_geo
from rcep_geo.cli import main

WARNING = "50% is on roads whose lanes were guessed"


def write_street(folder, marks):
    """Write a street of two arcs that each need 100 more vph, for 300 and for 100."""
    arcs = {"from_node": [1, 2], "to_node": [2, 3], "cost_per_vph": [3, 1], "assumed": marks}
    same = {"name": "High Street", "capacity_vph": 100, "time_min": 1, "length_m": 100}
    pd.DataFrame(arcs | same | {"lanes": 1}).to_csv(folder / "arcs.csv", index=False)
    trips = "origin,destination,trips,trips_high\n1,3,200,200\n"
    (folder / "trips.csv").write_text(trips)
    return [str(folder / "arcs.csv"), "--demand", str(folder / "trips.csv"), "--budget", "400"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("marks", "share"),
    [(["lanes,lanes:street", "speed_kph"], 0.75), (["lane_capacity_vph", "speed_kph"], 0)],
)
def test_the_share_on_guessed_lanes_is_shown_where_it_is_large(tmp_path, capsys, marks, share):
    plan, page = tmp_path / "plan.gpkg", tmp_path / "plan.html"
    main(["plan", *write_street(tmp_path, marks), "-o", str(plan)])
    screen = " ".join("".join(capsys.readouterr()).split())
    main(["report", str(plan), "-o", str(page)])
    stored = gpd.read_file(plan, layer="projects")
    assert stored["guessed_share"].tolist() == pytest.approx([share])
    report = page.read_text(encoding="utf-8")
    shown = "the lanes of 50% of it are guessed" in screen, "* High Street" in screen
    shown += ("75% on guessed lanes" in report,)
    assert shown == (bool(share),) * 3
    assert (WARNING in report) == bool(share)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ("lanes = 2", "speed_kph,speed_kph:city"),
        ("capacity_vph = 300", "speed_kph,speed_kph:city"),
        ("speed_kph = 30", "lanes,lanes:street"),
        ("road_class = 'trunk'", "lanes,lanes:street,speed_kph"),
    ],
)
def test_an_edit_clears_the_marks_of_what_it_replaces(tmp_path, change, kept):
    arcs, *_ = write_street(tmp_path, ["lanes,lanes:street,speed_kph,speed_kph:city", ""])
    main(["prepare", arcs, "-o", str(tmp_path / "arcs.gpkg")])
    edit(tmp_path / "arcs.gpkg", f"UPDATE arcs SET {change} WHERE from_node = 1")
    arc = rcep_geo.read_network(tmp_path / "arcs.gpkg").arcs.iloc[0]
    marks = [mark for mark in arc["assumed"].split(",") if mark.startswith(("lanes", "speed"))]
    assert ",".join(marks) == kept
    assert "class" not in change or (arc["lanes"], arc["speed_kph"]) == (1, 80)
