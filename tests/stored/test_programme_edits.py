"""A planner overrules the programme by editing its layer, and `evaluate` values that list."""

from pathlib import Path

import pandas as pd
import pytest
from command import summary_of
from note_codes import noted
from small_plan import edit, query
from system_python import in_system_python
from three_roads import OPTIONS, near, roads, trips, worth

import rcep_geo
from rcep_geo.stored.read import read_contents

pytestmark = pytest.mark.slow
PLAN = "plan.gpkg"
ON_X, ON_Y = "WHERE arc_ids = 'x'", "WHERE arc_ids = 'y'"
DELETE_Y = [f"DELETE FROM {layer} WHERE arc_id = 'y'" for layer in ("arcs", "expansions")]
IN_QGIS = """
import sys
from qgis.core import QgsApplication, QgsPointXY, QgsVectorLayer, edit
application = QgsApplication([], False)
application.initQgis()
programme, arcs = (QgsVectorLayer(f"{sys.argv[1]}|layername={n}") for n in ("programme", "arcs"))
with edit(programme):
    for row in programme.getFeatures():
        row["is_built"] = row["arc_ids"] != "z"
        programme.updateFeature(row)
with edit(arcs):
    [road] = arcs.getFeatures("arc_id = 'y'")
    at = road.geometry().interpolate(400).asPoint()
    arcs.splitFeatures([QgsPointXY(at.x(), at.y() + step) for step in (-50, 50)])
del programme, arcs
application.exitQgis()
"""


@pytest.fixture(autouse=True)
def planned(tmp_path, monkeypatch):
    """Y and Z are built, and X is left out for want of money."""
    monkeypatch.chdir(tmp_path)
    return rcep_geo.plan(roads(), trips(), budget="4.6M", output=PLAN, **OPTIONS)


def evaluated(*edits, **options):
    edit(PLAN, *edits)
    return rcep_geo.evaluate(PLAN, **options)


def figures(result):
    return [result.summary["programme"][key] for key in ("projects", "spent", "hours_saved", "npv")]


def expected(projects, cost, hours):
    return near([projects, cost, hours, worth(hours, cost)])


def test_an_unedited_file_repeats_its_figures(planned):
    assert read_contents(PLAN).edited == ()
    assert figures(evaluated()) == pytest.approx(figures(planned), rel=1e-4)


def test_edits_in_qgis_are_valued_and_the_list_follows_a_split_arc(tmp_path):
    in_system_python("qgis", tmp_path, "-c", IN_QGIS, str(tmp_path / PLAN))
    result = evaluated()
    assert (result.arcs["programme_vph"] > 0).sum() == 3
    assert figures(result) == expected(2, 5.3e6, 375 + 280)
    assert "700k over the budget" in noted(result, "programme_breach")[0]


@pytest.mark.parametrize(
    ("change", "projects", "cost", "hours"),
    [
        (f"UPDATE programme SET is_built = 0 {ON_Y}", 1, 2.3e6, 280),
        (f"DELETE FROM programme {ON_Y}", 1, 2.3e6, 280),
        ("DELETE FROM programme", 0, 0, 0),
        (f"UPDATE programme SET added_lanes = 2 {ON_Y}", 2, 6.6e6, 560),
        (f"UPDATE programme SET arc_ids = 'y; x;y;' {ON_Y}", 2, 7.3e6, 935),
        ("INSERT INTO programme (is_built, arc_ids) VALUES (1, 'x')", 3, 7.6e6, 935),
    ],
)
def test_an_edit_outdates_the_report_and_is_valued(change, projects, cost, hours):
    assert figures(evaluated(change)) == expected(projects, cost, hours)
    assert read_contents(PLAN).edited == ("the programme",)
    assert "programme" not in summary_of("report", PLAN)


def test_whatever_does_not_value_an_edited_list_says_so():
    assert not noted(rcep_geo.plan(PLAN), "programme_edit_unused")
    assert noted(evaluated("DELETE FROM programme", no_compare=True), "programme_edit_unused")
    for job in (rcep_geo.plan, rcep_geo.prepare, rcep_geo.sweep):
        assert noted(job(PLAN), "programme_edit_unused")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("arc_ids = 'y,z'", "no arc y,z. Correct its arc_ids"),
        ("arc_ids = NULL", "arc_ids is blank"),
        ("added_lanes = 1.5", "added_lanes is 1.5. Give a whole number"),
        ("added_lanes = 0", "added_lanes is 0"),
        ("kind = 'candidate'", "no candidate has just these arcs"),
    ],
)
def test_a_bad_value_in_a_built_row_is_refused(change, message):
    with pytest.raises(rcep_geo.InputError, match=rf"row \d \(Y Road.*\): .*{message}"):
        evaluated(f"UPDATE programme SET {change} {ON_Y}")


def test_a_row_that_is_not_built_only_warns():
    result = evaluated(
        f"UPDATE programme SET arc_ids = 'w' {ON_X}", "INSERT INTO programme (arc_ids) VALUES ('x')"
    )
    assert "X Road" in noted(result, "programme_row_left_out")[0]
    assert noted(result, "programme_row_not_built")
    assert figures(result) == expected(2, 4.6e6, 560)


def test_an_unedited_list_still_evaluates_after_its_arc_is_deleted():
    result = evaluated(*DELETE_Y)
    assert "Y Road" in noted(result, "programme_row_left_out")[0]
    assert figures(result) == expected(1, 2.3e6, 280)


def test_lanes_typed_on_a_candidate_are_not_ignored_in_silence():
    own = pd.DataFrame({"project": ["Ours"], "arc_id": "x", "cost": 1e6})
    options = {"candidates": own, "only_candidates": True, "overwrite": True, **OPTIONS}
    rcep_geo.plan(roads(), trips(), budget="1M", output=PLAN, **options)
    assert figures(evaluated()) == expected(1, 1e6, 375)
    assert noted(evaluated("UPDATE programme SET added_lanes = 2"), "programme_candidate_lanes")


@pytest.mark.parametrize(("job", "options"), [("prepare", {}), ("plan", {"no_compare": True})])
def test_a_result_without_a_programme_keeps_nothing_of_the_old_one(job, options):
    result = getattr(rcep_geo, job)(PLAN, output=Path("next.gpkg"), **options)
    assert "programme" not in result.summary
    assert not noted(result, "site_cost")
    tables = dict(query("next.gpkg", "SELECT name, sql FROM sqlite_master WHERE type = 'table'"))
    assert not tables.keys() & {"programme", "project_flows"}
    assert "programme_vph" not in tables["arcs"]
    assert "hours_saved" not in tables["zones"]
